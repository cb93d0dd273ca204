import json
import subprocess
import sys

import numpy as np
from scipy.signal import lfilter

from tests.cli import helpers as cli


def bead(n, rate=5000.0, fc=200.0, seed=0):
    """An exactly sampled trapped bead with D = 1 V²/s."""
    decay = np.exp(-2 * np.pi * fc / rate)
    kick = np.sqrt((1 - decay**2) / (2 * np.pi * fc))
    return lfilter([kick], [1, -decay], np.random.default_rng(seed).normal(size=n + 500))[500:]


def run(*arguments):
    return cli.run("fit", *arguments, catch_exceptions=False)


def command(*arguments, **options):
    line = [sys.executable, "-m", "livecal", "fit", *arguments]
    return subprocess.run(line, stdout=subprocess.PIPE, timeout=60, **options)


def fitted(*arguments):
    outcome = run(*arguments, "--json")
    assert outcome.exit_code == 0, outcome.output
    return [json.loads(line) for line in outcome.stdout.splitlines()]


def refusal(*arguments):
    outcome = run(*arguments)
    assert outcome.exit_code == 2, outcome.output
    return outcome.stderr


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def covers(result, name, truth):
    parameter = result["params"][name]
    return result["status"] == "ok" and abs(parameter["value"] - truth) < 4 * parameter["sigma"]
