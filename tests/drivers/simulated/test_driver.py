"""The simulator as a source: blocks, pacing, live changes, faults and refusals."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livecal_drivers.protocol import DriverError
from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate
from livecal_drivers.simulated import driver as driver_module
from livecal_drivers.simulated.tone import Tone

BEAD = SimulatedSignal(fc_hz=500)
LEVER = SimulatedSignal(f0_hz=700, q=40)
EVERYTHING = SimulatedSignal(
    fc_hz=300,
    diode_hz=3000,
    noise_floor=1e-9,
    flicker_noise=1e-6,
    drift=1e-3,
    lines=[[50, 0.01], [1234.5, 0.02]],
    second_f0_hz=2000,
    second_q=20,
    second_diffusion=1,
    drive_hz=17,
    drive_amplitude_nm=100,
    nan_rate=0.001,
)


def opened(signals, **options):
    driver = SimulatedDriver(signals, 1e4, **{"seed": 5, "paced": False, **options})
    driver.open()
    return driver


def take(driver, n):
    blocks = [driver.read().samples]
    while len(blocks) * blocks[0].shape[1] < n:
        blocks.append(driver.read().samples)
    return np.hstack(blocks)[:, :n]


class FakeTime:
    """A clock that moves only when it is slept on."""

    def __init__(self):
        self.now = 1000.0

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.now += seconds + 1e-9


@pytest.fixture
def clock(monkeypatch):
    fake = FakeTime()
    monkeypatch.setattr(driver_module, "time", fake)
    return fake


@pytest.mark.parametrize("block_size", [1, 27, 4097])
def test_a_seed_gives_the_same_samples_at_any_block_size(block_size):
    signals = [BEAD, LEVER, EVERYTHING, SimulatedSignal(waveform="sine")]
    whole = take(opened(signals, stage_of=[2]), 4500)
    np.testing.assert_array_equal(
        take(opened(signals, stage_of=[2], block_size=block_size), 4500), whole
    )


def test_simulate_is_the_first_row_of_a_driver():
    np.testing.assert_array_equal(
        simulate(40_000, 1e4, seed=5, fc_hz=500), take(opened([BEAD, LEVER]), 40_000)[0]
    )
    assert simulate(0, 1e4, fc_hz=500).shape == (0,)


def test_channels_and_unseeded_runs_are_independent():
    assert abs(np.corrcoef(take(opened([BEAD, BEAD]), 100_000))[0, 1]) < 0.03
    assert simulate(1, 1e4, fc_hz=500) != simulate(1, 1e4, fc_hz=500)


def test_paced_blocks_come_when_due(clock):
    driver = opened([BEAD], paced=True, block_size=100)
    blocks = [driver.read() for _ in range(5)]
    assert [b.acquired_at - 1000 for b in blocks] == pytest.approx(
        [0.01, 0.02, 0.03, 0.04, 0.05], abs=1e-6
    )
    assert not any(b.backlog or b.gap_before for b in blocks)


def test_a_late_reader_is_told_the_backlog(clock):
    driver = opened([BEAD], paced=True, block_size=100)
    clock.sleep(0.035)
    assert [driver.read().backlog for _ in range(4)] == [250, 150, 50, 0]


def test_a_reader_later_than_the_buffer_gets_a_counted_gap(clock):
    driver = opened([BEAD], paced=True, block_size=100)
    clock.sleep(60)
    block = driver.read()
    assert (block.gap_before, block.lost_samples, block.backlog) == (True, 599_900, 0)
    assert not driver.read().gap_before


def test_time_spent_closed_is_not_a_backlog(clock):
    driver = opened([BEAD], paced=True)
    driver.read()
    driver.close()
    with pytest.raises(DriverError, match="not open"):
        driver.read()
    clock.sleep(5)
    assert driver.open().realtime
    assert driver.read().backlog == 0


@pytest.mark.parametrize(
    ("signal", "change"),
    [
        (SimulatedSignal(fc_hz=0.01), {"fc_hz": 0.02}),
        (SimulatedSignal(fc_hz=0.01), {"diode_hz": 3000}),
        (SimulatedSignal(f0_hz=5, q=1000), {"q": 500}),
    ],
)
def test_the_position_carries_on_through_a_change(signal, change):
    driver = opened([signal], block_size=2000)
    before = driver.read().samples[0]
    driver.change(0, **change)
    after = driver.read().samples[0]
    assert abs(after[0] - before[-1]) < 1.1 * np.abs(np.diff(before)).max()


def test_a_change_reaches_its_channel_and_no_other():
    driver, unchanged = opened([BEAD, BEAD]), opened([BEAD, BEAD])
    driver.change(0, fc_hz=1000, gain=2)
    samples = take(driver, 200_000)
    assert samples[0].var() == pytest.approx(4 / (2000 * np.pi), rel=0.03)
    np.testing.assert_array_equal(samples[1], take(unchanged, 200_000)[1])
    assert driver.change(0, gain=None, fc_hz=500) == driver.signals[0] == BEAD


def test_a_bead_can_become_a_cantilever():
    driver = opened([BEAD])
    driver.change(0, fc_hz=None, f0_hz=1000, q=5)
    assert take(driver, 200_000).var() == pytest.approx(1 / (1e4 * np.pi), rel=0.05)


@pytest.mark.parametrize("change", [{"gain": 2, "fc_hz": -1}, {"exposure_s": 1}, {"index": None}])
def test_a_refused_change_changes_nothing(change):
    driver = opened([BEAD])
    with pytest.raises(ValueError, match=list(change)[-1]):
        driver.change(0, **change)
    assert driver.signals == (BEAD,)


def test_changes_from_other_threads_land_whole_between_blocks():
    driver = opened([SimulatedSignal(waveform="dead")], block_size=50)
    with ThreadPoolExecutor(2) as pool:
        changes = [pool.submit(driver.change, 0, offset=float(i)) for i in range(200)]
        while not all(change.done() for change in changes):
            assert np.ptp(driver.read().samples) == 0
    assert driver.read().samples[0, 0] == driver.signals[0].offset


def test_converter_faults():
    faults = {"offset": 0.01, "clip": 0.03, "quantisation_step": 0.01, "nan_rate": 0.1}
    samples = simulate(50_000, 1e4, seed=1, fc_hz=500, **faults)
    assert np.isnan(samples).mean() == pytest.approx(0.1, abs=0.005)
    assert np.unique(samples[np.isfinite(samples)]) == pytest.approx(np.arange(-3, 4) / 100)
    assert np.nanmedian(samples) == 0.01


def test_a_dead_channel_holds_its_offset():
    assert set(simulate(99, 1e4, fc_hz=500, waveform="dead", offset=2, noise_floor=1)) == {2}


@pytest.mark.parametrize(("aliasing", "alias"), [(True, 0.2), (False, 0)])
def test_lines_have_their_amplitude_and_alias_only_when_point_sampled(aliasing, alias):
    common = {"seed": 1, "fc_hz": 500, "aliasing": aliasing}
    lines = simulate(10_000, 1e4, lines=[[50, 0.1], [9000, 0.2]], **common)
    amplitudes = np.abs(np.fft.rfft(lines - simulate(10_000, 1e4, **common))) / 5000
    assert amplitudes[[50, 1000]] == pytest.approx([0.1, alias])
    assert amplitudes.sum() == pytest.approx(0.1 + alias)


def test_a_tone_keeps_its_phase_past_a_trillion_samples():
    early, late = np.zeros(9000), np.zeros(9000)
    Tone(37, 1e4, 1).add_to(early, 3)
    Tone(37, 1e4, 1).add_to(late, 10**13 + 3)
    assert late == pytest.approx(early, abs=1e-12)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "give fc_hz for a bead"),
        ({"fc": 500}, "Extra inputs"),
        ({"fc_hz": True}, "valid number"),
        ({"fc_hz": float("nan")}, "finite"),
        ({"fc_hz": 1e7}, "at this sample rate"),
        ({"f0_hz": 500}, "f0_hz needs q"),
        ({"fc_hz": 5, "f0_hz": 500, "q": 2}, "not both"),
        ({"fc_hz": 5, "hydrodynamics": True}, "needs bead_diameter_um"),
        ({"fc_hz": 5, "bead_diameter_um": 1}, "no effect"),
        (
            {"fc_hz": 5, "hydrodynamics": True, "bead_diameter_um": 2, "wall_distance_um": 1},
            "radius",
        ),
        ({"fc_hz": 5, "drive_hz": 3}, "needs drive_amplitude_nm"),
        ({"fc_hz": 5, "lines": [[50, 1]] * 65}, "at most 64"),
    ],
)
def test_impossible_signals_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        simulate(10, 1e4, **params)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(f0=powers_of_ten(-1.9, 5.9), q=powers_of_ten(-3, 7), diffusion=powers_of_ten(-50, 29))
def test_every_accepted_cantilever_stays_at_its_thermal_size(f0, q, diffusion):
    samples = simulate(20_000, 1e4, seed=1, f0_hz=f0, q=q, diffusion=diffusion)
    assert 0.01 < np.abs(samples).max() / np.sqrt(diffusion / (2 * np.pi * f0 * q)) < 7
