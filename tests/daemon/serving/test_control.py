"""The control socket: commands, and requests that must be refused."""

import json

import msgpack
import numpy as np
import pytest
import zmq

from livecal_client import RequestError
from tests.daemon.harness import (
    SECOND_CHANNEL,
    assert_balanced,
    assert_near,
    bare,
    bead,
    daemons,
    first,
)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("control")) as start:
        yield start(bead(more=SECOND_CHANNEL + '[channels.lever]\nmodel = "cantilever"'))


@pytest.fixture
def client(daemon):
    """Leaves the daemon as it found it."""
    client, before = daemon.client, daemon.client.get()
    yield client
    client.resume()
    for name, settings in before.items():
        client.set(name, dict.fromkeys(client.get(name)) | settings)


def ask(daemon, *frames):
    with bare(zmq.REQ, daemon.control) as socket:
        socket.send_multipart(frames)
        return socket.recv()


def test_the_reply_has_the_encoding_of_the_request(daemon):
    assert json.loads(ask(daemon, b' {"cmd": "status", "id": 7.0}\0'))["id"] == 7
    assert json.loads(ask(daemon, b'\xef\xbb\xbf{"cmd": "status"}'))["ok"]
    status = msgpack.unpackb(ask(daemon, msgpack.packb({"cmd": "status"})))
    assert (status["ok"], status["source"]["state"]) == (True, "running")
    assert_balanced(status)


def test_dealers_and_correlating_requesters_are_answered(daemon):
    with bare(zmq.DEALER, daemon.control) as dealer:
        for number in range(100):
            dealer.send_json({"cmd": "get", "channel": "x", "id": number})
        assert {dealer.recv_json()["id"] for _ in range(100)} == set(range(100))
    with bare(zmq.REQ, daemon.control, req_correlate=1, req_relaxed=1) as socket:
        socket.send_json({"cmd": "status"})
        assert socket.recv_json()["ok"]


