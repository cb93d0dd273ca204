"""`livecal watch`, as a user meets it."""

import json
import re

from rich.console import Console

from livecal.cli.views.watch import View, print_lines
from livecal_client import Message
from tests.cli.helpers import run, started
from tests.compatibility.traffic import frozen
from tests.daemon.harness import bead, first


def test_watch_prints_lines_json_or_a_table(demo):
    demo.result()
    watch = ["watch", "--publish", demo.publish]
    assert re.match(r"x  ok .* fc [\d.]+ ± [\d.]+ Hz", run(*watch, "x", "-n", 1).stdout)
    lines = run(*watch, "--json", "-n", 2).stdout.splitlines()
    assert [json.loads(line)["channel"] for line in lines] == ["x", "lever"]
    table = run(*watch, "-n", 2, env={"TTY_COMPATIBLE": "1", "TERM": "xterm"}).stdout
    assert all(word in table for word in ("channel", "lever", "stiffness", "pN/nm"))
    assert run(*watch, "nope").exit_code == 2


def drawn(view):
    console = Console(width=200)
    with console.capture() as capture:
        console.print(view)
    return capture.get()


def test_total_and_found_are_shown_where_the_daemon_sends_them(capsys):
    old = frozen("replies.jsonl")[1]["result"]
    old["params"] = {"fc": {"value": 501.23, "sigma": 7.9, "unit": "Hz"}}
    new = old | {"params": {"fc": old["params"]["fc"] | {"total": 11.0}}}
    new["found_text"] = "[red]aliasing\x1b"
    view = View()
    view.take(old)
    assert "501.2 ± 7.9 Hz" in drawn(view) and "found" not in drawn(view)
    view.take(new)
    assert re.search(r"(?s)501 ± 11 Hz +7\.9.*x found: \[red\]aliasing\?", drawn(view))
    print_lines(map(Message, (old, new, new)), None, as_json=False)
    lines = capsys.readouterr().out.splitlines()
    assert ["501 ± 11 Hz" in line for line in lines] == [False, True, True]
    assert [line.endswith("found: [red]aliasing?") for line in lines] == [False, True, False]


def test_the_table_shows_recent_values_and_what_was_left_out():
    result, view = frozen("replies.jsonl")[1]["result"], View()
    result["params"] = {"fc": {"value": 501.2, "sigma": 2.0, "total": 2.0, "unit": "Hz"}}
    fc = {"value": 530.0, "sigma": 80.0, "total": 90.0, "unit": "Hz"}
    recent = {"duration_s": 3.07, "status": "warming_up", "params": {"fc": fc}}
    view.take(result | {"stale": False, "recent": recent, "disturbed_segments": 4})
    assert "x, last 3.1 s: fc 530 ± 90 Hz (warming_up)" in drawn(view)
    assert "4 left out" in drawn(view)


def test_inputs_modes_and_unsaved_or_lost_changes_are_shown(capsys):
    status, result = (frozen("replies.jsonl")[0], frozen("replies.jsonl")[1]["result"])
    f0 = {"value": 81_000.0, "sigma": 20.0, "unit": "Hz"}
    result["modes"] = [{"number": 2, "status": "unreliable", "params": {"f0": f0}, "warnings": []}]
    result["inputs"] = {"temperature_c": 22.0, "fluid": "air"}
    changed = status | {"can_save": True, "channels": {"x": {"unsaved": {"length_um": 450.0}}}}
    messages = [changed, result, status | {"run_id": "new"}, result | {"run_id": "new"}]
    both = ["mode 2: f0 81000 ± 20 Hz (unreliable)", "inputs: temperature_c = 22, fluid = air"]
    unsaved, lost = "length_um = 450. `livecal ctl save`", "x lost its unsaved changes: length_um"
    view, tables = View(), []
    for message in messages:
        view.take(message)
        tables.append(drawn(view))
    assert all(text in tables[1] for text in [*both, unsaved]) and "lost" not in tables[1]
    assert all(text in tables[3] for text in [lost, ", changes lost"]) and unsaved not in tables[3]
    print_lines(map(Message, messages), None, as_json=False)
    printed = capsys.readouterr()
    assert [printed.out.count(text) for text in both] == [2, 1]
    assert [printed.err.count(text) for text in (unsaved, lost)] == [1, 1]


def test_the_table_shows_staleness_and_keeps_text_as_text(demo):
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
