"""What lies under a cantilever's peak that was found unaided: a floor, 1/f noise, aliases.

Each is looked for well beyond the fit range, where it is plain to see, and joins the model only
if it would move the result.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.fitting.fit import NEGLIGIBLE, Fit, inverse
from livecal.estimation.fitting.likelihood import cold_fit
from livecal.estimation.models.curve import Curve
from livecal.estimation.models.model import Model
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.slow_noise import Flicker
from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.estimation.spectrum.groups import Groups
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE, Selection
from livecal.physics.quantities import Array

_Fit = Callable[[Model, Span], tuple[Fit, float]]

_EVIDENT_Z = 3.0
_FLICKER_BELOW = 0.3  # of f0: on a narrower span 1/f noise is one more floor


def with_background(
    model: Model, spectrum: Spectrum, selection: Selection, groups: Groups
) -> Model:
    """`model` with the parts that it needs over `groups`."""
    span, peak = selection.background_span, selection.peak
    assert span is not None and peak is not None

    def matters(distortion: Array) -> bool:
        """No parameter can move by more sigmas than the root of the distortion's chi-squared."""
        return bool(distortion**2 @ groups.width * spectrum.counts.n_sum > NEGLIGIBLE**2)

    @cache  # the test for aliasing often needs the same two fits as the caller
    def fit(trial: Model, over: Span) -> tuple[Fit, float]:
        groups = selection.grouped(spectrum, over)
        return cold_fit(Curve(trial, groups.quadrature()), groups, spectrum, peak)

    reaches_low = bool(spectrum.f[span[0]] < _FLICKER_BELOW * peak.centre_hz)
    floor = [Floor()] * (model.settings.noise_floor is not False)
    wide = model.variant(*floor, *[Flicker()] * reaches_low)
    try:
        found, _ = fit(wide, span)
        curve = Curve(wide, groups.quadrature())
        if model.settings.aliasing is None and model.sample_rate_hz:
            folded = Curve(wide.variant(aliasing=True), groups.quadrature())
            excess = folded(found.theta) / curve(found.theta) - 1
            if matters(excess) and _shows_aliasing(wide, spectrum, span, fit):
                # Aliases look much like a floor, so a real one beneath them is not ruled out.
                model, curve = model.variant(*floor, aliasing=True), folded
                found, _ = fit(folded.model, span)
    except FitFailed:
        return model
    if not len(curve.noises):
        return model
    thermal = curve.thermal(found.theta.tolist())
    noises = slice(len(wide.names) - len(curve.noises), None)
    amounts, sigmas = found.theta[noises], found.sigma[noises]
    # Judged together: under a broad peak a floor and 1/f noise can each hide behind the other.
    z_squared = amounts @ inverse(found.covariance[noises, noises]) @ amounts
    if z_squared < _EVIDENT_Z**2 or not np.any(amounts > 0):
        return model
    parts = zip(wide.names[noises], amounts, sigmas, curve.noises, strict=True)
    needed = {
        name
        for name, amount, sigma, noise in parts
        if amount > -sigma and matters((amount + sigma) * noise / thermal)
    }
    return model.variant(
        *(part for part in (Floor(), Flicker()) if part.unknowns[0].name in needed)
    )


def _shows_aliasing(model: Model, spectrum: Spectrum, span: Span, fit: _Fit) -> bool:
    """Near the Nyquist frequency aliases double a spectrum, where a filter would cut it off."""
    assert model.sample_rate_hz is not None
    if span[1] >= spectrum.nearest(ANTI_ALIAS_EDGE * model.sample_rate_hz):
        span = span[0], len(spectrum.f)
    plain, folded = (fit(each, span)[1] for each in (model, model.variant(aliasing=True)))
    return plain - folded > _EVIDENT_Z**2 / 2
