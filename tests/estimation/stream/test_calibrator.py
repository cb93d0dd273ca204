"""The calibrator as a stream: chunking, gaps, resets, forgetting, changed settings."""

import gc
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import livecal
from livecal.estimation.choice.survey import SNAPSHOTS_REMEMBERED, Survey
from tests.estimation.helpers import (
    DRIVE,
    RATE,
    assert_flagged,
    assert_right,
    bead,
    calibrated,
    codes,
    lever,
)

EVENTFUL = np.concatenate([bead(2, lines=[[50, 0.02]]), [np.nan], bead(2, 2), bead(3, fc_hz=900)])


def test_warms_up_then_gives_several_results_a_second():
    calibrator = livecal.Calibrator(RATE, model="bead")
    first = calibrator.result().to_dict()
    assert (first["status"], first["params"], first["n_spectra"]) == ("warming_up", {}, 0)
    calibrator.push(bead(5))
    assert calibrator.push(bead(1, 2)) >= 4
    assert_right(calibrator.result(), fc=500, D=1)
    assert livecal.fit(bead(60), RATE, model="bead").segment_length > calibrator.segment_length


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, len(EVENTFUL)), max_size=12), st.sampled_from([None, 2.0]))
def test_neither_chunking_nor_asking_changes_the_answer(cuts, memory_s):
    whole = calibrated(EVENTFUL, memory_s=memory_s)
    pieces = livecal.Calibrator(RATE, model="bead", memory_s=memory_s)
    for piece in np.split(EVENTFUL, sorted(cuts)):
        pieces.push(piece)
        pieces.result()
        pieces.prepare()
    assert whole.epoch == 1
    assert pieces.result().to_dict() == whole.result().to_dict()


def drive_changing(factor, after_s):
    then = DRIVE | {"drive_amplitude_nm": factor * DRIVE["drive_amplitude_nm"]}
    return np.concatenate([bead(after_s, **DRIVE), bead(12 - after_s, 2, **then)])


@pytest.mark.parametrize(
    ("samples", "chosen", "status"),
    [
        (drive_changing(1.3, 5), DRIVE, "unreliable"),
        (drive_changing(0.7, 1.5), DRIVE, "unreliable"),
        (np.append(bead(5, **DRIVE), bead(7, 2)), DRIVE, "failed"),
        (np.append(bead(5), bead(7, 2, lines=[[3e3, 1e-2]])), {"exclude_hz": [[2e3, 4e3]]}, "ok"),
        (np.append(lever(6), lever(6, 2, f0_hz=2010)), {"model": "cantilever"}, "ok"),
    ],
)
def test_settings_changed_before_the_first_spectrum_are_as_if_given(samples, chosen, status):
    updated = calibrated(samples[:100], segment_length=8192)
    updated.update(**chosen)
    updated.push(samples[100:])
    given = calibrated(samples, segment_length=8192, **chosen).result()
    assert updated.result().to_dict() == given.to_dict() and given.status == status


def test_live_fits_agree_with_one_fit_at_the_end():
    samples, chosen = bead(8, diode_hz=5e3, diode_alpha=0.4), {"diode": "fit"}
    live = livecal.Calibrator(RATE, model="bead", **chosen)
    for piece in np.array_split(samples, 40):
        live.push(piece)
        live.result()
    once = livecal.fit(samples, RATE, model="bead", segment_length=live.segment_length, **chosen)
    assert live.result().params == once.params


def test_memory_does_not_grow():
    calibrator = calibrated([], segment_length=256, auto_reset=False)
    rounds = np.split(bead(15), 3)
    tracemalloc.start()
    sizes = []
    for samples in rounds:
        for block in np.array_split(samples, 8):  # each remembered snapshot then has its plan
            calibrator.push(block)
            calibrator.result()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < sizes[0] + 30_000


def test_only_the_last_few_snapshots_are_remembered():
    def surveys():
        gc.collect()
        return sum(type(each) is Survey for each in gc.get_objects())

    before, calibrator = surveys(), calibrated([], segment_length=256)
    for block in np.split(bead(10, noise_floor=1e-8), 4):
        calibrator.push(block)
        calibrator.result()
    assert 0 < surveys() - before <= SNAPSHOTS_REMEMBERED + 2


