import json
from dataclasses import dataclass

import numpy as np
from click.testing import CliRunner
from scipy.signal import lfilter

from livecal.cli.main import main
from livecal_drivers.readers import open_recording


def bead(n, rate=5000.0, fc=200.0, seed=0):
    """An exactly sampled trapped bead with D = 1 V²/s."""
    decay = np.exp(-2 * np.pi * fc / rate)
    kick = np.sqrt((1 - decay**2) / (2 * np.pi * fc))
    return lfilter([kick], [1, -decay], np.random.default_rng(seed).normal(size=n + 500))[500:]


@dataclass
class Loaded:
    names: list
    units: list
    rate: float
    samples: np.ndarray
    gaps: list  # (samples before it, samples lost)
    notices: dict


def load(path, columns=None, rate=None, **options):
    with open_recording(path, **options) as recording:
        chosen = [recording.column(key) for key in columns] if columns else recording.signals
        series = recording.series(chosen, rate)
        chunks = list(series.chunks())
    starts = np.cumsum([0] + [chunk.samples.shape[1] for chunk in chunks])
    return Loaded(
        [column.name for column in chosen],
        [column.unit for column in chosen],
        series.sample_rate_hz,
        np.concatenate([chunk.samples for chunk in chunks], axis=1),
        [(int(at), c.lost_samples) for at, c in zip(starts, chunks, strict=False) if c.gap_before],
        {n.code: n.message for source in (series, *chunks) for n in source.notices},
    )


def run(*arguments):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)], catch_exceptions=False)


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
