"""Faults of the computation and of drivers in general, in real processes."""

import time

import pytest

from livecal_client import WaitTimeout
from livecal_drivers.own_recording import OwnRecording
from tests.daemon import sabotaged
from tests.daemon.harness import SECOND_CHANNEL, assert_balanced, assert_near, bead, codes, first


@pytest.fixture
def flag(tmp_path):
    return tmp_path / "flag"


def test_a_stuck_channel_drops_counted_samples_and_spares_the_other(serve, flag):
    program = sabotaged.program(sabotaged.stuck_channel, flag)
    daemon = serve(bead(more=SECOND_CHANNEL), program=program)
    daemon.result(channel="y")
    events = daemon.client.events("y")
    flag.touch()
    stalled = daemon.result(lambda result: result["stale"], "y")
    assert (stalled["state"], stalled["status"]) == ("stalled", "unreliable")
    status = daemon.client.status()
    assert status["channels"]["y"]["queued_samples"] <= 2 * 20_000 + 400
    assert status["channels"]["x"]["dropped_samples"] == 0
    assert daemon.client.latest("x")["status"] == "ok"
    assert_balanced(status)

    flag.unlink()
    recovered = daemon.result(
        lambda r: r["sample_index"] > status["source"]["produced_samples"], "y"
    )
    assert recovered["status"] == "ok"
    assert_near(recovered, fc=200)
    dropped = daemon.client.status()["channels"]["y"]["dropped_samples"]
    announced = 0
    while announced < dropped:
        announced += first(events, lambda event: event["code"] == "samples_dropped")["samples"]
    assert announced == dropped > 0


def test_a_crashing_channel_says_so_and_starts_again(serve, flag):
    program = sabotaged.program(sabotaged.crashing_channel, flag)
    daemon = serve(bead(more=SECOND_CHANNEL), program=program)
    flag.touch()
    failed = daemon.result(lambda result: result["status"] == "failed", "y")
    assert (codes(failed), failed["params"]) == (["channel_failed"], {})
    other = daemon.result(lambda result: result["sample_index"] > failed["sample_index"] + 5000)
    assert (other["status"], other["epoch"]) == ("ok", 0)
    flag.unlink()
    assert daemon.result(channel="y")["epoch"] >= failed["epoch"] > 0
    assert daemon.log.count("channel_failed") == 1
    assert_balanced(daemon.client.status())


def test_a_silent_driver_makes_results_stale_and_cannot_prevent_stopping(serve, flag):
    daemon = serve(bead(), program=sabotaged.program(sabotaged.stuck_driver, flag))
    daemon.result()
    flag.touch()
    daemon.event("source_stalled")
    stalled = daemon.client.latest("x")
    assert (stalled["state"], stalled["status"], stalled["stale"]) == (
        "stalled",
        "unreliable",
        True,
    )
    flag.unlink()
    assert not daemon.result()["stale"]
    daemon.event("source_restored")
    flag.touch()
    assert daemon.stop() == 0


def test_a_driver_with_a_bug_is_reopened(serve, flag):
    daemon = serve(bead(), program=sabotaged.program(sabotaged.crashing_driver, flag))
    flag.touch()
    assert "ZeroDivisionError" in daemon.event("source_error")["message"]
    daemon.status(lambda status: status["source"]["reopens"] >= 3)
    flag.unlink()
    daemon.result()
    assert daemon.log.count("source_error") == 1


def test_a_source_that_returns_at_another_rate_begins_an_epoch_and_a_file(serve, flag, tmp_path):
    config = bead(more=f"[recording]\ndirectory = '{tmp_path}'\nsamples = true")
    daemon = serve(config, program=sabotaged.program(sabotaged.changing_rate, flag))
    daemon.result()
    flag.touch()
    assert_near(daemon.result(lambda r: r["epoch"] == 1 and r["n_spectra"] > 15), fc=250)
    daemon.stop()
    rates = [OwnRecording(path).sample_rate_hz for path in sorted(tmp_path.glob("*.tdms"))]
    assert rates == [20_000, 10_000]


def test_nothing_but_nan_does_not_keep_an_old_result_fresh(serve):
    daemon = serve(bead())
    daemon.result()
    daemon.client.simulate("x", nan_rate=1.0)
    spoiled = daemon.result(lambda result: result["dropped_segments"] > 0)
    stale = daemon.result(lambda result: result["stale"])
    assert stale["acquired_at"] == spoiled["acquired_at"]
    assert stale["status"] != "ok"


def test_tiny_blocks_and_counts_past_32_bits(serve, flag):
    config = bead(source="block_size = 27").replace("20000", "90000").replace("1024", "8192")
    daemon = serve(config, program=sabotaged.program(sabotaged.long_running, flag))
    result = daemon.result(lambda result: result["sample_index"] > 2**32 + 20_000)
    assert result["sample_index"] == 2**32 - 50_000 + 4096 * (result["n_spectra"] + 1)
    assert_near(result, fc=500, D=0.46)
    assert_balanced(daemon.client.status())


def test_measure_leaves_out_samples_that_wait_in_the_drivers_buffer(serve, flag):
    daemon = serve(bead(), program=sabotaged.program(sabotaged.lagging_reader, flag))
    daemon.result()
    began_at = float(flag.read_text())
    called_at = time.time()
    result = daemon.client.measure("x", "fc", rel_error=0.2)
    first_sample_s = result["sample_index"] / 20_000 - result["duration_s"]
    assert began_at + first_sample_s >= called_at


def test_a_measurement_of_a_clipped_signal_says_why_it_failed(serve):
    daemon = serve(bead(simulate="clip = 0.01"))
    warning = daemon.result(lambda result: result["status"] == "unreliable")["warnings"][0]
    with pytest.raises(WaitTimeout, match=f"status unreliable.*{warning['code']}"):
        daemon.client.measure("x", "fc", rel_error=0.5, timeout=1.5)
