"""What one simulated channel or input produces: its `simulate` table."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from livecal_drivers.simulated.beam import Beam
from livecal_drivers.simulated.filters import Kind

MAX_LINES = 64
MAX_BUMPS = 8
MAX_CROSSTALK = 4
TOLERANCE = 2e-5
_HIGHEST_CORNER = 100  # times the sample rate
_LOWEST_RESONANCE = 1e-6  # times the sample rate; below it, rounding would move the poles
_HIGHEST_HIGHPASS = 0.02  # times the sample rate; above it, a digital filter is unlike the analog
_FLICKER_KNEES = (1e-9, 1e-3)  # times the sample rate


def _as_rows(value: Any) -> Any:
    """MATLAB encodes a list of one row as the bare row."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], Real):
        return [value]
    return value


_Number = Annotated[float, Field(strict=True)]
_Frequency = Annotated[_Number, Field(ge=1e-3, le=1e9)]
_Quality = Annotated[_Number, Field(ge=1e-3, le=1e7)]
_Size = Annotated[_Number, Field(ge=0, le=1e30)]
_Positive = Annotated[_Number, Field(ge=1e-60, le=1e30)]
_Signed = Annotated[_Number, Field(ge=-1e30, le=1e30)]
_Fraction = Annotated[_Number, Field(ge=0, le=1)]
_Density = Annotated[_Number, Field(ge=0.01, le=25_000)]

_NEEDS = (
    ("f0_hz", "q"),
    ("q", "f0_hz"),
    ("second_f0_hz", "second_q"),
    ("second_q", "second_f0_hz"),
    ("second_fc_hz", "second_diffusion"),
    ("second_f0_hz", "second_diffusion"),
    ("diode_alpha", "diode_hz"),
    ("hydrodynamics", "bead_diameter_um"),
    ("hydrodynamics", "fc_hz"),
    ("lever_width_um", "f0_hz"),
    ("diode_dark", "diode_hz"),
    ("neighbour_distance_um", "bead_diameter_um"),
    ("neighbour_distance_um", "fc_hz"),
    ("spot_position", "f0_hz"),
    *((name, "spot_position") for name in ("tilt_deg", "tip_height", "tip_setback", "spot_size")),
    ("drive_hz", "fc_hz"),
    ("drive_hz", "drive_amplitude_nm"),
    ("drive_amplitude_nm", "drive_hz"),
)


def _option(default: Any, description: str) -> Any:
    return Field(default=default, description=description)