def test_nonfinite_samples_drop_their_segments_and_are_counted():
    samples = bead()
    clean = calibrated(samples).result()
    samples[[50_000, 50_001, 120_000]] = np.nan, np.inf, -np.inf
    result = calibrated(samples).result()
    assert (result.nonfinite_samples, result.dropped_segments) == (3, 4)
    assert result.n_spectra == clean.n_spectra - 4
    assert_right(result, fc=500, D=1)


def test_a_channel_that_turns_to_nan_does_not_stay_ok():
    calibrator = calibrated(bead())
    calibrator.push(np.full(3 * RATE, np.nan))
    assert_flagged(calibrator.result(), "nonfinite_samples")


def test_no_segment_spans_a_gap():
    calibrator = calibrated(bead(3)[: 4096 * 5 + 100])
    calibrator.mark_gap()
    assert calibrator.samples_to_next_spectrum == calibrator.segment_length
    calibrator.push(bead(5, 2) + 100)
    assert calibrator.epoch == 0
    assert_right(calibrator.result(), fc=500, D=1)


def test_reset_forgets_the_unfinished_segment_too():
    calibrator = calibrated(bead(3) * 50)
    calibrator.reset()
    assert calibrator.result().status == "warming_up"
    calibrator.push(bead(3, 2))
    assert calibrator.result().epoch == 1
    assert calibrator.result().params == calibrated(bead(3, 2)).result().params


def test_update_refits_what_was_gathered_unless_it_cannot():
    calibrator = calibrated(bead())
    before = calibrator.result()
    assert not calibrator.update(fit_range_hz=(100, 5000), bead_diameter_um=1, temperature_c=25)
    after = calibrator.result()
    assert (after.n_spectra, after.epoch) == (before.n_spectra, 0)
    assert "stiffness" in after.params
    assert after.fit_range_hz[1] <= 5000

    with pytest.raises(livecal.SettingsError, match="half the sample rate"):
        calibrator.update(temperature_c=30, fit_range_hz=(15e3, 16e3))
    assert calibrator.settings.temperature_c == 25

    assert calibrator.update(segment_length=1024, fit_range_hz=None)
    assert (calibrator.result().n_spectra, calibrator.epoch) == (0, 1)


def test_a_change_of_model_refits_and_drops_the_old_models_settings():
    calibrator = calibrated(lever(), bead_diameter_um=1)
    assert not calibrator.update(model="cantilever")
    assert calibrator.settings.bead_diameter_um is None
    assert_right(calibrator.result(), f0=2000, Q=30)


def test_spectrum_view_holds_the_fit_over_the_fit_range():
    view = calibrated(bead(), fit_range_hz=(100, 5000)).spectrum()
    assert view.frequency_hz[0] < 100 < view.fit_frequency_hz[0] < view.fit_frequency_hz[-1] < 5000
    measured = np.interp(view.fit_frequency_hz, view.frequency_hz, view.psd)
    assert np.median(measured / view.fit_psd) == pytest.approx(1, abs=0.05)
    assert 0.6 < np.std(view.residual_sigma) < 1.4


WILD = st.sampled_from([0.0, 1e-300, 1e-30, 1.0, 1e30, 1e300, np.nan, np.inf])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(WILD, WILD, st.integers(1, 3000)), min_size=1, max_size=4),
    st.sampled_from(["bead", "cantilever"]),
    st.sampled_from([{}, {"method": "ols"}, {"diode": "fit"}, {"window": "rectangular"}]),
    st.sampled_from([32, 33, 256]),
)
def test_any_samples_give_a_finite_result_and_never_raise(stretches, model, chosen, length):
    calibrator = livecal.Calibrator(RATE, model=model, segment_length=length, **chosen)
    for size, offset, count in stretches:
        with np.errstate(all="ignore"):
            samples = bead(0.15)[:count] * size + offset
        calibrator.push(samples)
        result = calibrator.result()
        json.dumps([result.to_dict(), calibrator.spectrum().to_dict()], allow_nan=False)
        assert result.status == "ok" or codes(result)
