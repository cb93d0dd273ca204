"""Every public name, parameter, flag and setting of version 1 still works. More may be added."""

import dataclasses
import json
from pkgutil import resolve_name

import pytest

import livecal
from livecal_drivers.simulated import simulate
from tests.compatibility import interface
from tests.compatibility.traffic import FROZEN
from tests.daemon.harness import daemons

THEN = json.loads((FROZEN / "interface.json").read_text("utf-8"))


def assert_takes_the_same_calls(then, now):
    positions = {name: position for position, (name, _, _) in enumerate(now)}
    for position, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR"):
            assert kind in [kind_now for _, kind_now, _ in now], name
            continue
        _, kind_now, default_now = now[positions[name]]
        assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert kind == "KEYWORD_ONLY" or positions[name] == position, name
        assert default in (default_now, interface.REQUIRED), name
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        assert name in known or kind.startswith("VAR") or default != interface.REQUIRED, name


@pytest.mark.parametrize("name", THEN["python"])
def test_python_names(name):
    then, now = THEN["python"][name], resolve_name(name)
    module, _, path = name.partition(":")
    assert path.partition(".")[0] in resolve_name(module).__all__
    if "signature" in then:
        assert_takes_the_same_calls(then["signature"], interface.signature(now))
    if "bases" in then:
        assert set(then["bases"]) <= {base.__name__ for base in now.__mro__}
    if "fields" in then:
        assert set(then["fields"]) <= {*dir(now), *(f.name for f in dataclasses.fields(now))}


def test_attributes_that_only_instances_have():
    calibrator = livecal.Calibrator(sample_rate_hz=20_000, model="bead")
    calibrator.push(simulate(5000, 20_000, seed=1, fc_hz=500))
    assert {"code", "message"} <= set(dir(calibrator.result().warnings[0]))
    calibrator.push(simulate(50_000, 20_000, seed=2, fc_hz=500))
    assert {"value", "sigma", "unit", "systematic"} <= set(dir(calibrator.result().params["fc"]))
    names = {"settings", "sample_rate_hz", "segment_length", "hop", "epoch", "reset_reason"}
    assert names | {"samples_to_next_spectrum"} <= set(dir(calibrator))


@pytest.mark.parametrize("command", THEN["commands"])
def test_flags(command):
    now = interface.flags(command)
    for flag, then in THEN["commands"][command].items():
        assert set(then["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag] | {"choices": then["choices"]} == then, flag
    added = now.keys() - THEN["commands"][command].keys()
    assert [flag for flag in added if now[flag]["required"]] == []


@pytest.mark.parametrize("table", THEN["configuration"])
def test_configuration_keys_and_their_defaults(table):
    then, now = THEN["configuration"][table], interface.defaults()[table]
    assert [key for key in then if then[key] not in (now[key], interface.REQUIRED)] == []
    assert [key for key in now.keys() - then.keys() if now[key] == interface.REQUIRED] == []


def test_get_returns_every_key_that_it_did(tmp_path):
    with daemons(tmp_path) as start:
        client = start(interface.TWO_MODELS).client
        for channel, then in THEN["get"].items():
            now = client.get(channel)
            assert {key: now[key] for key in then} == then
