"""An unresolved corner or peak gets longer segments by itself, and nothing else does."""

import numpy as np
import pytest

import livecal
from livecal_drivers.simulated import simulate
from tests.estimation.helpers import assert_flagged, assert_right, codes
from tests.files.helpers import covers, fitted

RATE = 2000
DEFAULT, LONGEST = 1024, 16_384  # bins of 2 Hz, and the power of two within 10 s
SLOW_BEAD = simulate(60 * RATE, RATE, 1, fc_hz=3)
SHARP_PEAK = simulate(60 * RATE, RATE, 2, f0_hz=300, q=200)


def calibrated(samples, model="bead", **chosen):
    calibrator = livecal.Calibrator(RATE, model=model, **chosen)
    calibrator.push(samples)
    return calibrator


def history(samples, model="bead", **chosen):
    calibrator, results = calibrated([], model, **chosen), []
    for piece in np.split(samples, range(1024, len(samples), 1024)):
        calibrator.push(piece)
        results.append(calibrator.result())
    return results


@pytest.mark.parametrize(
    ("samples", "model", "truth"),
    [(SLOW_BEAD, "bead", {"fc": 3}), (SHARP_PEAK, "cantilever", {"f0": 300, "Q": 200})],
)
def test_it_warms_up_until_longer_segments_have_resolved_it(samples, model, truth):
    results = history(samples, model)
    assert {result.status for result in results} == {"warming_up", "ok"}
    assert codes(results[2])[0] == "longer_segments"
    assert_right(results[-1], **truth)
    assert results[-1].found["segment_length"] == results[-1].segment_length > DEFAULT
    assert "longer_segments" in codes(results[-1])
    assert results[-1].to_dict() == calibrated(samples, model).result().to_dict()


@pytest.mark.parametrize(("fc", "lengthened"), [(8.5, True), (40, False)])
def test_a_corner_at_the_edge_of_the_rule_is_lengthened_too(fc, lengthened):
    result = calibrated(simulate(30 * RATE, RATE, 1, fc_hz=fc)).result()
    assert (result.segment_length > DEFAULT) == ("segment_length" in result.found) == lengthened


@pytest.mark.parametrize(("waveform", "model"), [("random_walk", "bead"), ("sine", "cantilever")])
def test_what_no_length_resolves_is_flagged_in_the_end_and_stays_so(waveform, model):
    results = history(simulate(40 * RATE, RATE, 1, waveform=waveform), model)
    assert {(result.segment_length, result.epoch) for result in results} == {(DEFAULT, 0)}
    for result in results[3 * LONGEST // 1024 :]:
        assert_flagged(result, "not_thermal")


def test_gaps_that_leave_no_room_for_longer_segments_end_the_wait():
    calibrator = calibrated([])
    for piece in np.split(SLOW_BEAD, 40):
        calibrator.push(piece)
        calibrator.mark_gap()
    assert_flagged(calibrator.result(), "under_resolved")


@pytest.mark.parametrize(
    "chosen",
    [
        {"segment_length": DEFAULT},
        {"auto_model": False},
        {"method": "closed_form"},
        {"memory_s": 1},
        {"fit_range_hz": (30, 900)},
    ],
)
def test_settings_can_rule_it_out(chosen):
    result = calibrated(SLOW_BEAD, **chosen).result()
    assert result.segment_length == DEFAULT
    assert "longer_segments" not in codes(result)


def test_the_length_outlasts_a_reset_and_other_settings():
    calibrator = calibrated(SLOW_BEAD)
    length = calibrator.segment_length
    assert not calibrator.update(temperature_c=30)
    assert calibrator.update(signal_unit="um")
    calibrator.reset()
    assert calibrator.result().found["segment_length"] == length > DEFAULT
    assert calibrator.update(memory_s=1)
    assert calibrator.segment_length == DEFAULT


def test_a_stiffer_trap_gets_its_short_segments_back():
    calibrator = calibrated(np.append(SLOW_BEAD, simulate(30 * RATE, RATE, 2, fc_hz=100)))
    assert calibrator.segment_length == DEFAULT
    assert "segment_length" not in calibrator.result().found
    assert_right(calibrator.result(), fc=100)


def test_a_recording_is_read_again(tmp_path):
    samples = simulate(2**16 - 1, RATE, 1, fc_hz=3)
    assert_flagged(livecal.fit(samples, RATE, model="bead", auto_model=False), "under_resolved")
    result = livecal.fit(samples, RATE, model="bead")
    assert_right(result, fc=3)
    assert result.found["segment_length"] == result.segment_length
    assert result.settings.segment_length is None

    quick = simulate(len(samples), RATE, 2, fc_hz=100)
    np.savez(tmp_path / "two.npz", quick=quick, slow=samples)
    first, second = fitted(tmp_path / "two.npz", "--model", "bead", "--sample-rate-hz", RATE)
    assert covers(first, "fc", 100)
    assert "segment_length" not in first["found"]
    assert second["params"]["fc"]["value"] == pytest.approx(result.params["fc"].value)


def test_a_recording_that_no_length_resolves_keeps_its_first_result():
    samples = simulate(2**16, RATE, 1, waveform="random_walk")
    result = livecal.fit(samples, RATE, model="bead")
    assert_flagged(result, "not_thermal")
    assert "segment_length" not in result.found
