"""What was stated and what was left open, through configuration, control, recording and replay."""

import json
import tomllib
from pathlib import Path

import pytest

from livecal.daemon.config.loading import parse_config
from livecal.testing import simulated_daemon
from tests.daemon.harness import bead, daemons

BOTH = ["hydrodynamics", "diode"]


def changes_announced(client):
    events = client.status()["recent_events"]
    return [event["message"] for event in events if event["code"] == "settings_changed"]


def logged(folder):
    """The open settings and `hydrodynamics` in the results log, each time that they change."""
    (log,) = folder.glob("*.jsonl")
    states = []
    for entry in map(json.loads, log.read_text("utf-8").splitlines()):
        if settings := entry.get("settings"):
            state = (settings["unstated"], settings["hydrodynamics"])
            states += [] if states[-1:] == [state] else [state]
    return states


def test_only_a_real_change_is_made_and_announced(serve):
    client = serve(bead()).client
    before = client.get("x")
    assert [before[key] for key in (*BOTH, "unstated")] == [False, "none", BOTH]
    client.set("x", before)
    assert (client.get("x"), changes_announced(client)) == (before, [])
    client.set("x", before | {"temperature_c": 25})
    client.set("x", hydrodynamics=False)
    client.set("x", client.get("x"))
    assert client.get("x")["unstated"] == ["diode"]
    client.set("x", hydrodynamics=None)
    assert client.get("x")["unstated"] == BOTH
    client.set("x", client.get("x") | {"hydrodynamics": True})
    assert changes_announced(client) == [
        "temperature_c = 25",
        *(f"hydrodynamics = {value}" for value in ("false", "default", "true")),
    ]


def test_the_output_of_get_configures_another_daemon(serve):
    settings = serve(bead(channel='diode = "none"')).client.get("x")
    assert settings["unstated"] == ["hydrodynamics"]
    with simulated_daemon({"x": settings}) as twin:
        assert twin.client.get("x") == settings


def test_the_simulator_takes_a_channels_ac_coupling():
    tables = tomllib.loads(bead(channel="highpass_hz = 20"))
    del tables["channels"]["x"]["simulate"]
    assert parse_config(tables, "lab.toml", Path()).channels["x"].simulate.highpass_hz == 20


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The folder of a run in which `hydrodynamics` was open, off, on, and open again."""
    folder = tmp_path_factory.mktemp("recorded")
    with daemons(folder) as start:
        daemon = start(bead(more=f"[recording]\ndirectory = '{folder}'\nsamples = true"))
        for value in (False, True, None):
            now = daemon.client.latest("x")["sample_index"]
            daemon.result(lambda result, now=now: result["sample_index"] > now + 2000)
            daemon.client.set("x", hydrodynamics=value)
    return folder


AS_IT_RAN = [(BOTH, False), (["diode"], False), (["diode"], True), (BOTH, False)]


@pytest.mark.parametrize(
    ("table", "states"),
    [
        ("", AS_IT_RAN),
        ('[channels.x]\nmodel = "bead"', AS_IT_RAN),
        ('[channels.x]\nmodel = "bead"\nhydrodynamics = false', [(["diode"], False)]),
    ],
    ids=["no table", "nothing stated", "corrected"],
)
def test_a_replay_keeps_what_was_stated(recorded, serve, tmp_path, table, states):
    assert logged(recorded) == AS_IT_RAN
    (path,) = recorded.glob("*.tdms")
    source = f"[source]\ndriver = 'replay'\npath = '{path}'\npaced = false\n"
    daemon = serve(f"{source}{table}\n[recording]\ndirectory = '{tmp_path}'")
    daemon.ended()
    assert daemon.client.get("x")["auto_model"]
    daemon.stop()
    assert logged(tmp_path) == states
