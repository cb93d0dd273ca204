"""Tells the measured spectra in a file from the fits, phases and spare sweeps beside them."""

import math
import re

import numpy as np

from livecal_drivers.readers.columns import Role
from livecal_drivers.readers.labels import words
from livecal_drivers.readers.table import Floats

_FITTED_CURVE = re.compile(r"\b(?:fit|fitted|model)\b")
_NO_POWER = re.compile(r"\b(?:phase|residuals?|std|stdev|sigma|err|errors?|sem|weights?)\b")
_FEWEST_POINTS = 16
_MOST_TURNS = 8  # a curve with four resonances has these
_LEAST_SCATTER = 2e-3  # relative: that of 250,000 averages
_MEDIAN_FOURTH_DIFFERENCE = 0.6745 * math.sqrt(70)  # of noise with unit variance


def has_no_scatter(values: Floats) -> bool:
    """Whether the values were computed. Noise changes direction every few points."""
    logarithms = np.log(values[np.isfinite(values) & (values > 0)])
    if len(logarithms) < _FEWEST_POINTS:
        return False
    steps = np.diff(logarithms)
    directions = np.sign(steps[np.abs(steps) > 1e-6])  # rounding makes steps, but no turns
    turns = np.count_nonzero(np.diff(directions))
    scatter = np.median(np.abs(np.diff(logarithms, 4))) / _MEDIAN_FOURTH_DIFFERENCE
    # A steep spectrum of few points hardly turns either, so there the scatter must tell.
    is_smooth = scatter < _LEAST_SCATTER or len(steps) > 100 * _MOST_TURNS
    return bool(turns <= _MOST_TURNS and is_smooth)


def roles_among_spectra(names: list[str], heads: list[Floats]) -> list[Role]:
    """The role of each column of values.

    If none is a measured spectrum, the likeliest count as signals, so that their fit says why not.
    """
    roles = [_role(words(name), head) for name, head in zip(names, heads, strict=True)]
    if "signal" not in roles:
        best = "other" if "other" in roles else "curve"
        return ["signal" if role == best else role for role in roles]
    # Analysers save the last single sweep beside its average.
    averages = [
        role == "signal" and words(name) in ("average", "averaged")
        for name, role in zip(names, roles, strict=True)
    ]
    return [
        "other" if role == "signal" and any(averages) and not average else role
        for role, average in zip(roles, averages, strict=True)
    ]


def _role(name: str, head: Floats) -> Role:
    if _FITTED_CURVE.search(name) or has_no_scatter(head):
        return "curve"
    if _NO_POWER.search(name) or np.any(head < 0) or np.sum(head > 0) < _FEWEST_POINTS // 2:
        return "other"
    return "signal"
