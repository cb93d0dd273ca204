"""Effects known to be in the data and missing from the model, whether or not they misfit."""

import numpy as np

from livecal.estimation.health import SampleHealth
from livecal.estimation.plan import Linearised
from livecal.estimation.response import Distortion, effect_in_sigma
from livecal.estimation.result import Finding
from livecal.estimation.shape import Residuals
from livecal.estimation.solution import Solution
from livecal.estimation.spectrum import Counts, Spectrum

_MOST_CLIPPED = 1e-3
_BIAS_PER_CLIPPED = 2.0  # clipping a fraction p of Gaussian noise scales its spectrum by (1 - p)^2
_LARGE_BEAD_UM = 2.5
_CLIPPING = (
    "{:.2%} of the samples sit at the end of the input range. Widen the range, lower the gain, "
    "or centre the signal."
)
_QUANTISATION = (
    "The converter's step ({:.3g}) is coarse for this signal. Raise the gain, choose a smaller "
    "input range, or set noise_floor = true."
)
_HYDRODYNAMICS = "For a bead of {:g} µm the drag depends on frequency. Set hydrodynamics = true."


def of_range(health: SampleHealth | None) -> list[Finding]:
    """Faults so gross that no estimate of their effect can be trusted."""
    findings = []
    if health is not None and health.levels.coarse:
        findings.append(Finding("quantisation", _QUANTISATION.format(health.levels.step)))
    if health is not None and health.clipped_fraction > _MOST_CLIPPED:
        findings.append(Finding("clipping", _CLIPPING.format(health.clipped_fraction)))
    return findings


def of_samples(
    health: SampleHealth | None, linear: Linearised, solution: Solution, spectrum: Spectrum
) -> list[Distortion]:
    if health is None or spectrum.sample_rate_hz is None:
        return []
    model, distortions = linear.response.curve.model, []
    clipped = health.clipped_fraction
    if 0 < clipped <= _MOST_CLIPPED:
        shift = np.zeros_like(solution.theta)
        amplitude = model.names.index("D")
        shift[amplitude] = _BIAS_PER_CLIPPED * clipped * solution.theta[amplitude]
        distortions.append(Distortion("clipping", _CLIPPING.format(clipped), shift))
    if health.levels.step and not health.levels.coarse and not model.floor:
        floor = health.levels.step**2 / (6 * spectrum.sample_rate_hz)  # step^2 / 12, up to Nyquist
        message = _QUANTISATION.format(health.levels.step)
        distortions.append(Distortion("quantisation", message, linear.floor_shift * floor))
    return distortions


def of_hydrodynamics(
    linear: Linearised, solution: Solution, residuals: Residuals, counts: Counts
) -> tuple[list[Distortion], list[Finding]]:
    """A real bead always has them. Only the data can show that this one, simulated, does not.

    A large bead is held to account unless they do, a small one only if they favour it.
    """
    shape = linear.omitted_hydrodynamics
    diameter = linear.response.curve.model.settings.bead_diameter_um
    if shape is None or diameter is None:
        return [], []
    shift, large = linear.hydrodynamic_shift, diameter >= _LARGE_BEAD_UM
    if not large and effect_in_sigma(shift, solution, 2) < 1:
        return [], []
    expected, seen = linear.shape.evidence(shape, residuals, counts.n_bin)
    ruled_out = expected - seen > max(3, expected / 2)
    message = _HYDRODYNAMICS.format(diameter)
    if not ruled_out and (large or seen > max(2, expected / 2)):
        return [Distortion("needs_hydrodynamics", message, shift)], []
    if ruled_out:
        note = f"{message} This spectrum shows no sign of it, so check bead_diameter_um."
        return [], [Finding("needs_hydrodynamics", note, "ok")] if large else []
    size = np.abs(shift / solution.theta)[:2].max()
    note = f"{message} Without it a real bead's values are off by about {size:.1%} beyond sigma."
    return [], [Finding("needs_hydrodynamics", note, "ok")]
