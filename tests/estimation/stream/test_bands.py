"""The short cuts in comparing segments give what the long way gives."""

import numpy as np
import pytest

from livecal.estimation.stream import sorter
from livecal.estimation.stream.bands import MEASURED, Level
from livecal.estimation.stream.trend import _Trends
from tests.estimation.helpers import bead, calibrated, lever


@pytest.fixture(scope="module", params=["bead", "cantilever"])
def watched(request):
    samples = bead(20) if request.param == "bead" else lever(20)
    epoch = calibrated(samples, model=request.param)._epoch
    return epoch._sorter.bands, epoch.average.blocks


def test_the_quick_test_clears_nothing_that_stands_out(watched):
    bands, blocks = watched
    random, usual, verdicts = np.random.default_rng(1), bands.level(blocks).mean, []
    for _ in range(2000):
        segments, reference = random.choice([1, 2, 32], 2).tolist()
        scatter = random.normal(0, random.uniform(0, 4), len(usual)) / np.sqrt(bands.values)
        one, other = Level(usual * np.exp(scatter), segments), Level(usual, reference)
        verdicts.append(bands.by_pool(one, other, 0.06).max() > 20)
        assert bands.stands_out(one, other, 20, 0.06) == verdicts[-1]
    assert 0.2 < np.mean(verdicts) < 0.8


def test_each_course_is_a_weighted_straight_line_fit(watched):
    bands, blocks = watched
    table = bands.table(blocks)
    starts, stops, segments = np.array(table.times, dtype=float)
    powers = table.totals[:, MEASURED] / segments[:, None]
    measures = (powers / np.average(powers, 0, segments) - 1) @ bands.yardstick.matrix.T
    trends, middles = _Trends(bands, bands.yardstick, table), (starts + stops) / 2
    ramps = [(middles - start).clip(0) / (stops[-1] - start) for start in starts]
    for course, shape in enumerate(ramps + [1.0 * (ramp > 0) for ramp in ramps[1:]]):
        slope, offset = np.polyfit(shape, measures, 1, w=np.sqrt(segments))
        assert trends.whole_way(course)[0] == pytest.approx(slope, abs=1e-9)
        assert trends.present[:, course] == pytest.approx(slope + offset, abs=1e-9)


def test_after_prepare_no_bands_are_laid_out_and_every_result_is_the_same(monkeypatch):
    layouts, find = [], sorter.find_layout
    monkeypatch.setattr(sorter, "find_layout", lambda *args: layouts.append(1) or find(*args))
    prepared, plain = calibrated(bead(1)), calibrated(bead(1))
    ahead = 0
    for samples in bead(15, 2)[: 70 * plain.hop].reshape(70, -1):
        ahead -= len(layouts)
        prepared.prepare()
        ahead += (before := len(layouts))
        assert prepared.result().to_dict() == plain.result().to_dict()
        prepared.push(samples)
        prepared.result()
        assert len(layouts) == before
        plain.push(samples)
    assert ahead >= 4