class SimulatedSignal(BaseModel):
    """One channel. Position is in any length unit, but in µm if the stage is driven."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    fc_hz: _Frequency | None = _option(None, "A bead's corner frequency.")
    f0_hz: _Frequency | None = _option(None, "A cantilever's resonance frequency.")
    q: _Quality | None = _option(None, "A cantilever's quality factor; 0.5 is critical damping.")
    diffusion: _Positive = _option(1.0, "Diffusion coefficient of the position, length²/s.")
    gain: _Signed = _option(1.0, "Signal per length, such as V/µm.")
    offset: _Signed = _option(0.0, "Added to the signal.")
    shift: _Signed = _option(0.0, "An external force moves the mean position by this length.")
    shift_at_s: _Size = _option(0.0, "When that force sets in, counted from the first sample.")

    sum_v: _Size | None = _option(None, "Makes this a quadrant detector's sum, of this mean.")
    beam_offset: Annotated[_Number, Field(ge=-1, le=1)] | None = _option(
        None, "Makes this a quadrant detector's X or Y, whose mean is this share of the sum."
    )
    detector: Annotated[int, Field(ge=0, le=1000)] = _option(
        0, "Which quadrant detector this belongs to, if there are several."
    )

    crosstalk: Annotated[
        tuple[tuple[Annotated[int, Field(ge=0, le=1000)], _Signed], ...],
        Field(max_length=MAX_CROSSTALK),
        BeforeValidator(_as_rows),
    ] = _option((), "Other signals' motion in this one, as [their number from 0, share] pairs.")
    scan_delay: Annotated[_Number, Field(ge=0, le=1)] = _option(
        0.0, "A multiplexed board samples this signal so much later, in samples."
    )

    aliasing: bool = _option(True, "Point sampling. False is an ideal anti-alias filter.")
    delta_sigma: bool = _option(False, "A delta-sigma converter, whatever `aliasing` says.")
    diode_hz: _Frequency | None = _option(None, "Corner of the photodiode's slow response.")
    diode_alpha: _Fraction = _option(0.0, "The instantaneous share of the diode's response.")
    diode_dark: tuple[_Frequency, _Fraction] | None = _option(
        None, "The diode's corner and alpha without light. The two above are then for bright light."
    )
    diode_rates: tuple[_Size, _Size] = _option(
        (1.0, 1.0), "How fast each goes from dark to bright, per volt of the detector's sum_v."
    )
    lowpass_hz: _Frequency | None = _option(None, "-3 dB point of an analog low-pass filter.")
    lowpass_order: Annotated[int, Field(ge=1, le=12)] = _option(1, "That filter's order.")
    lowpass_kind: Kind = _option("butterworth", "That filter's kind.")
    highpass_hz: _Frequency | None = _option(None, "-3 dB point of first-order AC coupling.")
    exposure_s: _Positive | None = _option(None, "A camera's exposure, at most one frame.")
    noise_floor: _Size = _option(0.0, "White noise after the filters, signal²/Hz, one-sided.")
    input_noise: _Size = _option(0.0, "White noise ahead of the low-pass, signal²/Hz, one-sided.")

    hydrodynamics: bool = _option(False, "Frequency-dependent drag and inertia of a bead.")
    bead_diameter_um: Annotated[_Number, Field(ge=0.01, le=100)] | None = _option(
        None, "For hydrodynamics."
    )
    bead_density_kg_m3: _Density = _option(1050.0, "For hydrodynamics.")
    fluid_density_kg_m3: _Density = _option(997.77, "For hydrodynamics; water at 22 °C.")
    viscosity_pa_s: Annotated[_Number, Field(ge=1e-6, le=0.5)] = _option(
        9.544e-4, "For hydrodynamics; water at 22 °C."
    )
    wall_distance_um: Annotated[_Number, Field(gt=0, le=1e6)] | None = _option(
        None, "For hydrodynamics: from the bead's centre to a wall that it moves along."
    )
    neighbour_distance_um: Annotated[_Number, Field(gt=0, le=1e6)] | None = _option(
        None, "From the bead's centre to that of an equal one in an equal trap, far from walls."
    )
    neighbour_angle_deg: Annotated[_Number, Field(ge=-360, le=360)] = _option(
        0.0, "From the measured axis to the line of centres."
    )
    tilt_deg: Annotated[_Number, Field(ge=0, le=30)] = _option(0.0, "A cantilever's slope.")
    tip_height: Annotated[_Number, Field(ge=0, le=0.3)] = _option(0.0, "Over the lever's length.")
    tip_setback: Annotated[_Number, Field(ge=0, le=0.5)] = _option(
        0.0, "From the free end, over the lever's length."
    )
    spot_position: Annotated[_Number, Field(ge=0.1, le=1)] | None = _option(
        None, "From the base, over the length. An optical lever reads it, at a force curve's gain."
    )
    spot_size: Annotated[_Number, Field(ge=0, le=3)] = _option(
        0.0, "The spot's 1/e² diameter, over the lever's length."
    )
    lever_width_um: Annotated[_Number, Field(ge=0.01, le=1e4)] | None = _option(
        None, "Gives a cantilever's modes the frequency-dependent damping of a beam in the fluid."
    )
    drive_hz: _Frequency | None = _option(None, "Frequency of a sinusoidally driven stage.")
    drive_amplitude_nm: Annotated[_Number, Field(ge=0, le=1e6)] | None = _option(
        None, "The stage's amplitude (not peak to peak)."
    )

    lines: Annotated[
        tuple[tuple[_Frequency, _Size], ...],
        Field(max_length=MAX_LINES),
        BeforeValidator(_as_rows),
    ] = _option((), "Interference after the filters, as [Hz, amplitude of the signal] pairs.")
    bumps: Annotated[
        tuple[tuple[_Frequency, _Quality, _Positive], ...],
        Field(max_length=MAX_BUMPS),
        BeforeValidator(_as_rows),
    ] = _option((), "Acoustic resonances, as [Hz, Q, density there in length²/Hz] triples.")
    drift: _Size = _option(0.0, "Diffusion coefficient of an added random walk, length²/s.")
    flicker_noise: _Size = _option(0.0, "1/f noise: its density at 1 Hz, signal²/Hz.")
    flicker_knee_hz: _Positive | None = _option(None, "The 1/f noise levels off below this.")
    second_fc_hz: _Frequency | None = _option(None, "Corner of an added, independent bead.")
    second_f0_hz: _Frequency | None = _option(None, "Frequency of an added, independent mode.")
    second_q: _Quality | None = _option(None, "That mode's quality factor.")
    second_diffusion: _Positive | None = _option(None, "For the second bead or mode, length²/s.")
    clip: _Positive | None = _option(None, "The signal saturates at plus and minus this.")
    quantisation_step: _Positive | None = _option(None, "The signal is rounded to this step.")
    nan_rate: _Fraction = _option(0.0, "Share of the samples that are NaN, at random.")
    waveform: Literal["thermal", "white", "random_walk", "sine", "dead"] = _option(
        "thermal", "Anything but thermal replaces the bead or cantilever."
    )
    tolerance: Annotated[_Number, Field(ge=1e-6, le=0.01)] = _option(
        TOLERANCE, "Relative error allowed in a filtered spectrum. A larger one is faster."
    )

    @property
    def beam(self) -> Beam | None:
        if self.lever_width_um is None:
            return None
        return Beam(self.lever_width_um * 1e-6, self.fluid_density_kg_m3, self.viscosity_pa_s)

    def lit_by(self, sum_v: float) -> Self:
        """With the diode as it is under that much light."""
        if not (self.diode_dark and self.diode_hz):
            return self
        bright = {"diode_hz": self.diode_hz, "diode_alpha": self.diode_alpha}
        pairs = zip(bright.items(), self.diode_dark, self.diode_rates, strict=True)
        return self.model_copy(
            update={
                name: value + (dark - value) * math.exp(-rate * sum_v)
                for (name, value), dark, rate in pairs
            }
        )

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy. A value of `None` restores that parameter's default."""
        merged = {**self.model_dump(exclude_unset=True), **changes}
        known = type(self).model_fields
        return self.model_validate(
            {k: v for k, v in merged.items() if v is not None or k not in known}
        )

    def check_rate(self, sample_rate_hz: float) -> None:
        """Raise `ValueError` if this signal cannot be simulated at that rate."""
        if self.exposure_s and self.exposure_s * sample_rate_hz > 1 + 1e-6:
            raise ValueError(f"exposure_s must be at most one frame, {1 / sample_rate_hz:.6g} s")
        corner, resonance = (0, _HIGHEST_CORNER), (_LOWEST_RESONANCE, _HIGHEST_CORNER)
        limits = [
            ("fc_hz", self.fc_hz, corner),
            ("f0_hz", self.f0_hz, resonance),
            ("second_fc_hz", self.second_fc_hz, corner),
            ("second_f0_hz", self.second_f0_hz, resonance),
            ("highpass_hz", self.highpass_hz, (0, _HIGHEST_HIGHPASS)),
            ("flicker_knee_hz", self.flicker_knee_hz, _FLICKER_KNEES),
            *(("the centre of each of the bumps", bump[0], resonance) for bump in self.bumps),
        ]
        for name, value, shares in limits:
            low, high = (share * sample_rate_hz for share in shares)
            if value is not None and not low <= value <= high:
                raise ValueError(
                    f"{name} must be from {low:.6g} to {high:.6g} Hz at this sample rate, "
                    f"not {value:.6g}"
                )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for problem in self._problems():
            raise ValueError(problem)
        return self

    def _problems(self) -> Iterator[str]:
        if self.fc_hz and self.f0_hz:
            yield "give fc_hz for a bead or f0_hz and q for a cantilever, not both"
        if self.waveform == "thermal" and not (self.fc_hz or self.f0_hz):
            yield "give fc_hz for a bead, or f0_hz and q for a cantilever"
        if self.sum_v is not None and self.beam_offset is not None:
            yield "give sum_v for a detector's sum or beam_offset for its X or Y, not both"
        if self.second_fc_hz and self.second_f0_hz:
            yield "give second_fc_hz or second_f0_hz, not both"
        if self.second_diffusion and not (self.second_fc_hz or self.second_f0_hz):
            yield "second_diffusion needs second_fc_hz or second_f0_hz"
        for name, needed in _NEEDS:
            if getattr(self, name) and getattr(self, needed) is None:
                yield f"{name} needs {needed}; give both"
        if self.neighbour_distance_um:
            if self.neighbour_distance_um < 1.25 * (self.bead_diameter_um or 0):
                yield "neighbour_distance_um is from centre to centre, and at least 1.25 diameters"
            if self.wall_distance_um:
                yield "a neighbour and a wall cannot be simulated together; remove one"
        for name in () if self.neighbour_distance_um else ("bead_diameter_um", "wall_distance_um"):
            if getattr(self, name) and "hydrodynamics" not in self.model_fields_set:
                yield f"{name} has no effect on a simulation without hydrodynamics = true"
        if self.wall_distance_um and self.wall_distance_um <= (self.bead_diameter_um or 0) / 2:
            yield "wall_distance_um is from the bead's centre, so it must exceed the radius"
        if self.lowpass_kind != "butterworth" and not self.lowpass_hz:
            yield "lowpass_kind needs lowpass_hz; give both"
        if self.input_noise and self.aliasing and not (self.lowpass_hz or self.delta_sigma):
            yield "input_noise needs a filter to pass through; without one, use noise_floor"
        modes = (("q", self.f0_hz, self.q), ("second_q", self.second_f0_hz, self.second_q))
        for name, hz, q in modes:
            if self.beam and hz and q and q <= (least := self.beam.least_q(hz)):
                yield (
                    f"{name} must exceed {least:.4g}, that of a massless lever of this width in "
                    "this fluid; raise it, or lower lever_width_um"
                )
