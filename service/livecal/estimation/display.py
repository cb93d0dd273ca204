"""A spectrum and its fit, reduced to a few hundred points for plotting."""

import numpy as np

from livecal.estimation import binning
from livecal.estimation.report import Analyst
from livecal.estimation.result import SpectrumView
from livecal.estimation.spectrum import Spectrum
from livecal.settings import Settings

_STEP = 0.025  # in ln f


def view_of(settings: Settings, spectrum: Spectrum | None, analyst: Analyst | None) -> SpectrumView:
    unit = f"{settings.signal_unit}^2/Hz"
    if spectrum is None or analyst is None or not np.isfinite(spectrum.power.sum()):
        return SpectrumView(unit, [], [], [], [], [])
    plan, analysis = analyst.plan, analyst.latest
    peak = plan.selection.peak if plan else None
    cuts = binning.edges(spectrum, (0, len(spectrum.f)), peak, _STEP, 1)
    if plan is not None:  # a masked line gets a point of its own, so that it shows
        marks = np.array(plan.selection.masked, dtype=np.intp).ravel()
        cuts = np.union1d(cuts, marks.clip(0, len(spectrum.f)))
    shown = binning.Bins(spectrum, cuts, [])
    points = shown.f.tolist(), shown.means(spectrum).tolist()
    if plan is None or analysis is None or analysis.theta is None or analysis.curve is None:
        return SpectrumView(unit, *points, [], [], [])
    ratio = plan.bins.means(spectrum) / analysis.curve
    residuals = plan.linearised(analysis.theta).shape.in_sigma(ratio, spectrum.counts.n_bin)
    fit = plan.bins.f.tolist(), analysis.curve.tolist(), residuals.tolist()
    return SpectrumView(unit, *points, *fit)
