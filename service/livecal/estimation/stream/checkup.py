"""A checkup: every check of the average at one moment. Its findings serve the next few results.

One more spectrum among many changes a fit enough to publish, but not enough to test it again.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from livecal.estimation.catalogue import FIT_ERRORS, Finding, warning
from livecal.estimation.diagnosis import crosstalk
from livecal.estimation.diagnosis.checked_fit import CheckedFit
from livecal.estimation.diagnosis.sample_faults import SampleFaults
from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.result import Parameter
from livecal.estimation.spectrum.mixing import Mixing
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.history import Block
from livecal.estimation.stream.snapshot import Snapshot


class Moment(NamedTuple):
    """What the checks need of an epoch, copied so that they can be run later."""

    average: Average
    faults: SampleFaults


class Checkup:
    """The checks run when they are first needed, and never if nobody asks."""

    def __init__(self, snapshot: Snapshot, moment: Moment, wander: Wander | None = None) -> None:
        """Only a checkup that is a result itself needs the `wander`."""
        self.snapshot, self.count, self._wander = snapshot, moment.average.count, wander
        self._state: Moment | CheckedFit = moment  # its spectra are let go once they are checked
        self._mixing: Mixing | None = None
        self._standing: list[Finding] = []  # those that later fits inherit

    @property
    def checked(self) -> CheckedFit:
        if isinstance(self._state, CheckedFit):
            return self._state
        average, faults = self._state
        checked = self.snapshot.fit(*average.spectra(), faults, self._wander)
        checked.found = checked.found | crosstalk.found(average.mixing, average.sample_rate_hz)
        renewed = checked.carryover.converted.findings if checked.carryover else []
        self._standing = [each for each in checked.findings if each not in renewed]
        self._state, self._mixing = checked, average.mixing
        return checked

    @property
    def mixing(self) -> Mixing | None:
        return self._state.average.mixing if isinstance(self._state, Moment) else self._mixing

    def prepare(self) -> None:
        if carryover := self.checked.carryover:
            with suppress(*FIT_ERRORS), np.errstate(all="ignore"):
                carryover.prepare()

    def carried_to(self, average: Average, wander: Wander | None) -> CheckedFit | None:
        """A new fit of the average, under these findings. None if either fit has failed."""
        checked = self.checked
        carryover, points, mixing = checked.carryover, checked.points, self.mixing
        if not (carryover and points):
            return None
        spectrum, stage = average.spectra_under(mixing)
        try:
            with np.errstate(all="ignore"):
                means = points.groups.means(spectrum)
                theta, converted = carryover.whole(spectrum, means, stage, wander)
        except FIT_ERRORS:
            return None
        return CheckedFit(
            self._standing + converted.findings,
            *crosstalk.parameters(mixing, converted.params, converted.covariance),
            checked.goodness,
            converted.calibration,
            points._replace(means=means, theta=theta, n_bin=spectrum.counts.n_bin),
            carryover,
            checked.plan,
            checked.found,
        )

    def fit_part(
        self, average: Average, block: Block
    ) -> tuple[dict[str, Parameter], list[Finding]]:
        """A few of the newest segments. All together have tested the model. It never raises."""
        if carryover := self.checked.carryover:
            with suppress(*FIT_ERRORS), np.errstate(all="ignore"):
                converted = carryover.part(*average.spectra_under(self.mixing, block))
                return converted.params, converted.findings
        return {}, [warning("fit_failed.unsettled")]
