"""A recording and a results log of version 1 are still read, and give the same results."""

import json

import numpy as np
import pytest
from nptdms import TdmsFile

from livecal_client import wire
from tests.compatibility.test_schema import ANY_MESSAGE
from tests.compatibility.test_version_1 import fields
from tests.compatibility.traffic import FROZEN, frozen
from tests.daemon.harness import assert_near, codes, daemons, livecal

RECORDING = FROZEN / "recording-0001.tdms"


def fits(log, channel):
    """A channel's current results, by their place in the stream and the temperature set."""
    return {
        (r["epoch"], r["n_spectra"], r["sample_index"], r["settings"]["temperature_c"]): r
        for r in log
        if r["kind"] == "result" and r["channel"] == channel and r["n_spectra"] and not r["stale"]
    }


def replay(path, more=""):
    return f"[source]\ndriver = 'replay'\npath = '{path}'\npaced = false\n{more}\n"


@pytest.fixture(scope="module", params=["recording-0001", "auto-model-0001"])
def logs(request, tmp_path_factory):
    """The results logs of a live run and of its replay."""
    folder = tmp_path_factory.mktemp("replayed")
    with daemons(folder) as start:
        path = FROZEN / f"{request.param}.tdms"
        start(replay(path, f"[recording]\ndirectory = '{folder}'")).ended()
    (log,) = folder.glob("*.jsonl")
    again = [json.loads(line) for line in log.read_text("utf-8").splitlines()]
    return frozen(f"{request.param}.jsonl"), again


@pytest.mark.parametrize(
    ("name", "events"), [("recording-0001", {"gap", "reset"}), ("auto-model-0001", {"reset"})]
)
def test_the_log_reads_and_tells_of_what_happened(name, events):
    log = [
        wire.decode("json", line) for line in (FROZEN / f"{name}.jsonl").read_bytes().splitlines()
    ]
    for entry in log:
        ANY_MESSAGE.validate(entry)
    assert {entry.get("code") for entry in log} >= {*events, "settings_changed"}


@pytest.mark.parametrize("channel", ["x", "lever"])
def test_a_replay_gives_the_logged_results(logs, channel):
    live, again = (fits(log, channel) for log in logs)
    assert len(live) > 15
    for place, then in live.items():
        now = again[place]
        assert (now["status"], codes(now)) == (then["status"], codes(then)), place
        assert {key: now["settings"][key] for key in then["settings"]} == then["settings"]
        assert now["settings"]["auto_model"] == ("auto_model" in then["settings"])
        assert now["found"].keys() == then.get("found", {}).keys()
        for name, was in then["params"].items():
            entry = now["params"][name]
            assert entry["value"] == pytest.approx(was["value"], abs=0.01 * was["sigma"], rel=1e-9)
            assert entry["sigma"] == pytest.approx(was["sigma"], rel=1e-3), (place, name)
            assert entry["unit"] == was["unit"]


def test_a_new_log_has_every_field_of_the_old(logs):
    then, now = (set().union(*map(fields, log)) for log in logs)
    assert then - now == set()


@pytest.mark.parametrize(
    ("stated", "auto_model", "unstated"),
    [
        ("", False, ["hydrodynamics", "diode"]),
        ("auto_model = true", True, ["hydrodynamics", "diode"]),
        ("auto_model = true\nhydrodynamics = false", True, ["diode"]),
    ],
)
def test_an_old_recording_gets_auto_model_only_on_request(tmp_path, stated, auto_model, unstated):
    with daemons(tmp_path) as start:
        daemon = start(replay(RECORDING, f'[channels.x]\nmodel = "bead"\n{stated}'))
        daemon.ended()
        settings = daemon.client.get("x")
    assert settings["temperature_c"] == 24  # so this is after the recorded change
    assert (settings["auto_model"], settings["unstated"]) == (auto_model, unstated)


@pytest.mark.parametrize(
    ("column", "flags", "truth"),
    [
        ("x", ["--model", "bead"], {"fc": 150, "D": 0.46}),
        ("lever", ["--model", "cantilever", "--aliasing"], {"f0": 900, "Q": 12}),
    ],
)
def test_fit_opens_the_recording_whole(column, flags, truth):
    done = livecal("fit", RECORDING, "--column", column, *flags, "--json")
    result, stored = json.loads(done.stdout), TdmsFile.read(RECORDING)["samples"][column][:]
    assert (done.returncode, result["status"], result["sample_rate_hz"]) == (0, "ok", 4000)
    assert f"{np.isfinite(stored).sum():,} samples" in done.stderr  # a row of NaN marks the gap
    assert "file_gaps" in codes(result)
    assert_near(result, **truth)
