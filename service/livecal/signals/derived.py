"""One channel's derived signal, with a watch over the raw inputs that it is made from."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from livecal.estimation.catalogue import SEVERITY, Finding, Status, warning
from livecal.estimation.diagnosis.clipping import BIAS_PER_CLIPPED, MOST_CLIPPED
from livecal.estimation.result import Result
from livecal.physics.quantities import Array
from livecal.signals.clipping import ClippingWatch
from livecal.signals.darkness import DarknessWatch
from livecal.signals.expression import Expression
from livecal.text import escaped

_TOLERATED_BIAS = 0.5  # of the error bar
_MEMORIES_TO_FORGET = 7  # what is older than this many `memory_s` weighs under 0.1 %


class DerivedSignal:
    """Turns raw inputs into samples for one `Calibrator`, and adds their faults to its results.

    Give the Calibrator all that `push` returns, and pass each of its results through `judged`.
    Gaps need no call, and neither do the epochs that the Calibrator begins by itself: a result
    tells how far back it reaches. Neither the samples nor the findings depend on the size of the
    blocks. Memory is constant. One thread at a time may use it.
    """

    def __init__(
        self, expression: Expression, sample_rate_hz: float, memory_s: float | None = None
    ) -> None:
        self.expression = expression
        self._rate = sample_rate_hz
        self._divisors: dict[str, DarknessWatch] = {}
        self.reset(memory_s)

    def reset(self, memory_s: float | None) -> None:
        """Call it when the Calibrator is reset, with the `memory_s` that is then in force.

        The light that there is from now on counts as normal, so a dimmed laser is accepted.
        """
        self._memory = memory_s * self._rate if memory_s else math.inf
        self._inputs = {name: ClippingWatch(self._memory) for name in self.expression.inputs}
        self._divisors = {
            text: DarknessWatch(old.brightest) for text, old in self._divisors.items()
        }

    def push(self, rows: Iterable[ArrayLike]) -> Array:
        """The signal, from one row of any real type for each of `expression.inputs`.

        It is NaN where a divisor is near zero, so the Calibrator leaves those segments out.
        The rows are never changed.
        """
        inputs = self.expression.checked_rows(rows)
        signal, divisors = self.expression.evaluate_with_divisors(inputs)
        usable = np.isfinite(signal)
        for samples in inputs.values():
            usable &= np.isfinite(samples)
        for text, divisor in divisors.items():
            if text not in self._divisors:
                self._divisors[text] = DarknessWatch()
            usable &= ~self._divisors[text].see(divisor)
        all_usable = usable.all()
        for name, samples in inputs.items():  # a dark input may rest at the bottom of its range
            self._inputs[name].see(samples if all_usable else samples[usable])
        return signal if all_usable else np.where(usable, signal, np.nan)

    def judged(self, result: Result, complete: bool = False) -> Result:
        """`result` with the warnings `sum_near_zero` and `clipping`, and the status they leave.

        With `complete` no more samples will come, so darkness at the very end is no fault.
        """
        averaged = min(result.duration_s * self._rate, _MEMORIES_TO_FORGET * self._memory)
        if causes := self._darkness(result, averaged, complete):
            # Advice to wait, or to look for NaN at the source, would only mislead.
            others = [
                finding
                for finding in result.warnings
                if finding.status != "warming_up" and finding.code != "nonfinite_samples"
            ]
            return _flagged(result, causes, others)
        others = [self._explained(finding) for finding in result.warnings]
        if causes := self._clipping(result, averaged):
            return _flagged(result, causes, [f for f in others if f.status != "warming_up"])
        return replace(result, warnings=tuple(others))

    def _darkness(self, result: Result, averaged: float, complete: bool) -> list[Finding]:
        in_trouble = SEVERITY[result.status] >= SEVERITY["unreliable"]
        starved = complete and any(
            finding.code in ("nonfinite_samples", "too_few_spectra") and finding.status != "ok"
            for finding in result.warnings
        )
        findings = []
        for text, watch in self._divisors.items():
            level = watch.level_let_through(averaged)
            if (
                (not complete and watch.samples_since_dark < (result.segment_length or 1))
                or (starved and watch.samples_since_dark < math.inf)
                or (in_trouble and watch.may_be_dark)
            ):
                level = watch.dark_level
            if level is None:
                continue
            finding = warning("sum_near_zero", divisor=escaped(text), level=level)
            if watch.dimmer_than_ever and not complete:
                cure = "If the light was dimmed on purpose, reset the channel."
                finding = replace(finding, message=f"{finding.message} {cure}")
            findings.append(finding)
        return findings

    def _clipping(self, result: Result, averaged: float) -> list[Finding]:
        tolerated = MOST_CLIPPED
        if (strength := result.params.get("D")) and strength.value:
            error = abs(strength.total / strength.value)
            tolerated = min(tolerated, _TOLERATED_BIAS * error / BIAS_PER_CLIPPED)
        return [
            warning("clipping.input", name=escaped(name), share=share)
            for name, watch in self._inputs.items()
            if averaged and (share := watch.share(averaged)) > tolerated
        ]

    def _explained(self, finding: Finding) -> Finding:
        """The Calibrator cannot know that some NaN samples were made here."""
        dark = [text for text, w in self._divisors.items() if w.samples_since_dark < math.inf]
        if finding.code != "nonfinite_samples" or not dark:
            return finding
        cause = (
            f"Samples count as NaN while the divisor {escaped(dark[0])} is near zero, as it was."
        )
        return replace(finding, message=f"{finding.message} {cause}")


def _flagged(result: Result, causes: list[Finding], others: list[Finding]) -> Result:
    """The causes come first, since the other warnings are likely to follow from them."""
    status: Status = "unreliable" if result.params and result.status != "failed" else "failed"
    recent = result.recent
    if recent is not None and recent.status != "failed":
        recent = replace(recent, status="unreliable" if recent.params else "failed")
    return replace(result, status=status, warnings=(*causes, *others), recent=recent)
