"""Seeded property tests: any input is either understood or refused with a reason."""

import json
import math
import re
from contextlib import suppress
from pathlib import Path

import msgpack
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from livecal.daemon.config import tables as config_tables
from livecal.daemon.config.loading import parse_config
from livecal.daemon.config.toml_file import parse_toml
from livecal.daemon.serving import requests
from livecal.errors import ConfigError
from livecal.settings import Settings
from livecal.text import format_measurement
from livecal_drivers.simulated import SimulatedSignal
from tests.daemon.harness import bare, bead, daemons

quick = settings(derandomize=True, max_examples=250, deadline=None, database=None)

WORDS = ["x", "bead", "cantilever", "fit", "ml", "nm", "replay", "nidaq", "127.0.0.1:1", "~", ""]
scalars = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63),
    st.integers(0, 5000),
    st.floats(),
    st.floats(0, 100),
    st.text(max_size=8),
    st.sampled_from(WORDS),
)
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


def changes(model):
    return st.dictionaries(st.sampled_from(list(model.model_fields)), values, max_size=2)


@quick
@given(st.binary(max_size=40) | values.map(lambda value: msgpack.packb({"cmd": value})))
def test_any_bytes_are_a_request_or_refused(body):
    try:
        request = requests.parse(requests.decode(requests.encoding_of(body), body))
    except requests.Refused as refusal:
        assert 0 < len(str(refusal).encode()) < 1000
    else:
        assert request.cmd in ("status", "result", "get", "reset", "pause", "resume", "simulate")


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("fuzz")) as start:
        daemon = start(bead())
        with bare(zmq.REQ, daemon.control) as socket:
            yield daemon, socket


@quick
@given(
    st.fixed_dictionaries({"cmd": st.just("set"), "settings": changes(Settings)})
    | st.fixed_dictionaries({"cmd": st.just("simulate"), "params": changes(SimulatedSignal)})
    | st.fixed_dictionaries(
        {"cmd": st.sampled_from(["get", "reset", "result", "pause", "resume"])},
        optional={"channel": values, "id": values, "v": values},
    )
)
def test_a_running_daemon_carries_out_or_refuses_any_request(live, request_):
    daemon, socket = live
    before = daemon.client.get("x")
    socket.send(json.dumps(request_).encode())
    reply = socket.recv_json()
    assert reply["ok"] or daemon.client.get("x") == before
    assert "internal error" not in reply.get("error", "")
    assert "Traceback" not in daemon.log


TABLES = {
    "source": config_tables.SourceConfig,
    "server": config_tables.ServerConfig,
    "security": config_tables.SecurityConfig,
    "recording": config_tables.RecordingConfig,
    "channels.x": Settings,
    "channels.x.": config_tables.Inputs,
    "channels.x.simulate": SimulatedSignal,
}


@quick
@given(st.sampled_from(list(TABLES)), st.data())
def test_any_values_in_a_configuration_are_taken_or_explained(where, data):
    tables = table = parse_toml(bead())
    for name in filter(None, where.split(".")):
        table = table.setdefault(name, {})
    table.update(data.draw(changes(TABLES[where])))
    try:
        assert list(parse_config(tables, "lab.toml", Path()).channels) == ["x"]
    except ConfigError as error:
        assert re.match(r"lab\.toml: (source|server|security|recording|channels)", str(error))


@quick
@given(st.integers(0, len(bead())), st.integers(0, 12), st.text("[]=\"'\\.,#\n\0 x1é", max_size=4))
def test_any_slip_of_the_keyboard_is_taken_or_explained(at, length, typed):
    text = bead()[:at] + typed + bead()[at + length :]
    with suppress(ConfigError):
        assert parse_config(parse_toml(text), "lab.toml", Path()).channels


@quick
@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1e9))
def test_rounding_keeps_two_figures_of_the_error_bar(value, sigma):
    shown = re.fullmatch(r"\(?(\S+) ± ([\d.]+)(?:\)(e\S+))?", format_measurement(value, sigma))
    shown_value, shown_sigma = (float(shown[n] + (shown[3] or "")) for n in (1, 2))
    assert shown_sigma == pytest.approx(sigma, rel=0.051)
    assert abs(shown_value - value) <= 0.051 * shown_sigma + 4 * math.ulp(value)


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [
        (501.23, 7.91, "501.2 ± 7.9"),
        (501.23, 9.97, "501 ± 10"),
        (29_234, 1040, "29200 ± 1000"),
        (1.834e-5, 1.2e-6, "(1.83 ± 0.12)e-5"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (3.0, 0.0, "3"),
    ],
)
def test_rounding_examples(value, sigma, text):
    assert format_measurement(value, sigma) == text
