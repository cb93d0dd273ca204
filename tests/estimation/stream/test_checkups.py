"""Results between two checkups: as right as a checked one, and much less work."""

import gc

import numpy as np
import pytest

import livecal
from benchmarks import instruments
from livecal.estimation.diagnosis.checks import Checks
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.stream import schedule
from livecal_drivers.simulated import simulate_together
from tests.estimation.helpers import DRIVE, RATE, assert_flagged, bead, calibrated, codes, lever

TRAP = instruments.trap(4, RATE)
MIXED = simulate_together(
    30 * RATE, RATE, 1, {"fc_hz": 400, "crosstalk": [[1, 0.1]]}, {"fc_hz": 700}
)
CASES = {
    "closed form": (bead(30), {"bead_diameter_um": 1}, {}),
    "ordinary trap": (TRAP.samples(30), TRAP.settings, {}),
    "forgetting": (TRAP.samples(30), TRAP.settings | {"memory_s": 8}, {}),
    "lever on a floor": (lever(30, noise_floor=1e-11), {"model": "cantilever"}, {}),
    "drive": (bead(30, **DRIVE), DRIVE, {}),
    "cross-talk": (MIXED[0], {"crosstalk_from": "y"}, {"partner": MIXED[1]}),
}


def results(samples, settings, beside):
    calibrator = livecal.Calibrator(RATE, **{"model": "bead", **settings})
    for start in range(0, len(samples) - calibrator.hop, calibrator.hop):
        hop = slice(start, start + calibrator.hop)
        calibrator.push(samples[hop], **{name: each[hop] for name, each in beside.items()})
        yield calibrator.result()


@pytest.fixture
def checks_run(monkeypatch):
    spectra, run = [], Checks.run
    monkeypatch.setattr(Checks, "run", lambda *args: spectra.append(args[2]) or run(*args))
    return spectra


@pytest.mark.parametrize("case", CASES)
def test_a_carried_result_is_the_one_that_a_checkup_would_give(case, monkeypatch):
    carried = list(results(*CASES[case]))[20:]
    monkeypatch.setattr(schedule, "_UNCHECKED_SHARE", 0)
    checked = list(results(*CASES[case]))[20:]
    apart, sigmas, totals = [], [], []
    for one, other in zip(carried, checked, strict=True):
        assert (one.n_spectra, one.status) == (other.n_spectra, other.status)
        for name in one.params.keys() & {"fc", "f0", "Q", "D", "stiffness"}:
            mine, theirs = one.params[name], other.params[name]
            apart.append(abs(mine.value - theirs.value) / theirs.sigma)
            sigmas.append(mine.sigma / theirs.sigma)
            totals.append(mine.total / theirs.total)
    # The shares of cross-talk are those of the checkup, and their errors are part of sigma.
    usually, at_most = (0.1, 0.5) if case == "cross-talk" else (0.03, 0.3)
    assert np.mean(apart) < usually and max(apart) < at_most
    assert np.median(sigmas) == pytest.approx(1, abs=0.02)
    assert 0.98 < np.median(totals) < 1.05 and totals != [1] * len(totals)


@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        (lever(40, q=100), lever(8, 2, q=100, f0_hz=2004), "f0"),
        (bead(40), bead(8, 2, fc_hz=525), "fc"),
    ],
)
def test_the_errors_follow_a_small_change_without_waiting(before, after, name, monkeypatch):
    def totals():
        settings = {"model": "bead" if name == "fc" else "cantilever"}
        every = list(results(np.concatenate([before, after]), settings, {}))
        return np.array([result.params[name].total for result in every[-45:]])

    carried = totals()
    monkeypatch.setattr(schedule, "_UNCHECKED_SHARE", 0)
    assert (carried > 0.85 * totals()).all() and carried.max() > 2 * carried[0]


def test_every_spectrum_moves_the_values_though_few_are_checked(checks_run):
    values = [result.params["fc"].value for result in list(results(bead(60), {}, {}))[2:]]
    assert len(set(values)) == len(values) > 280
    assert len(checks_run) < len(values) / 4


def test_after_prepare_a_result_runs_no_checks(checks_run):
    calibrator, waited = calibrated(bead(5), segment_length=8192), []
    for samples in bead(20, 2)[: 90 * calibrator.hop].reshape(90, -1):
        calibrator.result()
        calibrator.prepare()
        before = len(checks_run)
        calibrator.push(samples)
        calibrator.result()
        waited.append(len(checks_run) - before)
    assert len(checks_run) > 10 and not any(waited)


@pytest.mark.parametrize("case", ["ordinary trap", "forgetting", "cross-talk"])
def test_asking_once_gives_the_same_as_asking_always(case):
    samples, settings, beside = CASES[case]
    calibrator = livecal.Calibrator(RATE, **{"model": "bead", **settings})
    *_, last = results(samples, settings, beside)
    used = slice((last.n_spectra + 1) * calibrator.hop)
    calibrator.push(samples[used], **{name: each[used] for name, each in beside.items()})
    assert calibrator.result().to_dict() == last.to_dict()


def test_a_recording_is_checked_whole_unless_it_must_match_a_calibrator(checks_run):
    samples = bead(20)
    whole = livecal.fit(samples, RATE, model="bead")
    n_bin = checks_run[-1].counts.n_bin
    stated = {"segment_length": whole.segment_length}
    live, alike = (
        calibrated(samples, **stated).result(),
        livecal.fit(samples, RATE, model="bead", **stated),
    )
    assert checks_run[-1].counts.n_bin < n_bin
    assert (alike.params, alike.goodness) == (live.params, live.goodness)
    assert alike.params["fc"].value == pytest.approx(whole.params["fc"].value, rel=1e-4)


def test_clipping_is_flagged_with_the_spectrum_that_brings_too_much_of_it():
    def first_flagged():
        flagged = [each for each in results(samples, {}, {}) if "clipping" in codes(each)]
        return next(each.n_spectra for each in flagged if each.status != "ok")

    samples = bead(50)
    rail = samples[: 20 * RATE].max() * 1.01
    samples[20 * RATE :] += 3.5 * samples.std() * np.linspace(0, 1, 30 * RATE)  # a slow drift
    samples = samples.clip(max=rail)
    carried = first_flagged()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_UNCHECKED_SHARE", 0)
        assert carried == first_flagged()


def test_recent_is_renewed_whenever_a_tenth_of_its_span_is_new():
    def renewals(**settings):
        later = list(results(bead(20), {"segment_length": 4096, **settings}, {}))[-90:]
        return len({result.recent.params["fc"].value for result in later})

    assert renewals() == renewals(recent_s=8) == pytest.approx(30, abs=1)  # a hop is 0.1 s
    assert renewals(recent_s=1) == 90


def test_a_failed_fit_leaves_no_spectrum_to_the_garbage_collector():
    noise = np.random.default_rng(1).normal(size=10 * RATE)
    gc.collect()
    gc.disable()
    try:
        assert_flagged(list(results(noise, {"segment_length": 4096}, {}))[-1], "not_thermal")
        kept = sum(type(each) is Spectrum for each in gc.get_objects())
        gc.collect()
        assert kept == sum(type(each) is Spectrum for each in gc.get_objects())
    finally:
        gc.enable()
