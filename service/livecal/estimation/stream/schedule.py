"""When the plan and the checks are renewed.

Each comes into use one spectrum after its copy of the average was taken. So it can be worked out
while waiting for that spectrum, and no result waits for it.
"""

from collections.abc import Callable

from livecal.estimation.diagnosis.sample_sums import SampleMeans
from livecal.estimation.spectrum.running import RunningSpectrum
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.checkup import Checkup, Moment
from livecal.estimation.stream.snapshot import Snapshot
from livecal.settings import Settings

_PLANNED_AT_ONCE = 3  # so few spectra are planned for as they are, not one spectrum late
_PLANS_PER_WEIGHT, _MOST_SEGMENTS_PER_PLAN = 3, 128  # a plan lasts until a third is new
_UNCHECKED_SHARE = 0.1  # of the average, at most
_MOST_UNCHECKED = 4  # in units of `patience`


class Schedule:
    """For one average under one set of settings. Times are counted in segments."""

    def __init__(self, settings: Settings, patience: int) -> None:
        self._settings, self._patience = settings, patience
        self.snapshot: Snapshot | None = None
        self.checkup: Checkup | None = None  # None: the next result needs one of its own
        self.upcoming: Checkup | None = None
        self._next_plan = 1

    def advance(self, running: RunningSpectrum, now: Callable[[], Moment], is_calm: bool) -> None:
        """Call after each segment. Unless the signal `is_calm`, no segment goes unchecked."""
        count, snapshot, checkup = running.count, self.snapshot, self.upcoming or self.checkup
        unchecked = count - checkup.count if checkup else 0
        most = min(int(_UNCHECKED_SHARE * running.weight), _MOST_UNCHECKED * self._patience)
        most = most if is_calm and most > 1 else 0  # a checkup for a single result saves nothing
        self.snapshot = snapshot = checkup.snapshot if checkup else snapshot
        self.checkup, self.upcoming = checkup if most and unchecked <= most else None, None

        if snapshot is None or count >= self._next_plan:
            moment, at_once = now(), snapshot is None or count <= _PLANNED_AT_ONCE
            self.upcoming = Checkup(self._new_snapshot(moment.average), moment)
            growth = max(int(running.weight / _PLANS_PER_WEIGHT), 1)
            self._next_plan = count + min(growth, _MOST_SEGMENTS_PER_PLAN)
            if at_once:
                self.snapshot, self.checkup = self.upcoming.snapshot, None
        elif most and (unchecked >= most or not checkup):
            self.upcoming = Checkup(snapshot, now())

    def _new_snapshot(self, average: Average) -> Snapshot:
        settings = self._settings
        if settings.diode_power_from:
            power = {"diode_power_v": SampleMeans(average.sums).light, "diode_power_from": None}
            settings = settings.model_copy(update=power)
        return Snapshot(settings, *average.spectra(), self.snapshot)
