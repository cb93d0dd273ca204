"""The results log, the raw samples, and replaying them."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from nptdms import TdmsFile

from livecal.daemon.recording.run_files import ResultsLog, RunFiles
from livecal.daemon.recording.writer import FileSeries
from livecal.daemon.sources.building import build_source
from livecal.errors import ConfigError
from livecal_drivers.own_recording import OwnRecording
from livecal_drivers.protocol import DriverError
from livecal_drivers.simulated import simulate
from tests.daemon import sabotaged
from tests.daemon.harness import SECOND_CHANNEL, bead, daemons, livecal, numbers
from tests.daemon.in_process import configured

ACTIVE_CHANNEL = '[channels.z]\nmodel = "bead"\nsegment_length = 4096\nstage_nm_per_v = 250\n'
ACTIVE_CHANNEL += "[channels.z.simulate]\nfc_hz = 400\ndrive_hz = 80\ndrive_amplitude_nm = 300\n"
CHANNELS = bead(more=SECOND_CHANNEL + ACTIVE_CHANNEL)


def recording(folder, more="samples = true"):
    return f"\n[recording]\ndirectory = '{folder}'\n{more}\n"


def replay(path, more=""):
    return f"[source]\ndriver = 'replay'\npath = '{path}'\npaced = false\n{more}\n"


def lines(folder, kind):
    texts = [path.read_text("utf-8") for path in sorted(folder.glob("*.jsonl"))]
    entries = [json.loads(line) for text in texts for line in text.splitlines()]
    return [entry for entry in entries if entry["kind"] == kind]


def history(folder, channel):
    """Each distinct fit of a channel, by its place in the stream and its settings."""
    return {
        (r["epoch"], r["n_spectra"], r["sample_index"], json.dumps(r["settings"])): r["params"]
        for r in lines(folder, "result")
        if r["channel"] == channel and r["n_spectra"]
    }


def samples(folder, channel="x"):
    files = sorted(folder.glob("*.tdms"))
    return np.concatenate([TdmsFile.read(path)["samples"][channel][:] for path in files])


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """The folder of a run with a gap, a reset, a pause and changes of settings."""
    home = tmp_path_factory.mktemp("eventful")
    folder, flag = home / "live", home / "flag"
    with daemons(home) as start:
        config = CHANNELS + recording(folder, "samples = true\nrotate_mb = 0.3")
        daemon = start(config, program=sabotaged.program(sabotaged.crashing_driver, flag))
        client = daemon.client

        def go_on():
            now = client.status()["source"]["produced_samples"]
            daemon.result(lambda result: result["sample_index"] > now + 5000, "y")

        go_on()
        client.reset("x")
        go_on()
        flag.touch()
        daemon.event("source_error")
        flag.unlink()
        go_on()
        client.set("x", fit_range_hz=[100, 6000], temperature_c=24)
        client.pause("x")
        go_on()
        client.resume("x")
        client.set("y", segment_length=512)
        go_on()
        go_on()
        client.set("x", temperature_c=26)
    return folder


def test_the_log_has_every_result_with_its_settings_and_every_event(eventful):
    results = [r for r in lines(eventful, "result") if r["channel"] == "x"]
    assert [r["seq"] for r in results] == list(range(1, len(results) + 1))
    assert {r["v"] for r in results} == {1}
    assert [r["settings"]["temperature_c"] for r in (results[0], results[-1])] == [22, 26]
    events = {event["code"] for event in lines(eventful, "event")}
    assert events >= {"reset", "gap", "paused", "settings_changed", "stopping"}


def test_the_files_hold_the_exact_samples_with_a_nan_at_the_gap(eventful):
    files = sorted(eventful.glob("*.tdms"))
    assert len(files) > 2
    assert max(path.stat().st_size for path in files) < 330_000
    for path in (files[0], files[-1]):
        for channel in TdmsFile.read(path)["samples"].channels():
            about = channel.properties
            assert (about["wf_xname"], about["wf_xunit_string"]) == ("Time", "s")
            assert about["wf_increment"] == 1 / 20_000 and 0 < about["wf_samples"] <= len(channel)
    stored = samples(eventful)
    whole = stored[np.isfinite(stored)]
    assert len(stored) == len(whole) + 1
    assert np.array_equal(whole, simulate(len(whole), 20_000, seed=1, fc_hz=500, diffusion=0.46))


@pytest.mark.parametrize(
    "channels", [CHANNELS[CHANNELS.index("[channels") :], ""], ids=["same", "no"]
)
def test_a_replay_gives_the_live_results_with_these_channel_tables(
    eventful, serve, tmp_path, channels
):
    daemon = serve(
        replay(min(eventful.glob("*.tdms"))) + channels + recording(tmp_path / "again", "")
    )
    daemon.ended()
    daemon.stop()
    for channel in "xyz":
        live, again = history(eventful, channel), history(tmp_path / "again", channel)
        assert len(live) > 8
        assert again.keys() >= live.keys()
        for place, params in live.items():
            assert numbers(again[place]) == pytest.approx(numbers(params), rel=1e-3)


def test_a_bead_size_can_be_corrected_afterwards(eventful, serve):
    live = [r for r in lines(eventful, "result") if r["channel"] == "x"][-1]
    table = '[channels.x]\nmodel = "bead"\nbead_diameter_um = 2.0'
    daemon = serve(replay(min(eventful.glob("*.tdms"))) + table)
    params = daemon.ended()["params"]
    assert numbers(params)["fc", "value"] == pytest.approx(live["params"]["fc"]["value"], 1e-3)
    assert params["stiffness"]["value"] == pytest.approx(
        2 * live["params"]["stiffness"]["value"], 1e-3
    )
    assert "apart from bead_diameter_um = 2 (" in daemon.event("recorded_settings")["message"]


def test_the_recorded_commands_can_be_ignored_but_not_the_gaps(eventful, serve):
    table = '[channels.other]\nmodel = "bead"\ninput = "x"\nsegment_length = 2048'
    daemon = serve(replay(min(eventful.glob("*.tdms")), "as_recorded = false") + table)
    result, status = daemon.ended("other"), daemon.client.status()
    assert (result["epoch"], result["segment_length"], result["nonfinite_samples"]) == (0, 2048, 0)
    assert (status["source"]["gaps"], status["channels"]["other"]["skipped_samples"]) == (1, 0)


def test_a_later_file_begins_with_the_settings_then_in_force(eventful):
    last = OwnRecording(max(eventful.glob("*.tdms")))
    assert last.settings["x"]["fit_range_hz"] == [100, 6000]
    assert "fit_range_hz" not in last.configured["x"]


def test_a_replay_does_not_bridge_a_missing_file(eventful, tmp_path):
    one, _, three, *_ = sorted(eventful.glob("*.tdms"))
    for path in (one, three):
        shutil.copy(path, tmp_path)
    pieces = list(OwnRecording(tmp_path / one.name).tape(["x"]).pieces())
    assert [notice.code for notice in pieces[-1].notices] == ["replay_incomplete"]
    assert sum(piece.samples.size for piece in pieces) <= len(TdmsFile.read(one)["samples"]["x"])


def test_fit_reads_a_recording(eventful):
    done = livecal(
        "fit", min(eventful.glob("*.tdms")), "--model", "bead", "--column", "x", "--json"
    )
    assert json.loads(done.stdout)["params"]["fc"]["value"] == pytest.approx(500, rel=0.3)


def test_a_file_cut_off_anywhere_gives_only_true_samples(eventful, tmp_path):
    path = next(p for p in sorted(eventful.glob("*.tdms")) if b'"reset"' in p.read_bytes())
    whole, cut = path.read_bytes(), tmp_path / "cut.tdms"
    true = TdmsFile.read(path)["samples"]["y"][:]
    true = true[np.isfinite(true)]
    at_mark = whole.index(b'"reset"')
    header_end = whole.index(b"TDSm", 1)  # a file cut before this is no recording at all
    lengths = []
    for size in sorted(
        [*range(at_mark - 150, at_mark + 500, 23), *range(9000, len(whole), 20_011)]
    ):
        cut.write_bytes(whole[: max(size, header_end)])
        pieces = OwnRecording(cut).tape(["x", "y"]).pieces()
        found = np.concatenate([[], *(piece.samples[1] for piece in pieces)])
        assert np.array_equal(found, true[: len(found)])
        lengths.append(len(found))
    assert lengths == sorted(lengths)
    assert lengths[-1] > len(true) / 2


def test_a_recording_from_a_later_release_is_refused(eventful, tmp_path):
    whole = min(eventful.glob("*.tdms")).read_bytes()
    version = b"livecal_recording\x03\0\0\0"
    (tmp_path / "new.tdms").write_bytes(whole.replace(version + b"\x01", version + b"\x03"))
    with pytest.raises(DriverError, match="later livecal"):
        OwnRecording(tmp_path / "new.tdms")


def test_a_killed_daemon_leaves_files_that_lack_under_a_second(serve, tmp_path):
    daemon = serve(bead(more=recording(tmp_path / "out")))
    last = daemon.result(lambda result: result["sample_index"] > 35_000)
    daemon.kill()
    assert len(samples(tmp_path / "out")) >= last["sample_index"] - 20_000
    assert lines(tmp_path / "out", "result")[-1]["sample_index"] >= last["sample_index"] - 20_000


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_stops_recording_but_not_calibration(serve, tmp_path):
    program = sabotaged.program(sabotaged.full_disk, "-")
    daemon = serve(bead(more=recording(tmp_path / "out")), program=program)
    status = daemon.status(lambda s: {r["state"] for r in s["recording"].values()} == {"stopped"})
    assert daemon.event("recording_stopped")["level"] == "warning"
    later = daemon.result(lambda r: r["sample_index"] > status["source"]["produced_samples"] + 2000)
    assert later["status"] == "ok"
    assert daemon.client.status()["recording"]["samples"]["unrecorded"] > 0
    assert lines(tmp_path / "out", "result")
    assert np.isfinite(samples(tmp_path / "out")).all()
    assert daemon.stop() == 0


def test_a_stuck_disk_leaves_a_counted_gap_in_the_recording_only(serve, tmp_path):
    flag, folder = tmp_path / "flag", tmp_path / "out"
    flag.touch()
    program = sabotaged.program(sabotaged.stuck_disk, flag)
    daemon = serve(bead(more=recording(folder, "samples = true\nresults = false")), program=program)
    daemon.event("recording_behind")
    flag.unlink()
    stuck_until = daemon.client.status()["source"]["produced_samples"]
    daemon.result(lambda result: result["sample_index"] > stuck_until + 20_000)
    status = daemon.client.status()
    daemon.stop()
    pieces = OwnRecording(min(folder.glob("*.tdms"))).tape(["x"]).pieces()
    assert sum(p.lost_samples for p in pieces) == status["recording"]["samples"]["unrecorded"] > 0
    assert status["channels"]["x"]["dropped_samples"] == status["source"]["gaps"] == 0


def test_an_existing_file_is_never_overwritten(tmp_path):
    (tmp_path / "run-0001.jsonl").write_text("precious")
    events = []
    log = ResultsLog(FileSeries(tmp_path / "run", 1000, "id"), events.append)
    log.add({"kind": "result"})
    log.start()
    log.close(timeout_s=30)
    assert (tmp_path / "run-0001.jsonl").read_text() == "precious"
    assert [event.code for event in events] == ["recording_stopped"]


def test_a_folder_that_cannot_be_written_stops_the_start(serve, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RuntimeError, match=r"exited with 2: .*recording.directory: cannot write"):
        serve(bead(more=recording(tmp_path / "file" / "folder")))


def test_a_folder_that_refuses_files_is_asked_once(tmp_path, monkeypatch):
    """Windows calls such a folder writable, whatever its access list says."""
    config, attempts = configured(bead(more=recording(tmp_path))), []
    source = build_source(config)
    RunFiles(config, source, "id", print)
    assert list(tmp_path.iterdir()) == []

    def refuse(path, *_):
        attempts.append(path)
        assert len(attempts) == 1
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(ConfigError, match="Permission denied"):
        patch.setattr(os, "open", refuse)
        RunFiles(config, source, "id", print)
