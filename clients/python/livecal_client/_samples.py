"""A subscription to samples, which converts them with one calibration. See docs/samples.md.

The calibration is held, and not followed: a force changes the very signal that livecal calibrates
from, and a zero that followed the mean would hide any steady force.
"""

from __future__ import annotations

import logging
import math
import time
from dataclasses import dataclass, field
from numbers import Integral, Real

from livecal_client import wire
from livecal_client._connection import ENCODING, Connection, Steps
from livecal_client._operations import Map, need_name, warnings_in_words
from livecal_client._scale import Scale, fitted_unit, scale_of
from livecal_client._subscription import Message, Subscription
from livecal_client.errors import RequestError, WaitTimeout

_CALIBRATED = ("nm", "pN")
_SIGNAL_FAULTS = ("clipping", "sum_near_zero", "rate_mismatch", "rate_too_high", "bad_samples")
_OFF_ZERO_SIGMAS = 5
_LEAST_OFF_ZERO = 0.5  # of the thermal motion's rms; ordinary drift stays below it

_log = logging.getLogger("livecal_client")


@dataclass(frozen=True)
class Samples:
    """Consecutive values. Each is the mean of `mean_of` samples, counted from `first_sample`."""

    channel: str
    values: list[float] = field(repr=False)
    unit: str
    first_sample: int  # in the source's count, as a result's `sample_index`
    mean_of: int
    sample_rate_hz: float  # of the source; values come at that over `mean_of`
    acquired_at: float  # Unix seconds at which the driver handed them over
    gap_before: bool  # they do not follow on from this stream's previous ones
    lost: int  # samples missing there, as far as the count shows
    calibration: Map | None = field(repr=False)  # the result that was used, for nm and pN
    factor: float  # value = factor * (signal - zero)
    zero: float
    rel_error: float | None  # of `factor`, from the calibration's `total`
    warning: str  # why these values may be wrong; empty if nothing is known against them