def setting(**settings):
    return json.dumps({"cmd": "set", "channel": "x", "settings": settings}).encode()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "cannot read"),
        (b"status", "cannot read"),
        (b"[1, 2]", "not a map"),
        (b"\xc1", "cannot read"),
        (b"\x81\x01\x02", "cannot read"),
        (b"\xdd\xff\xff\xff\xff", "cannot read"),
        (b"{}", "cmd is missing"),
        (b'{"cmd": "explode"}', "allowed: status"),
        (b'{"cmd": ["status"]}', "unknown cmd"),
        (b'{"cmd": "status", "v": 2}', "version 1"),
        (b'{"cmd": "status", "id": [1]}', "id must be"),
        (b'{"cmd": "reset", "chanel": "x"}', "no field 'chanel'"),
        (b'{"cmd": "reset", "channel": "z"}', "there are x, y, lever"),
        (b'{"cmd": "reset", "channel": "\\ud800"}', "cannot be printed"),
        (b'{"cmd": "set", "channel": "x"}', "needs settings"),
        (b'{"cmd": "set", "chanel": "x", "memory_s": 5}', "chanel: unknown name"),
        (b'{"cmd": "simulate", "params": {"fc_Hz": 1}}', "did you mean fc_hz"),
        (b'{"cmd": ' + b"[" * 20 + b"]" * 20 + b"}", "limit is 8"),
        (b'{"cmd": ' + b"[" * 30_000 + b"]" * 30_000 + b"}", "nested too deeply"),
        (b'{"cmd": "' + b"a" * 3_000_000 + b'"}', "limit is 65536"),
        (msgpack.packb({"cmd": msgpack.ExtType(1, b"")}), "only maps"),
        (setting(segment_length=2**40), "4194304"),
        (setting(exclude_hz=[[n, n + 1] for n in range(65)]), "at most 64"),
        (setting(temperature_c=float("nan")), "temperature_c"),
        (setting(fit_range_hz=[15_000, 20_000]), "half the sample rate"),
        (setting(stage_nm_per_v=100), "stage_input"),
        (setting(directory="elsewhere"), "unknown name"),
        (setting(self=1), "unknown name"),
        (setting(sample_rate_hz=1), "unknown name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_gets_its_reason(daemon, body, words):
    answer = ask(daemon, body)
    reply = json.loads(answer) if answer.startswith(b"{") else msgpack.unpackb(answer)
    assert reply["ok"] is False
    assert words in reply["error"]
    assert "Traceback" not in daemon.log


def test_a_request_has_one_frame(daemon):
    assert "one frame" in json.loads(ask(daemon, b'{"cmd": "reset"}', b"{}"))["error"]


def test_reset_begins_an_epoch_in_that_channel_only(daemon, client):
    before = daemon.result()
    other_epoch, events = client.latest("y")["epoch"], client.events("x")
    epoch = client.reset("x")["epoch"]
    assert epoch == before["epoch"] + 1 == client.latest("x")["epoch"]
    assert first(events, lambda event: event["code"] == "reset")["epoch"] == epoch
    assert client.latest("y")["epoch"] == other_epoch
    assert client.reset()["channels"]["y"]["epoch"] == other_epoch + 1


def test_a_new_bead_size_range_or_model_refits_the_same_spectrum(daemon, client):
    daemon.result()
    client.pause("x")
    # A refit chooses its masked bands afresh, so it is compared with another refit.
    client.set("x", temperature_c=23)
    before = client.latest("x")
    assert client.set("x", bead_diameter_um=np.float32(2))["new_epoch"] is False
    doubled = client.latest("x")["params"]["stiffness"]["value"]
    assert doubled == pytest.approx(2 * before["params"]["stiffness"]["value"], rel=1e-3)
    client.set("x", fit_range_hz=np.array([100, 5000]))
    assert client.latest("x")["fit_range_hz"][1] <= 5000
    client.set("x", model="cantilever", bead_diameter_um=None)
    after = client.latest("x")
    assert after["model"] == "cantilever"
    for name in ("epoch", "n_spectra", "sample_index", "acquired_at", "stale"):
        assert after[name] == before[name]


def test_a_new_segment_length_begins_an_epoch(daemon, client):
    epoch = client.latest("x")["epoch"]
    reply = client.set("x", segment_length=512.0)
    assert (reply["new_epoch"], reply["epoch"]) == (True, epoch + 1)
    assert daemon.result()["segment_length"] == 512


def test_set_changes_all_or_nothing(client):
    before = client.get()
    with pytest.raises(RequestError, match="temperature_c"):
        client.set("x", bead_diameter_um=3, temperature_c=298)
    with pytest.raises(RequestError, match=r"lever: .*does not apply"):
        client.set(bead_diameter_um=3)
    assert client.get() == before
    client.request("set", temperature_c=30)
    assert {settings["temperature_c"] for settings in client.get().values()} == {30}


def test_pause_holds_the_result_and_resume_adds_to_it(daemon, client):
    daemon.result()
    assert client.pause("x")["state"] == "paused"
    held = client.latest("x")
    assert (held["status"], held["stale"]) == ("ok", True)
    daemon.result(lambda result: result["sample_index"] > held["sample_index"] + 4000, "y")
    assert client.latest("x") == held
    client.resume("x")
    resumed = daemon.result(lambda result: not result["stale"])
    assert resumed["epoch"] == held["epoch"]
    assert resumed["n_spectra"] > held["n_spectra"]
    assert_balanced(client.status())


def test_a_changed_simulator_is_noticed_and_followed(daemon, client):
    before = daemon.result(lambda result: result["n_spectra"] > 20, "y")
    events = client.events("y")
    assert client.simulate("y", fc_hz=900, gain=3)["params"]["fc_hz"] == 900
    assert first(events, lambda event: event["code"] == "auto_reset")["epoch"] > before["epoch"]
    assert_near(client.measure("y", "fc", 0.05), fc=900)


def test_simulate_changes_all_or_nothing(client):
    with pytest.raises(RequestError, match="not both"):
        client.simulate(fc_hz=700)
    assert client.simulate("x")["params"]["fc_hz"] == 500
