"""`livecal serve`, as a user meets it."""

import json
import re
import signal
import subprocess
import sys
import urllib.request

import pytest

from livecal_client import Client
from tests.cli.helpers import started
from tests.daemon.harness import ANY_PORT, PATIENCE_S, assert_near, bead, first, livecal

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
FREE_PORTS = ["--publish", ANY_PORT, "--control", ANY_PORT]


def test_the_demo_gives_its_true_values_and_stiffness(demo):
    bead_result, lever = demo.result(), demo.result(channel="lever")
    assert_near(bead_result, fc=500, D=0.46)
    assert_near(lever, f0=13_000, Q=60, D=0.12 * 20**2)
    assert "stiffness" in bead_result["params"].keys() & lever["params"].keys()


def test_serve_prints_where_its_page_is():
    with started(
        "serve", *FREE_PORTS, "--dashboard=127.0.0.1:0", "--until-stdin-closes"
    ) as process:
        url = first(process.stdout, lambda line: "dashboard" in line).split()[-1]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(url, timeout=PATIENCE_S) as page:
            assert b"livecal" in page.read()
    assert process.returncode == 0


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_the_daemon_cleanly(serve, name):
    daemon = serve(bead(source="paced = false"))
    events = daemon.client.events()
    daemon.process.send_signal(getattr(signal, name))
    assert daemon.process.wait(PATIENCE_S) == 0
    first(events, lambda event: event["code"] == "stopping")
    assert "Traceback" not in daemon.log


def test_a_log_that_nobody_reads_does_not_stop_the_daemon():
    arguments = ["serve", *FREE_PORTS, "--no-dashboard", "--json", "--until-stdin-closes"]
    with started(*arguments, stderr=subprocess.PIPE) as process:
        with Client(control=json.loads(process.stdout.readline())["control"], timeout=30) as client:
            client.pause()
            for step in range(150):  # each is logged in over 1,000 characters
                client.set("x", exclude_hz=[[n + 1 / 3, n + step + 1.5] for n in range(64)])
        process.stdin.close()
        assert process.wait(PATIENCE_S) == 0


def test_a_taken_port_is_explained(demo):
    done = livecal("serve", "--no-dashboard", "--publish", ANY_PORT, "--control", demo.control)
    assert done.returncode == 2
    assert re.fullmatch(rf"Error: .*{demo.control}.*already in use.*--control.*\n", done.stderr)


def test_a_missing_configuration_is_explained(tmp_path):
    done = livecal("serve", tmp_path / "absent.toml")
    assert (done.returncode, done.stdout) == (2, "")
    assert "absent.toml: cannot be read" in done.stderr
