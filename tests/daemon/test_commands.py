"""`serve`, `watch`, `ctl` and `init`, as a user meets them."""

import json
import re
import signal
import subprocess
import sys
import urllib.request

import pytest
from click.testing import CliRunner
from rich.console import Console

from livecal.cli.main import main
from livecal.cli.views.watch import View
from livecal.daemon.config.loading import load_config
from livecal_client import Client
from tests.daemon.harness import (
    ANY_PORT,
    PATIENCE_S,
    assert_near,
    bead,
    daemons,
    first,
    livecal,
)

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
FREE_PORTS = ["--publish", ANY_PORT, "--control", ANY_PORT]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("demo")) as start:
        yield start(None)


def run(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), **options)


def started(*arguments, stderr=subprocess.DEVNULL):
    command = [sys.executable, "-m", "livecal", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=stderr, encoding="utf-8")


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


def test_watch_prints_lines_json_or_a_table(demo):
    demo.result()
    watch = ["watch", "--publish", demo.publish]
    assert re.match(r"x  ok .* fc [\d.]+ ± [\d.]+ Hz", run(*watch, "x", "-n", 1).stdout)
    lines = run(*watch, "--json", "-n", 2).stdout.splitlines()
    assert [json.loads(line)["channel"] for line in lines] == ["x", "lever"]
    table = run(*watch, "-n", 2, env={"TTY_COMPATIBLE": "1", "TERM": "xterm"}).stdout
    assert all(word in table for word in ("channel", "lever", "stiffness", "pN/nm"))
    assert run(*watch, "nope").exit_code == 2


def test_the_table_shows_staleness_and_keeps_text_as_text(demo):
    def drawn(view):
        console = Console(width=200)
        with console.capture() as capture:
            console.print(view)
        return capture.get()

    view = View()
    warning = {"code": "c", "message": "[/bold]\x1b[2J"}
    changes = {"channel": "[red]x", "stale": True, "state": "paused", "warnings": [warning]}
    view.take(demo.result() | changes)
    assert all(text in drawn(view) for text in ("[red]x", "ok (paused)", "[/bold]?[2J"))
    view.take(TimeoutError("no answer"))
    assert "daemon gone" in drawn(view)


def test_watch_waits_out_a_restart(serve):
    old = serve(bead())
    with started("watch", "--json", "--publish", old.publish) as watch:
        try:
            results = map(json.loads, watch.stdout)
            assert next(results)["run_id"] == old.run_id
            old.kill()
            silent = run("ctl", "status", "--control", old.control, "--timeout", 0.1)
            assert (silent.exit_code, "livecal serve" in silent.stderr) == (1, True)
            new = serve(bead(), like=old)
            first(results, lambda result: result["run_id"] == new.run_id)
        finally:
            watch.kill()


def test_ctl_reads_values_as_people_type_them(serve):
    daemon = serve(bead())

    def ctl(*words):
        return run("ctl", *words, "--control", daemon.control)

    changes = ["fit-range-hz=100,5000", "exclude_hz=[[49,51]]", "diode=none", "auto_reset=False"]
    settings = json.loads(ctl("set", "x", *changes, "bead_diameter_um=default").stdout)["settings"]
    assert (settings["fit_range_hz"], settings["exclude_hz"]) == ([100, 5000], [[49, 51]])
    assert (settings["auto_reset"], "bead_diameter_um" in settings) == (False, False)
    refused = ctl("set", "x", "temperature_c=298")
    assert (refused.exit_code, "not kelvin" in refused.stderr) == (2, True)
    assert [ctl(*words).exit_code for words in (["set", "x"], ["reset", "x", "y"])] == [2, 2]
    assert ctl("measure", "x", "fc", "--rel-error", 1e-5, "--timeout", 0.5).exit_code == 1


@pytest.mark.parametrize("driver", ["simulated", "nidaq", "replay"])
def test_init_writes_a_valid_file_and_never_overwrites(tmp_path, driver):
    path = tmp_path / "lab.toml"
    assert run("init", path, "--driver", driver).exit_code == 0
    assert run("init", path).exit_code == 2
    assert load_config(path).source.driver == driver
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[rec)", "", path.read_text("utf-8")), "utf-8")
    assert load_config(path).recording.samples  # the lines that are commented out are valid too
