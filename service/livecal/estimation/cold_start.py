"""The likelihood fit with no previous answer. Trial values come from the data's own range."""

from itertools import product

import numpy as np

from livecal.estimation.binning import Bins, Peak
from livecal.estimation.likelihood import minimise
from livecal.estimation.model import Curve
from livecal.estimation.solution import NoSolution, Solution
from livecal.estimation.spectrum import Spectrum
from livecal.physics.quantities import Array

_STARTS = 4
GOOD_COST_PER_GROUP = 0.75  # a right model costs 0.5 on average


def cold_fit(
    curve: Curve, bins: Bins, spectrum: Spectrum, peak: Peak | None, guess: Array | None = None
) -> tuple[Solution, float]:
    """The best of fits from `guess` (the closed form, if any) and from the best of a grid, with
    its cost."""
    data, weights = bins.means(spectrum), bins.width * spectrum.counts.n_sum
    best: tuple[Solution, float] | None = None
    failure = NoSolution("fit_failed", "The model cannot describe this spectrum. Check the model.")
    starts = _ranked_starts(curve, data, weights, _grid(curve, bins.f, peak))
    for start in starts if guess is None else [guess, *starts]:
        try:
            solution, cost = minimise(curve, data, weights, start)
        except NoSolution as error:
            failure = error
            continue
        if best is None or cost < best[1] - 1e-3:
            best = solution, cost
        if best[0].converged and best[1] < GOOD_COST_PER_GROUP * len(data):
            break
    if best is None:
        raise failure
    return best


def _grid(curve: Curve, f: Array, peak: Peak | None) -> Array:
    """Trial shapes, one a column, with D = 1."""
    settings = curve.model.settings
    shapes: list[tuple[float, ...]]
    if peak is None:
        shapes = [(fc, 1.0) for fc in np.geomspace(f[0] / 2, f[-1], 14)]
    else:
        q = peak.centre_hz / peak.width_hz
        centres = peak.centre_hz * np.exp(np.array([0, -0.3, 0.3, 0.8]) / max(q, 1))
        shapes = list(product(centres, q * np.array([1, 0.2, 0.5, 2]), [1.0]))
    if settings.diode == "fit":
        corners = [*np.geomspace(f[-1] / 27, f[-1], 4), *filter(None, [settings.diode_hz])]
        alphas = [0.25, 0.6] if settings.diode_alpha is None else [min(settings.diode_alpha, 0.9)]
        # A Lorentzian and a diode can trade corners. The trap's is taken to be the lower.
        shapes = [
            (*shape, corner, alpha**2)
            for shape, corner, alpha in product(shapes, corners, alphas)
            if peak is not None or corner > shape[0]
        ]
    return np.array(shapes).T


def _ranked_starts(curve: Curve, data: Array, weights: Array, shapes: Array) -> list[Array]:
    """Each shape gets its best D and noise levels by linear least squares; the best come first."""
    thermal = curve.thermal(list(shapes[:, :, None, None]))
    terms = np.stack(np.broadcast_arrays(thermal, *curve.noises), axis=1)
    design = terms * (np.sqrt(weights) / data)
    norms = np.linalg.norm(design, axis=2, keepdims=True)
    design /= norms
    normal = design @ design.transpose(0, 2, 1) + 1e-9 * np.eye(terms.shape[1])
    amounts = np.linalg.solve(normal, (design @ np.sqrt(weights))[:, :, None])
    amounts = np.maximum(amounts, 1e-6 * np.abs(amounts).max(axis=1, keepdims=True)) / norms
    ratio = data / (amounts * terms).sum(axis=1)
    level = ratio @ weights / weights.sum()
    cost = np.log(level) * weights.sum() - np.log(ratio) @ weights
    amounts = amounts[:, :, 0] * level[:, None]
    starts = np.hstack([shapes.T, amounts[:, 1:]])
    starts[:, len(curve.model.main) - 1] = amounts[:, 0]
    return list(starts[np.argsort(cost)[:_STARTS]])
