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
LOG = frozen("recording-0001.jsonl")


def fits(log, channel):
    """A channel's current results, by their place in the stream and the temperature set."""
    return {
        (r["epoch"], r["n_spectra"], r["sample_index"], r["settings"]["temperature_c"]): r
        for r in log
        if r["kind"] == "result" and r["channel"] == channel and r["n_spectra"] and not r["stale"]
    }


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """The results log of a replay."""
    folder = tmp_path_factory.mktemp("replayed")
    source = f"[source]\ndriver = 'replay'\npath = '{RECORDING}'\npaced = false\n"
    with daemons(folder) as start:
        start(f"{source}[recording]\ndirectory = '{folder}'\n").ended()
    (log,) = folder.glob("*.jsonl")
    return [json.loads(line) for line in log.read_text("utf-8").splitlines()]


def test_the_log_reads_and_tells_of_the_gap_the_reset_and_the_change():
    for line in (FROZEN / "recording-0001.jsonl").read_bytes().splitlines():
        ANY_MESSAGE.validate(wire.decode("json", line))
    events = {entry["code"] for entry in LOG if entry["kind"] == "event"}
    assert events >= {"gap", "reset", "settings_changed"}


@pytest.mark.parametrize("channel", ["x", "lever"])
def test_a_replay_gives_the_logged_results(replayed, channel):
    live, again = fits(LOG, channel), fits(replayed, channel)
    assert len(live) > 15
    for place, then in live.items():
        now = again[place]
        assert (now["status"], codes(now)) == (then["status"], codes(then)), place
        assert {key: now["settings"][key] for key in then["settings"]} == then["settings"]
        for name, was in then["params"].items():
            entry = now["params"][name]
            assert entry["value"] == pytest.approx(was["value"], abs=0.01 * was["sigma"], rel=1e-9)
            assert entry["sigma"] == pytest.approx(was["sigma"], rel=1e-3), (place, name)
            assert entry["unit"] == was["unit"]


def test_a_new_log_has_every_field_of_the_old(replayed):
    assert set().union(*map(fields, LOG)) - set().union(*map(fields, replayed)) == set()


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
