"""A change too small for a reset: the errors must then reach from the average to the present."""

from dataclasses import dataclass

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.diagnosis.distortions import Distortion, account_for
from livecal.estimation.diagnosis.drive_shape import DriveFault
from livecal.estimation.fitting.fit import Fit
from livecal.estimation.models.model import Model
from livecal.physics.quantities import Array

_GROSS_DRIVE = 0.15  # in power


@dataclass(frozen=True)
class Wander:
    """The present less the average, relative, for each unknown of the bead or lever."""

    shown: Array  # what the data show beyond doubt
    hinted: Array  # what they only hint at; it joins `total` alone
    drive: float = 0.0  # the relative change of the drive's power over the epoch, if it shows
    drive_pauses: float = 0.0  # the share of that power that pauses may have taken
    drive_scatter: tuple[float, bool] = (0.0, False)  # its swings, relative; whether proven

    def widen(
        self, fit: Fit, model: Model, covariance: Array, unseen: Array
    ) -> tuple[Array, Array, list[Finding]]:
        """The covariance and the shifts for `total`, with room for it; and a note if it shows."""
        if any(self.hinted.tolist()):
            unseen = np.concatenate([unseen, _absolute(self.hinted, fit.theta)[None, :]])
        if not any(self.shown.tolist()):
            return covariance, unseen, []
        shift = _absolute(self.shown, fit.theta)
        most = int(np.argmax(abs(shift) / fit.sigma))
        note = warning("unsteady", name=model.names[most], change=self.shown[most])
        # Whether it is too large is decided where the average is cut, so it is no flag here.
        widened, notes = account_for([Distortion(note, shift, proven=False)], fit, model.main)
        return covariance + widened - fit.covariance, unseen, notes

    def of_drive(self) -> list[DriveFault]:
        swing, lost = abs(self.drive), self.drive_pauses
        scatter, proven = self.drive_scatter
        scatter *= not swing  # a step or a ramp is part of it
        faults = (
            DriveFault(
                warning("drive_changed.within", change=self.drive), swing / 2, swing > _GROSS_DRIVE
            ),
            DriveFault(warning("drive_shape.paused"), lost, 2 * lost > _GROSS_DRIVE),
            DriveFault(
                warning("drive_shape.modulated", size=scatter / 2),
                scatter,
                proven and 2 * scatter > _GROSS_DRIVE,
            ),
        )
        return [fault for fault in faults if fault.effect]


def _absolute(relative: Array, theta: Array) -> Array:
    shift = np.zeros(len(theta))
    shift[: len(relative)] = relative * theta[: len(relative)]
    return shift
