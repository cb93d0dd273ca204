"""A spectrum and its fit, reduced to a few hundred points for plotting."""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from livecal.estimation.diagnosis.checked_fit import CheckedFit, FittedPoints
from livecal.estimation.diagnosis.shape_test import in_sigma
from livecal.estimation.result import SpectrumView
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.groups import Groups, edges
from livecal.estimation.spectrum.selection import Selection
from livecal.estimation.stream.snapshot import Snapshot
from livecal.settings import Settings

_PLOT_STEP = 0.025  # in ln f


def view_of(settings: Settings, spectrum: Spectrum | None, checked: CheckedFit) -> SpectrumView:
    """`checked` is the fit to `spectrum`."""
    unit = f"{settings.signal_unit}^2/Hz"
    if spectrum is None or not np.isfinite(spectrum.power.sum()):
        return SpectrumView(unit, [], [], [], [], [])
    shown = _binned(spectrum, checked.plan.selection if checked.plan else None)
    points = shown.f.tolist(), shown.means(spectrum).tolist()
    return SpectrumView(unit, *points, *_fit_lists(checked.points))


class LaterView:
    """The view of a live result, worked out only if someone asks for it.

    The running spectrum has moved on by then, so it keeps the hundred or so points that were
    fitted. The rest comes from the snapshot, for as long as the calibrator holds that: a list of
    results must not keep whole spectra alive.
    """

    def __init__(self, settings: Settings, snapshot: Snapshot, checked: CheckedFit) -> None:
        self._unit, self._fitted = settings.signal_unit, checked.points
        self._selection = checked.plan.selection if checked.plan else None
        self._snapshot = weakref.ref(snapshot)

    def __call__(self) -> SpectrumView:
        fitted, snapshot = self._fitted, self._snapshot()
        f, psd = (fitted.groups.f, fitted.means) if fitted else (np.empty(0), np.empty(0))
        if snapshot is not None and np.isfinite(snapshot.spectrum.power.sum()):
            shown = _binned(snapshot.spectrum, self._selection)
            unfitted = np.ones(len(shown), dtype=bool)
            if fitted:
                starts, stops = fitted.groups.starts[:, None], fitted.groups.stops[:, None]
                unfitted &= ((shown.stops <= starts) | (shown.starts >= stops)).all(axis=0)
            f = np.append(f, shown.f[unfitted])
            psd = np.append(psd, shown.means(snapshot.spectrum)[unfitted])
        order = f.argsort()
        points = f[order].tolist(), psd[order].tolist()
        return SpectrumView(f"{self._unit}^2/Hz", *points, *_fit_lists(fitted))

    def __reduce__(self) -> tuple[Callable[..., SpectrumView], tuple[Any, ...]]:
        """A weak reference cannot be pickled, so a copy of a result gets the finished view."""
        return SpectrumView, tuple(self().to_dict().values())


def _binned(spectrum: Spectrum, selection: Selection | None) -> Groups:
    peak = selection.peak if selection else None
    cuts = edges(spectrum, (0, len(spectrum.f)), peak, _PLOT_STEP, 1)
    if selection is not None:  # a masked line gets a point of its own, so that it shows
        marks = np.array(selection.masked, dtype=np.intp).ravel()
        cuts = np.union1d(cuts, marks.clip(0, len(spectrum.f)))
    return Groups(spectrum, cuts, [])


def _fit_lists(fitted: FittedPoints | None) -> tuple[list[float], list[float], list[float]]:
    if fitted is None:
        return [], [], []
    with np.errstate(all="ignore"):
        curve = fitted.curve(fitted.theta)
        residuals = in_sigma(fitted.means / curve, fitted.variance / fitted.n_bin)
    return fitted.groups.f.tolist(), curve.tolist(), residuals.tolist()
