"""A real daemon and the real nidaqmx package, over a device that is made to fail."""

import json

import pytest

from tests.daemon.harness import assert_balanced, assert_near, codes, first

fake = pytest.importorskip("tests.drivers.fake_nidaqmx", reason="nidaqmx is not installed")


def config(rate_hz=20_000, channel="", physical="Dev1/ai0"):
    return f"""
[source]
driver = "nidaq"
sample_rate_hz = {rate_hz}
[channels.x]
model = "bead"
input = "{physical}"
segment_length = 1024
{channel}
"""


@pytest.fixture
def script(tmp_path):
    return tmp_path / "faults.jsonl"


@pytest.fixture
def device(serve, script):
    return lambda text: serve(text, program=(fake.__name__, script))


def clear(script):
    with script.open("a") as file:
        file.write(json.dumps({"clear": True}) + "\n")


def test_each_fault_is_announced_counted_and_survived(device, script):
    daemon = device(config())
    faults = [
        (fake.OVERFLOW, "buffer_overflow", {}),
        (fake.TIMEOUT, "read_timeout", {"partial": 150}),
        (fake.UNPLUGGED, "device_lost", {}),
        (-123456, "source_error", {}),
    ]
    for number, (ni_code, code, options) in enumerate(faults, 1):
        before, results = daemon.result(), daemon.client.results("x")
        fake.append_fault(script, "read", ni_code, **options)
        down = first(results, lambda result: result["state"] == "source_down")
        assert (down["status"], down["stale"], codes(down)[0]) == ("unreliable", True, "stale")
        after = first(results, lambda result: not result["stale"])
        assert (after["status"], after["epoch"]) == ("ok", before["epoch"])
        assert after["sample_index"] - down["sample_index"] > 1024  # a whole new segment
        assert daemon.event(code)["level"] == "error"
        status = daemon.client.status()
        assert (status["source"]["gaps"], status["source"]["reopens"]) == (number, number)
        assert_balanced(status)
    assert daemon.event("gap")["samples"] > 0
    assert_near(after, fc=500, D=0.46)


def test_an_unplugged_device_is_waited_for(device, script):
    daemon = device(config())
    daemon.result()
    fake.append_fault(script, "verify", fake.NO_DEVICE, times=None)
    fake.append_fault(script, "read", fake.UNPLUGGED)
    daemon.event("device_not_found")
    status, cached = daemon.client.status(), next(daemon.client.results("x"))
    assert status["source"]["state"] == status["channels"]["x"]["state"] == "source_down"
    assert "plug it in" in status["source"]["message"]
    assert (cached["status"], cached["stale"]) == ("unreliable", True)
    daemon.client.set("x", temperature_c=25)
    assert daemon.client.latest("x")["stale"]  # a refit is no new measurement
    with pytest.raises(TimeoutError, match="source_down"):
        daemon.client.measure("x", "fc", 0.5, timeout=0.5)
    clear(script)
    assert not daemon.result()["stale"]
    daemon.event("source_restored")


def test_a_device_reserved_at_the_start_is_taken_once_it_is_free(device, script):
    fake.append_fault(script, "commit", fake.RESERVED, times=None)
    daemon = device(config(17_545))
    assert "LabVIEW" in daemon.event("device_reserved")["message"]
    assert daemon.client.latest("x")["state"] == "source_down"
    clear(script)
    assert daemon.result()["epoch"] == 0
    assert daemon.client.status()["source"]["lost_samples"] == 0


def test_the_rate_and_range_that_the_device_really_set_are_used(device):
    stage = 'range_v = 2.5\nstage_input = "Dev1/ai1"\nstage_nm_per_v = 100'
    daemon = device(config(17_545, stage))
    daemon.event("rate_coerced")
    daemon.event("range_coerced")
    result = daemon.result(lambda result: result["n_spectra"] > 0)
    assert result["sample_index"] / result["duration_s"] == pytest.approx(20e6 / 1139)


def test_a_rate_warning_keeps_results_from_being_ok(device, script):
    fake.append_fault(script, "start", 200011)
    daemon = device(config())
    result = daemon.result(lambda result: result["n_spectra"] > 10)
    assert (result["status"], codes(result)[0]) == ("unreliable", "rate_too_high")


def test_a_blocked_read_does_not_delay_stopping(device, script):
    daemon = device(config())
    fake.append_fault(script, "read", fake.TIMEOUT, hang_s=60)
    assert daemon.stop() == 0
    assert "ERROR" not in daemon.log


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"physical": "Dev9/ai0"}, "livecal devices"),
        ({"physical": "Dev1/ai0:3"}, "channels.x.input: must be one input"),
        ({"channel": 'terminal = "floating"'}, "channels.x.terminal: .*'differential'"),
    ],
)
def test_a_wrong_device_or_input_stops_the_start(device, options, words):
    with pytest.raises(RuntimeError, match=f"exited with 2: .*livecal.toml.*{words}"):
        device(config(**options))
