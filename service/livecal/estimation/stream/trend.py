"""How far the signal is now from its average, by a ramp or by a small step.

A ramp shows only once it has taken the present about six standard deviations from the average. So
before that, what it may amount to is weighed by how likely it is, and joins `total`.
"""

import numpy as np

from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.stream.bands import MEASURED, Bands, Table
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
    """Fits each course that the yardstick's measures may have taken, a row for each: a ramp all
    along, a ramp from the start of each later block, and a step there."""

    def __init__(self, bands: Bands, yardstick: Yardstick, table: Table) -> None:
        totals, sizes = table.totals[:, MEASURED], table.segments
        starts, stops = np.array(table.extents, dtype=float).T
        count, later = float(sizes.sum()), len(sizes) - 1
        # Each block's distance from the mean, times its segments.
        distances = (totals * (count / totals.sum(axis=0)) - sizes[:, None]) @ yardstick.matrix.T
        variance = yardstick.variance * (count / bands.independent(count))  # for one segment

        self.spans = stops[-1] - starts  # of the ramps, in samples
        ramps = np.maximum((starts + stops) / 2 - starts[:, None], 0) / self.spans[:, None]
        shapes = np.concatenate([ramps, ramps[1:] > 0])  # each goes from 0 to 1 now
        means = shapes.dot(sizes)[:, None] / count
        shapes -= means
        leverage = (shapes * shapes).dot(sizes)[:, None]
        self.whole_way = shapes.dot(distances) / leverage
        self.lead = 1 - means  # of the present over the average
        self.present = self.whole_way * self.lead
        self.noise = variance * (self.lead**2 / leverage)  # the variance of `present`
        self.z = abs(self.present) / np.sqrt(self.noise)

        self.is_step = np.arange(len(shapes)) > later
        since = count - sizes.cumsum()[:-1]
        self.segments = np.concatenate([[count], since, since])  # since it began
        self.odds = _ODDS / count * np.concatenate([[count], sizes[1:], sizes[1:]])[:, None]
        self.shows_from = np.array([_TREND_SHOWS] + [_RAMP_SHOWS] * later + [_STEP_SHOWS] * later)


def pace(bands: Bands, table: Table) -> Array | None:
    """How fast each measure moves, for each sample; None if it is rather a step."""
    if bands.yardstick is None:
        return None
    courses = _Courses(bands, bands.yardstick, table)
    evidence = courses.z.max(axis=1) ** 2
    evidence[0] += _SIMPLER
    evidence[courses.is_step] += _SIMPLER - 1  # a short, steep ramp looks much the same
    best = int(np.argmax(evidence))
    if courses.is_step[best]:
        return None
    moving = courses.z[best] > _PART_OF_IT
    return np.asarray(courses.whole_way[best] / courses.spans[best] * moving)


def wander(
    bands: Bands, table: Table, least_segments: int, last_pace: Array | None
) -> Wander | None:
    """A course counts once it has lasted `least_segments`. `last_pace` ended the last epoch."""
    if len(table.totals) < 2 * LEAST_SPECTRA or (yardstick := bands.yardstick) is None:
        return None
    courses = _Courses(bands, yardstick, table)
    lasted = courses.segments >= least_segments
    margins = courses.z.max(axis=1) * lasted - courses.shows_from
    best = 0 if margins[0] > 0 else int(margins.argmax())
    shown = courses.present[best] * (courses.z[best] > _PART_OF_IT) * (margins[best] > 0)
    if last_pace is not None and len(last_pace) == len(shown):
        expected = last_pace * courses.spans[0] * courses.lead[0]
        trend = courses.present[:1], courses.noise[:1]
        chance, size = _weighed(*trend, expected, expected**2 / 4, _ODDS_IT_GOES_ON)
        shown = np.where(shown, shown, np.copysign(size, expected) * (chance > _GOES_ON))
    odds = courses.odds * lasted[:, None]
    chance, size = _weighed(courses.present, courses.noise, 0.0, yardstick.tolerable**2, odds)
    hinted = np.sqrt(np.maximum(chance * size**2 - shown**2, 0))
    return Wander(shown[:DRIVE_MEASURE], hinted[:DRIVE_MEASURE])


def drive_swing(bands: Bands, table: Table) -> float:
    """How far the square of the drive's amplitude has moved, relative; 0 unless it shows.

    The stated amplitude may be the first or the last, so it is the whole way that counts.
    """
    if len(table.totals) < 2 * LEAST_SPECTRA or (yardstick := bands.yardstick) is None:
        return 0.0
    courses = _Courses(bands, yardstick, table)
    z = courses.z[:, DRIVE_MEASURE] * (courses.is_step | (courses.shows_from == _TREND_SHOWS))
    best = int(np.argmax(z))
    if z[best] < _DRIVE_SHOWS:
        return 0.0
    shifts, sigmas = courses.whole_way[best], np.sqrt(courses.noise[best]) / courses.lead[best]
    return of_amplitude(bands, shifts, sigmas)


def _weighed(
    seen: Array, noise: Array, centre: Array | float, spread: Array, odds: Array | float
) -> tuple[Array, Array]:
    """By Bayes' rule, the chance that one of the courses is real, and its root mean square if so.

    Beforehand each (a row) has those `odds` against none, and is normal with that `centre`.
    `spread` and `noise` are variances: its own, and that of what is `seen`.
    """
    both = noise + spread
    evidence = np.minimum(seen * seen / noise - (seen - centre) ** 2 / both, 100)
    unknown = noise / both  # the share of the prior that the data leave standing
    each = odds * np.sqrt(unknown) * np.exp(evidence / 2)
    squares = (seen + (centre - seen) * unknown) ** 2 + unknown * spread
    any_course = each.sum(axis=0) + 1e-300
    return any_course / (1 + any_course), np.sqrt((each * squares).sum(axis=0) / any_course)