class SampleSubscription(Subscription):
    def __init__(
        self,
        link: Connection,
        channel: str,
        unit: str | None,
        mean_of: int,
        calibration: Map | None,
        zero: float | None,
        timeout: float | None,
    ) -> None:
        _check_arguments(need_name(channel), unit, mean_of, calibration, zero)
        self._name, self._unit, self._mean_of = channel, unit, int(mean_of)
        self._calibration, self._zero = calibration, zero
        self._patience = math.inf if timeout is None else timeout
        self._latest: Map | None = None
        self._latest_ok: Map | None = None
        self._first_run_id = ""
        self._next: tuple[str, int] | None = None  # the run and the index at which it goes on
        self._logged = False
        self._chose_the_zero = unit in _CALIBRATED and calibration is None and zero is None
        self._on_the_zero = ""
        super().__init__(link, ["result"], channel, timeout)

    def _topics(self) -> list[bytes]:
        return [*super()._topics(), wire.samples_topic(ENCODING, self._name, self._mean_of)]

    def _accept(self, topic: bytes, message: Message) -> Message | None:
        accepted = super()._accept(topic, message)
        return message if message["kind"] == "samples" else accepted

    def _check_channel(self, status: Message) -> None:
        if "inputs" not in status:
            raise RequestError(f"livecal {status['version']} sends no samples; update the daemon")
        if self._name in status["channels"]:
            return
        if self._name not in status["inputs"]:
            names = ", ".join(dict.fromkeys([*status["channels"], *status["inputs"]]))
            raise RequestError(f"no channel or input {self._name!r}; the daemon has {names}")
        if self._unit in _CALIBRATED:
            raise RequestError(f"{self._name} is a raw input; for {self._unit}, name a channel")

    def next_samples(self) -> Steps[Samples]:
        deadline = time.monotonic() + self._patience
        while message := (yield from self.next_before(deadline)):
            if message["kind"] == "result":
                self._take_result(message)
            elif self._unit not in _CALIBRATED or self._calibration:
                return self._converted(message)
        raise WaitTimeout(self._why_none(), self._latest)

    def _take_result(self, result: Map) -> None:
        self._latest = result
        if result["status"] == "ok":
            self._latest_ok = result
            if self._unit in _CALIBRATED and self._calibration is None:
                # This raises if the result cannot give that unit.
                scale_of(result, fitted_unit(result), self._unit)
                self._calibration = result

    def _why_none(self) -> str:
        text = f"no samples of {self._name} came within {self._patience:.3g} s"
        if self._latest is None:
            return text
        if self._unit in _CALIBRATED and self._calibration is None:
            text += f", since {self._unit} need an ok result and it is {self._latest['status']}"
        return "; ".join([text, *warnings_in_words(self._latest)])

    def _converted(self, message: Map) -> Samples:
        scale, zero = self._conversion(message["unit"])
        values, factor = message["values"], scale.factor
        if (factor, zero) != (1, 0):
            values = [factor * (value - zero) for value in values]
        run_id, first = message["run_id"], message["first_sample"]
        self._first_run_id = self._first_run_id or run_id
        earlier, self._next = self._next, (run_id, first + len(values) * self._mean_of)
        if earlier is None and self._chose_the_zero:
            self._on_the_zero = self._doubt_the_zero(values, factor, message["sample_rate_hz"])
        warning = self._doubt(message, scale) or self._on_the_zero
        if warning and not self._logged:
            _log.warning("The samples of %s may be wrong. %s", self._name, warning)
        self._logged = bool(warning)
        return Samples(
            channel=self._name,
            values=values,
            unit=self._unit or message["unit"],
            first_sample=first,
            mean_of=self._mean_of,
            sample_rate_hz=message["sample_rate_hz"],
            acquired_at=message["acquired_at"],
            gap_before=earlier is not None
            and (message["gap_before"] or earlier != (run_id, first)),
            lost=max(0, first - earlier[1]) if earlier and earlier[0] == run_id else 0,
            calibration=self._calibration,
            factor=factor,
            zero=zero,
            rel_error=scale.rel_error,
            warning=warning,
        )

    def _conversion(self, signal_unit: str) -> tuple[Scale, float]:
        if self._calibration and self._unit:
            zero = self._calibration["mean"] if self._zero is None else self._zero
            return scale_of(self._calibration, signal_unit, self._unit), zero
        if self._unit not in (None, signal_unit):
            raise RequestError(
                f"{self._name} is in {signal_unit}, not in {self._unit}; leave the unit out, "
                "or ask for one of its inputs"
            )
        return Scale(1.0, None), self._zero or 0.0

    def _doubt_the_zero(self, first_values: list[float], factor: float, rate: float) -> str:
        """A live result's mean blends the levels before and after a recent step of force."""
        assert self._calibration
        level = sum(first_values) / len(first_values)
        seconds = len(first_values) * self._mean_of / rate
        if abs(level) <= abs(factor) * _thermal_reach(self._calibration["params"], seconds):
            return ""
        return (
            f"The stream began {level:.3g} {self._unit} from its zero, which is the mean of the "
            "live result and may hold part of a force. Measure while no force acts, and give that "
            "result as calibration, or give zero."
        )

    def _doubt(self, message: Map, held: Scale) -> str:
        for warning in self._latest["warnings"] if self._latest else ():
            if warning["code"] in _SIGNAL_FAULTS:
                return str(warning["message"])
        if not (self._calibration and self._unit):
            return ""
        if message["run_id"] != self._first_run_id:
            return "The daemon has restarted, and its settings may differ. Measure again."
        if self._latest_ok is None:
            return ""
        try:
            present = scale_of(self._latest_ok, message["unit"], self._unit)
        except RequestError:
            return "The channel's settings have changed since the calibration. Measure again."
        if not held.differs_from(present):
            return ""
        return (
            f"The live calibration now gives {present.factor:.4g} {self._unit}/{message['unit']}, "
            f"against the {held.factor:.4g} in use. Measure again if the laser, the bead or a "
            "setting has changed; a tether or a surface can have this effect too."
        )


def _thermal_reach(params: Map, seconds: float) -> float:
    """How far from its zero the signal's mean over that time may lie by chance."""
    value = {name: entry["value"] for name, entry in params.items()}
    corner_hz = value["fc"] if "fc" in value else value["f0"] * value["Q"]
    spread = math.sqrt(value["D"] / (2 * math.pi * corner_hz))
    independent = max(1.0, math.pi * min(corner_hz, value.get("f0", math.inf)) * seconds)
    return spread * max(_LEAST_OFF_ZERO, _OFF_ZERO_SIGMAS / math.sqrt(independent))


def _check_arguments(
    channel: str, unit: str | None, mean_of: object, calibration: object, zero: object
) -> None:
    if unit not in (None, "V", *_CALIBRATED):
        raise RequestError(f'unit must be "V", "nm" or "pN", or be left out, not {unit!r}')
    if not isinstance(mean_of, Integral) or not 1 <= int(mean_of) <= wire.MAX_MEAN_OF:
        raise RequestError(f"mean_of must be a whole number from 1 to {wire.MAX_MEAN_OF}")
    if zero is not None and not (isinstance(zero, Real) and math.isfinite(zero)):
        raise RequestError(f"zero must be a number in the signal's unit, not {zero!r}")
    if calibration is None:
        return
    if unit not in _CALIBRATED:
        raise RequestError('a calibration is for unit "nm" or "pN"; give one of the two')
    if not isinstance(calibration, dict) or calibration.get("channel") != channel:
        raise RequestError(f"calibration must be a result of {channel}, as `measure` gives it")
    if calibration.get("status") != "ok":
        raise RequestError(f"the calibration is {calibration.get('status')}; give one that is ok")
    if zero is None and "mean" not in calibration:
        raise RequestError("the calibration has no mean; give zero, in the signal's unit")
