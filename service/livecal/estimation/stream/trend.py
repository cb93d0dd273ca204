"""How far the signal is now from its average, by a ramp or by a small step.

A ramp shows only once it has taken the present about six standard deviations from the average. So
before that, what it may amount to is weighed by how likely it is, and joins `total`.
"""

from functools import lru_cache

import numpy as np

from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.stream.bands import MEASURED, Bands, Table, Times
from livecal.estimation.stream.changes import LEAST_SPECTRA
from livecal.estimation.stream.drive_changes import of_amplitude
from livecal.estimation.stream.yardstick import DRIVE_MEASURE, Yardstick
from livecal.physics.quantities import Array

# In standard deviations. A ramp all along is one test, and the moments for any other are many.
_TREND_SHOWS, _RAMP_SHOWS, _STEP_SHOWS, _PART_OF_IT = 3.4, 4.0, 4.5, 2.5
_DRIVE_SHOWS = 3.4  # it is a single measure
_SIMPLER = 5  # the chi-squared by which a later ramp must beat one all along
# Beforehand, for each of the three kinds. The size is then about what is tolerable.
_ODDS = 0.12
_ODDS_IT_GOES_ON = 2.0  # for the ramp that ended the last epoch
_GOES_ON = 0.3  # the chance from which the error bars allow for that


class _Courses:
    """Each course that the signal may have taken over some blocks: a ramp all along, a ramp from
    the start of each later block, and a step there. Each goes from 0 to 1 now."""

    def __init__(self, times: Times) -> None:
        starts, stops, sizes = np.array(times, dtype=float)
        self.count, later = float(sum(times.segments)), len(sizes) - 1
        self.spans = times.stops[-1] - starts  # of the ramps, in samples
        ramps = np.maximum((starts + stops) / 2 - starts[:, None], 0) / self.spans[:, None]
        shapes = np.concatenate([ramps, ramps[1:] > 0])
        means = shapes.dot(sizes / self.count)
        self.shapes = shapes.T - means  # a column for each course
        self.leverage = sizes.dot(self.shapes * self.shapes)
        self.lead = 1 - means  # of the present over the average

        self.first_step = later + 1
        since = sizes[:0:-1].cumsum()[::-1]
        self.segments = np.concatenate([[self.count], since, since])  # since it began
        self.odds = np.concatenate([[self.count], sizes[1:], sizes[1:]]) * (_ODDS / self.count)
        self.shows_from = np.array([_TREND_SHOWS] + [_RAMP_SHOWS] * later + [_STEP_SHOWS] * later)


# Channels that began together have blocks of the same times.
_courses_over = lru_cache(maxsize=8)(_Courses)


class _Trends:
    """Fits each course (a column) to each of the yardstick's measures (a row)."""

    def __init__(self, bands: Bands, yardstick: Yardstick, table: Table) -> None:
        self.courses = courses = _courses_over(table.times)
        totals, count = table.totals[:, MEASURED], courses.count
        # The mean need not be taken off, since no course has any.
        measures = (yardstick.matrix * (count / np.add.reduce(totals))).dot(totals.T)
        reach = courses.lead / courses.leverage
        self.present = measures.dot(courses.shapes) * reach  # less the average
        of_one_segment = yardstick.variance[:, None] * (count / bands.independent(count))
        self.noise = of_one_segment * (reach * courses.lead)  # the variance of `present`
        self.z = abs(self.present) / np.sqrt(self.noise)

    def whole_way(self, course: int) -> tuple[Array, Array]:
        """How far each measure has moved along that course, and the standard deviation."""
        lead = self.courses.lead[course]
        return self.present[:, course] / lead, np.sqrt(self.noise[:, course]) / lead


def pace(bands: Bands, table: Table) -> Array | None:
    """How fast each measure moves, for each sample; None if it is rather a step."""
    if bands.yardstick is None:
        return None
    trends = _Trends(bands, bands.yardstick, table)
    evidence, courses = trends.z.max(axis=0) ** 2, trends.courses
    evidence[0] += _SIMPLER
    evidence[courses.first_step :] += _SIMPLER - 1  # a short, steep ramp looks much the same
    best = int(np.argmax(evidence))
    if best >= courses.first_step:
        return None
    moving = trends.z[:, best] > _PART_OF_IT
    return np.asarray(trends.whole_way(best)[0] / courses.spans[best] * moving)


def wander(
    bands: Bands, table: Table, least_segments: int, last_pace: Array | None
) -> Wander | None:
    """A course counts once it has lasted `least_segments`. `last_pace` ended the last epoch."""
    if len(table.totals) < 2 * LEAST_SPECTRA or (yardstick := bands.yardstick) is None:
        return None
    trends = _Trends(bands, yardstick, table)
    courses, shown = trends.courses, np.zeros(len(trends.z))
    lasted = courses.segments >= least_segments
    margins = np.maximum.reduce(trends.z) * lasted - courses.shows_from
    best = 0 if margins[0] > 0 else margins.argmax()
    if margins[best] > 0:
        shown = trends.present[:, best] * (trends.z[:, best] > _PART_OF_IT)
    if last_pace is not None and len(last_pace) == len(shown):
        expected = last_pace[:, None] * courses.spans[0] * courses.lead[0]
        trend = trends.present[:, :1], trends.noise[:, :1]
        chance, square = _weighed(*trend, expected, expected**2 / 4, _ODDS_IT_GOES_ON)
        going_on = np.copysign(np.sqrt(square), last_pace) * (chance > _GOES_ON)
        shown = np.where(shown, shown, going_on)
    spread, odds = yardstick.tolerable[:, None] ** 2, courses.odds * lasted
    chance, square = _weighed(trends.present, trends.noise, 0.0, spread, odds)
    hinted = np.sqrt(np.maximum(chance * square - shown * shown, 0))
    return Wander(shown[:DRIVE_MEASURE], hinted[:DRIVE_MEASURE])


def drive_swing(bands: Bands, table: Table) -> float:
    """How far the square of the drive's amplitude has moved, relative; 0 unless it shows.

    The stated amplitude may be the first or the last, so it is the whole way that counts.
    """
    if len(table.totals) < 2 * LEAST_SPECTRA or (yardstick := bands.yardstick) is None:
        return 0.0
    trends = _Trends(bands, yardstick, table)
    z = trends.z[DRIVE_MEASURE]
    z[1 : trends.courses.first_step] = 0  # the ramps that begin later
    best = int(np.argmax(z))
    return 0.0 if z[best] < _DRIVE_SHOWS else of_amplitude(bands, *trends.whole_way(best))


def _weighed(
    seen: Array, noise: Array, centre: Array | float, spread: Array, odds: Array | float
) -> tuple[Array, Array]:
    """By Bayes' rule, the chance that one of the courses is real, and its mean square if so.

    Beforehand each (a column) has those `odds` against none, and is normal with that `centre`.
    `spread` and `noise` are variances: its own, and that of what is `seen`.
    """
    both, apart = noise + spread, seen - centre
    evidence = np.minimum(seen * seen / noise - apart * apart / both, 100)
    unknown = noise / both  # the share of the prior that the data leave standing
    each = odds * np.sqrt(unknown * np.exp(evidence))
    likeliest = seen - apart * unknown
    squares = likeliest * likeliest + unknown * spread
    any_course = np.add.reduce(each, axis=1) + 1e-300
    return any_course / (1 + any_course), np.vecdot(each, squares) / any_course
