"""What the cross-talk that was taken out of a spectrum adds to its result."""

import math
from typing import Any

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.result import Parameter
from livecal.estimation.spectrum.mixing import Mixing
from livecal.physics.quantities import Array
from livecal.text import escaped

_NAMES = ("crosstalk", "crosstalk_reverse")


def widened(
    mixing: Mixing, linear: LinearFit, covariance: Array, unseen: Array
) -> tuple[Array, Array]:
    """The fit's covariance and its shifts for `total`, with the errors of the shares.

    Those enter to second order as well, so each is tried in both directions.
    """

    def shifts(errors: Array) -> Array:
        both_ways = np.vstack([errors, -errors])
        return np.array([linear.shift(mixing.distortion(each, linear.f)) for each in both_ways])

    variances, axes = np.linalg.eigh(mixing.covariance)
    moved = shifts((axes * np.sqrt(variances.clip(min=0))).T)
    third_axis = linear.shift(np.interp(linear.f, mixing.f, mixing.third_axis))
    return covariance + moved.T @ moved / 2, np.vstack([unseen, shifts(mixing.unknown), third_axis])


def parameters(
    mixing: Mixing | None, params: dict[str, Parameter], covariance: list[list[float]]
) -> tuple[dict[str, Parameter], list[list[float]]]:
    """With p and q after the others, of which they are nearly independent."""
    if not (mixing and mixing.covariance.any()):
        return params, covariance
    sigmas = np.sqrt(mixing.covariance.diagonal()).tolist()
    own = zip(_NAMES, mixing.shares.tolist(), sigmas, mixing.unknown.tolist(), strict=True)
    added = {
        name: Parameter(share, sigma, "", total=math.hypot(sigma, unknown))
        for name, share, sigma, unknown in own
    }
    rows = [[0.0] * len(params) + row for row in mixing.covariance.tolist()]
    return params | added, [[*row, 0.0, 0.0] for row in covariance] + rows


def findings(mixing: Mixing, other: str) -> list[Finding]:
    key = mixing.fault or ("crosstalk_symmetric" if mixing.unknown.any() else None)
    return [warning(key, other=escaped(other))] if key else []


def found(mixing: Mixing | None, sample_rate_hz: float) -> dict[str, Any]:
    delay = mixing.delay.samples if mixing else 0
    return {"scan_delay_s": delay / sample_rate_hz} if delay else {}
