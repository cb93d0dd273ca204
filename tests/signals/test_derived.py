"""The watch over the raw inputs, together with a real Calibrator."""

from dataclasses import replace

import numpy as np
import pytest

import livecal
from livecal.estimation.result import Recent
from livecal.signals import DerivedSignal, Expression
from livecal_drivers.simulated import simulate, simulate_quadrant
from tests.estimation.helpers import codes

RATE, N = 20_000, 40_000
SETTINGS = {"model": "bead", "temperature_c": 22, "segment_length": 1024, "auto_model": False}
SETTINGS |= {"aliasing": True, "signal_unit": "ratio"}


def detector(seed, light=5.0, offset=0.0, n=N):
    """X and SUM in volts, each with a little noise of its own."""
    noise = np.random.default_rng(seed).normal(0, 1e-4, (2, n))
    light = light * (1 + simulate(n, RATE, [seed, 1], fc_hz=100, diffusion=0.01))
    return np.array([light * (0.2 + simulate(n, RATE, seed, fc_hz=500)), light]) + offset + noise


class Channel:
    def __init__(self, text="x / sum", **settings):
        self.calibrator = livecal.Calibrator(RATE, **SETTINGS, **settings)
        self.signal = DerivedSignal(Expression(text), RATE, settings.get("memory_s"))

    def after(self, rows, complete=False):
        self.calibrator.push(self.signal.push(rows))
        return self.signal.judged(self.calibrator.result(), complete)

    def reset(self):
        self.calibrator.reset()
        self.signal.reset(self.calibrator.settings.memory_s)


def assert_right(result):
    assert result.status == "ok", result.warnings
    for name, truth in (("fc", 500), ("D", 1)):
        assert result.params[name].value == pytest.approx(truth, abs=4 * result.params[name].sigma)


@pytest.mark.parametrize("polarity", [1, -1])
def test_healthy_inputs_give_the_plain_ratio_and_no_warning(polarity):
    x, total = rows = polarity * detector(1)
    result = Channel().after(rows)
    plain = livecal.Calibrator(RATE, **SETTINGS)
    plain.push(x / total)
    assert result == plain.result()
    assert_right(result)


@pytest.mark.parametrize(
    "dark",
    [
        detector(2, light=0),
        detector(2, light=0, offset=0.01),
        np.zeros((2, N)),
        detector(2, light=0) + 0.01 * np.sin(np.arange(N) / 60),
    ],
    ids=["noise", "offset", "zeros", "hum"],
)
def test_darkness_is_named_and_leaves_no_trace_in_the_average(dark):
    channel = Channel()
    channel.after(detector(1))
    result = channel.after(dark)
    assert (result.status, codes(result)) == ("unreliable", ["sum_near_zero"])
    assert "divisor sum is near zero" in result.warnings[0].message
    result = channel.after(detector(3))
    assert_right(result)
    assert (result.epoch, codes(result)) == (0, ["nonfinite_samples"])
    assert result.duration_s > 3.8 and "divisor sum" in result.warnings[0].message

    channel = Channel()
    result = channel.after(dark)
    assert result.status in ("failed", "unreliable") and codes(result)[0] == "sum_near_zero"
    assert_right(channel.after(detector(3)))


def test_a_channel_that_starts_in_the_dark_fails_with_the_cause():
    result = Channel("(a - b) / (a + b)").after(detector(1, light=0))
    assert (result.status, codes(result)) == ("failed", ["sum_near_zero"])
    assert "(a + b)" in result.warnings[0].message


def test_a_divisor_that_swings_through_zero_is_no_sum():
    y = simulate(N, RATE, 5, fc_hz=30)
    assert codes(Channel("x / y").after([detector(1)[0], y]))[0] == "sum_near_zero"


def test_a_dark_offset_that_passed_for_light_is_flagged_until_it_is_forgotten():
    channel = Channel(auto_reset=False, memory_s=0.5)
    channel.after(detector(1, light=0, offset=0.01))
    result = channel.after(detector(2))
    assert codes(result)[0] == "sum_near_zero" and "about 0.01" in result.warnings[0].message
    assert "sum_near_zero" not in codes(channel.after(detector(3)))


def test_a_reset_accepts_a_dimmed_laser_but_still_explains_darkness():
    channel = Channel()
    channel.after(detector(1, light=500))
    (finding,) = channel.after(detector(2, light=5)).warnings
    assert finding.code == "sum_near_zero" and "reset the channel" in finding.message
    channel.reset()
    assert_right(channel.after(detector(3, light=5)))
    channel.reset()
    assert codes(channel.after(detector(4, light=0, offset=0.01)))[0] == "sum_near_zero"


