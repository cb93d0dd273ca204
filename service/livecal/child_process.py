"""Starts and stops livecal's own child processes. Each ends by itself when its input closes."""

import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

Process = subprocess.Popen[bytes]


def spawn(module: str, default_env: Mapping[str, str] | None = None, **options: Any) -> Process:
    """Runs `module` with this process's import path. `options` are keywords of `Popen`."""
    # In a group of its own, it outlives a Ctrl+C that only interrupts a notebook's cell.
    if sys.platform == "win32":
        flags = options.get("creationflags", 0)
        options["creationflags"] = flags | subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**(default_env or {}), **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        **options,
    )


def stop(process: Process, wait_s: float) -> None:
    """Closes its input, and kills it if it has not ended after `wait_s`."""
    assert process.stdin
    with suppress(OSError):
        process.stdin.close()
    try:
        process.wait(wait_s)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
