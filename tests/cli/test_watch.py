"""`livecal watch`, as a user meets it."""

import json
import re

from rich.console import Console

from livecal.cli.views.watch import View
from tests.cli.helpers import run, started
from tests.daemon.harness import (
    bead,
    first,
)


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
