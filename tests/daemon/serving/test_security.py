"""Keys, on loopback. Which addresses need them is tested with the configuration."""

import json
import os
from pathlib import Path

import pytest
import zmq
import zmq.auth
from click.testing import CliRunner

from livecal.cli.main import main
from livecal_client import Client, ClientError, DaemonUnavailable
from tests.daemon.harness import bare, bead, daemons, livecal


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("daemon", "alice", "stranger"):
        assert CliRunner().invoke(main, ["keygen", str(folder / name)]).exit_code == 0
    return folder


def secured(keys, more=""):
    table = f"secret_key = '{keys}/daemon.key_secret'\nallowed_clients = ['{keys}/alice.key']"
    return bead(more=f"[security]\n{table}\n{more}")


def credentials(keys, client="alice", server="daemon"):
    return {"server_key": keys / f"{server}.key", "client_key": keys / f"{client}.key_secret"}


@pytest.fixture(scope="module")
def daemon(keys):
    with daemons(keys) as start:
        yield start(secured(keys), client=credentials(keys))


def test_keygen_writes_zeromq_certificates_and_keeps_the_secret_private(keys):
    public, secret = zmq.auth.load_certificate(keys / "alice.key_secret")
    assert zmq.auth.load_certificate(keys / "alice.key") == (zmq.curve_public(secret), None)
    if os.name == "posix":
        assert (keys / "alice.key_secret").stat().st_mode & 0o777 == 0o600
    assert CliRunner().invoke(main, ["keygen", str(keys / "alice")]).exit_code == 2
    assert zmq.auth.load_certificate(keys / "alice.key")[0] == public


def test_a_listed_client_reads_and_controls(daemon, keys):
    assert daemon.result()["status"] == "ok"
    options = ["--server-key", keys / "daemon.key", "--client-key", keys / "alice.key_secret"]
    assert json.loads(livecal("ctl", "status", "--control", daemon.control, *options).stdout)["ok"]


@pytest.mark.parametrize("who", [None, {"client": "stranger"}, {"server": "stranger"}])
def test_others_can_do_neither(daemon, keys, who):
    options = credentials(keys, **who) if who else {}
    with Client(daemon.publish, daemon.control, timeout=0.3, **options) as client:
        with pytest.raises(DaemonUnavailable, match="keys"):
            client.reset("x")
        with pytest.raises(DaemonUnavailable):
            next(client.results("x", timeout=0.2))
    assert daemon.client.latest("x")["epoch"] == 0
    if who == {"client": "stranger"}:
        stranger = zmq.auth.load_certificate(keys / "stranger.key")[0].decode()
        assert stranger in daemon.event("client_refused")["message"]


def test_open_publishing_leaves_control_locked(serve, keys):
    options = credentials(keys) | {"open_publish": True}
    daemon = serve(secured(keys, "open_publish = true"), client=options)
    daemon.result()
    with bare(zmq.SUB, daemon.publish, subscribe=b"json/result/x/") as socket:
        assert json.loads(socket.recv_multipart()[1])["channel"] == "x"
    with Client(control=daemon.control, timeout=0.3) as client, pytest.raises(DaemonUnavailable):
        client.status()


def test_the_wrong_half_of_a_key_is_explained(serve, keys):
    with pytest.raises(RuntimeError, match=r"security.secret_key: .*holds no secret key"):
        serve(secured(keys).replace("daemon.key_secret", "daemon.key"))
    with pytest.raises(ClientError, match="cannot read the key file"):
        Client(server_key=keys / "absent.key", client_key=keys / "alice.key_secret")


def test_a_key_that_this_account_may_not_read_is_explained(keys, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(ClientError, match=r"may not read.*icacls"):
        patch.setattr(Path, "open", refuse)
        Client(**credentials(keys))
