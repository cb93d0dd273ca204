"""Any request is either carried out or refused with a reason."""

import json

import msgpack
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from livecal.daemon.serving import requests
from livecal.settings import Settings
from livecal_drivers.simulated import SimulatedSignal
from tests.daemon.harness import bare, bead, daemons
from tests.strategies import changes, quick, values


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