def test_a_weak_but_clean_sum_is_not_blamed_for_another_fault():
    rows = detector(1) / 100
    rows[0] = 1e-3 * np.random.default_rng(1).normal(size=N)
    result = Channel().after(rows)
    assert result.status != "ok" and "sum_near_zero" not in codes(result)


def test_a_tenth_of_the_power_is_not_darkness():
    channel = Channel()
    channel.after(detector(1, light=10))
    assert_right(channel.after(detector(2, light=1)))


def test_a_recording_may_end_as_the_shutter_closes():
    rows = np.hstack([detector(1), detector(2, light=0, n=1000)])
    assert_right(Channel().after(rows, complete=True))
    assert Channel().after(rows).status == "unreliable"
    assert codes(Channel().after(detector(2, light=0), complete=True)) == ["sum_near_zero"]


@pytest.mark.parametrize(("row", "name", "share"), [(0, "x", 0.01), (1, "sum", 0.2), (1, "sum", 1)])
def test_clipping_that_the_ratio_hides_is_found_on_the_input(row, name, share):
    rows = detector(1)
    rows[row] = np.minimum(rows[row], np.quantile(rows[row], 1 - share))
    channel = Channel()
    result = channel.after(rows)
    assert "clipping" not in codes(channel.calibrator.result())
    assert result.status == "unreliable"
    percent, _, rest = result.warnings[0].message.partition("% of the samples of the input ")
    assert float(percent) == pytest.approx(100 * share, rel=0.01) and rest.startswith(name)
    with_recent = replace(channel.calibrator.result(), recent=Recent(1, "ok", result.params))
    assert channel.signal.judged(with_recent).recent.status == "unreliable"
    channel.reset()
    assert_right(channel.after(detector(2)))


def test_clipping_is_forgotten_with_the_average():
    clipped = np.maximum(detector(1), 0.9)
    fading = Channel(memory_s=0.25)
    assert codes(fading.after(clipped))[0] == "clipping"
    assert "clipping" not in codes(fading.after(np.abs(detector(2) - 0.9) + 0.9))
    restarting = Channel()
    restarting.after(np.minimum(detector(1) * [[8], [1]], 8.5))
    result = restarting.after(detector(2))
    assert result.epoch > 0
    assert_right(result)


@pytest.mark.parametrize("step", [3e-4, 0.01, 0.1])
def test_a_coarse_converter_is_not_clipping(step):
    rows = detector(1)
    rows[1] = np.rint(rows[1] / step) * step
    assert "clipping" not in codes(Channel().after(rows))


@pytest.mark.parametrize("seed", range(6))
def test_the_size_of_the_blocks_changes_nothing(seed):
    random = np.random.default_rng(seed)
    lights = [*random.choice([0, 0.01, 5, 5], 5), 5]
    rows = np.hstack([detector(seed, light, n=random.integers(2000, 3000)) for light in lights])
    rows = np.minimum(rows, 5.02)
    rows[random.integers(0, 2, 3), random.integers(0, 9000, 3)] = np.nan, np.inf, -np.inf
    original = rows.copy()
    whole, pieces = (Channel(memory_s=[None, 0.2][seed % 2]) for _ in range(2))
    cuts = np.sort(random.integers(0, rows.shape[1], 200))
    samples = whole.signal.push(rows)
    in_pieces = np.concatenate([pieces.signal.push(part) for part in np.split(rows, cuts, axis=1)])
    assert np.array_equal(samples, in_pieces, equal_nan=True)
    assert np.array_equal(rows, original, equal_nan=True)
    whole.calibrator.push(samples)
    result = whole.calibrator.result()
    assert whole.signal.judged(result).warnings == pieces.signal.judged(result).warnings
    assert whole.signal.judged(result).warnings != result.warnings


def test_coarse_levels_of_the_inputs_are_no_repeated_samples_but_held_ones_are():
    x, total = np.round(simulate_quadrant(10 * RATE, RATE, seed=1) / 0.0049)[::2]
    chosen = {"model": "bead", "signal_unit": "ratio"}
    result = livecal.fit(x / total, RATE, **chosen)
    assert result.status == "ok", result.warnings
    assert result.params["fc"].value == pytest.approx(500, abs=3 * result.params["fc"].total)
    fresh = np.random.default_rng(1).random(len(x)) > 0.25
    held = (x / total)[np.maximum.accumulate(np.arange(len(x)) * fresh)]
    assert "repeated_samples" in codes(livecal.fit(held, RATE, **chosen))
