"""Measures a photodiode from several beads' spectra, which differ in fc or in the light's power.

One spectrum alone cannot tell a stiff trap's corner from the diode's. Together they can, since
only the diode's stays put. Whatever else shapes them is modelled, or the diode would absorb it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from livecal.diode_curve import DiodeCurve
from livecal.errors import InputError
from livecal.estimation.catalogue import FIT_ERRORS, FitFailed
from livecal.estimation.choice.bead_parts import BeadParts
from livecal.estimation.choice.trial import Trial, from_afar
from livecal.estimation.fitting.fit import Fit
from livecal.estimation.fitting.joint import JointCurve, Member
from livecal.estimation.fitting.likelihood import minimise
from livecal.estimation.fitting.plan import Plan, make_plan
from livecal.estimation.models.part import Part, Prior, Unknown, Values
from livecal.estimation.models.parts.diode import TYPICAL_DIODE, FittedDiode, KnownDiode
from livecal.estimation.models.parts.lowpass import FittedLowpass
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.physics.quantities import Array
from livecal.settings import Settings

# What is usual for each term of the curve, the constant first.
_LN_CORNER = (Prior(math.log(1e4), 0.7), *(Prior(0, size) for size in (0.15, 0.05, 0.02, 0.006)))
_ALPHA_SQUARED = (Prior(0.2, 0.3), *(Prior(0, size) for size in (0.04, 0.015, 0.006, 0.002)))
_FITS_P, _BUMP_SHOWS, _MOST_BUMPS = 2e-3, 4.5, 2
_HIGHEST_BUMP_HZ = 2000  # one higher up would stand in for a wrong converter
_WORST_MISFIT = 3.0  # chi-squared for each degree of freedom
_LOOSEST_CORNER, _WELL_BELOW, _WELL_APART = 0.25, 3, 1.5

_PRICE_OF_A_CUTOFF = 4  # in chi-squared

_POINT, _IDEAL = "point sampling", "an ideal anti-alias filter"
_UNKNOWN = "a filter of unknown shape"
_POLES = {f"a Butterworth filter with {poles} poles": poles for poles in (2, 4, 8)}


class Recorded(NamedTuple):
    settings: Settings  # of its bead and its filters, and with no diode
    spectrum: Spectrum
    power_v: float | None


@dataclass(frozen=True)
class MeasuredDiode:
    curve: DiodeCurve
    converter: str
    trials: list[Trial]  # each recording's own fit under that diode
    chi_squared: float
    freedom: int
    p: float

    @property
    def cost(self) -> float:
        return self.chi_squared - self.freedom


def measure_diode(recordings: Sequence[Recorded]) -> MeasuredDiode:
    """Raises `InputError` where the recordings do not determine it."""
    tried: list[MeasuredDiode] = []
    for converters in _converters_in_turn(recordings):
        rivals = [each for name in converters if (each := _measured(recordings, name))]
        tried += [_likeliest(rivals)] if rivals else []
        if tried and tried[-1].p > _FITS_P:
            break
    best = min(
        tried, key=lambda each: (each.p < _FITS_P, each.chi_squared / each.freedom), default=None
    )
    if best is None or best.chi_squared > _WORST_MISFIT * best.freedom:
        raise InputError(
            "no one diode fits these recordings. Look at each with `livecal fit --plot`, check "
            "that all are from one detector, and give the light's power if it differs between them"
        )
    _check(best)
    return best


def _converters_in_turn(recordings: Sequence[Recorded]) -> list[list[str]]:
    """Those in one list are fitted over the same range, so their likelihoods compare."""
    aliasing = {recording.settings.aliasing for recording in recordings}
    if None not in aliasing:
        return [[_IDEAL if aliasing == {False} else _POINT], [_UNKNOWN]]
    is_filter_stated = any(recording.settings.lowpass_hz for recording in recordings)
    return [[_POINT], [_IDEAL, *(() if is_filter_stated else _POLES)], [_UNKNOWN]]


def _measured(recordings: Sequence[Recorded], converter: str) -> MeasuredDiode | None:
    try:
        with np.errstate(all="ignore"):
            return _Joint(recordings, converter).measure()
    except FIT_ERRORS:
        return None


def _likeliest(rivals: list[MeasuredDiode]) -> MeasuredDiode:
    """The best of them, with errors widened by each rival's chance of being the true one."""
    costs = np.array([r.cost + _PRICE_OF_A_CUTOFF * (r.converter in _POLES) for r in rivals])
    chances = np.exp((costs.min() - costs) / 2)
    best, terms = rivals[int(costs.argmin())], np.array([_terms(r.curve) for r in rivals])
    shifts = terms - _terms(best.curve)
    covariance = best.curve.covariance + (shifts.T * chances / chances.sum()) @ shifts
    return replace(best, curve=best.curve.model_copy(update={"covariance": _rows(covariance)}))


def _terms(curve: DiodeCurve) -> Array:
    return np.array([*curve.ln_corner, *curve.alpha_squared])


def _rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def _check(measured: MeasuredDiode) -> None:
    diode, corners = measured.curve.at(), [trial.values["fc"] for trial in measured.trials]
    corner_error, alpha_error = np.sqrt(np.diagonal(diode.covariance))
    if corner_error > _LOOSEST_CORNER or diode.alpha_squared + 3 * alpha_error > 1:
        raise InputError(
            "these recordings do not determine a diode. If the detector is a slow one, record for "
            "longer, at 50 kS/s or more, include a trap with fc under 1 kHz, and give any filter "
            "with --lowpass-hz and --lowpass-order"
        )
    if _WELL_BELOW * min(corners) > diode.corner_hz and max(corners) < _WELL_APART * min(corners):
        raise InputError(
            f"the traps' corners ({min(corners):.3g} Hz and up) cannot be told from the diode's; "
            "add a recording of a weaker trap or a larger bead"
        )


class _Joint:
    def __init__(self, recordings: Sequence[Recorded], converter: str) -> None:
        self._recordings, self._converter = recordings, converter
        powers = [each.power_v for each in recordings if each.power_v]
        self._range = (min(powers), max(powers)) if powers else None
        self._terms = len(_LN_CORNER) if powers else 1
        self._plans = [self._first_plan(each) for each in recordings]

    def _first_plan(self, recording: Recorded) -> Plan:
        stated = make_plan(recording.spectrum, recording.settings, None)
        parts, spectrum = BeadParts(stated), recording.spectrum
        added = [*parts.usual(parts.rough), TYPICAL_DIODE]
        added += parts.floor(parts.loose_floor)
        model = stated.stated_model.variant(*added, aliasing=self._converter == _POINT)
        span = model.kind.allowed_span(spectrum, model.settings)
        if poles := _POLES.get(self._converter):
            model = model.variant(FittedLowpass(poles, parts.rate), aliasing=True)
        if self._converter == _UNKNOWN:
            top_hz = parts.top_hz(parts.rough["fc"])
            span = span[0], min(span[1], spectrum.span((0, top_hz))[1])
            steep_hz = parts.gain(span).steep_hz
            model = model.variant(SmoothGain((0, top_hz), steep_hz, steep_hz, top_hz * 100))
        start = {**parts.rough, "noise_floor": 0.1 * parts.lowest}
        return from_afar(stated, model, replace(stated.selection, span=span), start)

    def measure(self) -> MeasuredDiode:
        measured = self._fit()
        for _ in range(_MOST_BUMPS):
            bumps = [trial.likeliest_bump for trial in measured.trials]
            is_vibration = [
                bool(z > _BUMP_SHOWS and b.centre_hz < _HIGHEST_BUMP_HZ) for z, b in bumps
            ]
            if not any(is_vibration):
                break
            self._plans = [
                _with(trial.plan, trial.values, *[bump] * wanted, diode=None)
                for trial, (_, bump), wanted in zip(
                    measured.trials, bumps, is_vibration, strict=True
                )
            ]
            measured = self._fit()
        return measured

    def _fit(self) -> MeasuredDiode:
        priors = [*_LN_CORNER[: self._terms], *_ALPHA_SQUARED[: self._terms]]
        gains = {each.name: each for plan in self._plans for each in plan.model.unknowns}
        gains = {name: each for name, each in gains.items() if name.startswith("gain_")}
        shared = [*(Unknown("", None, False, prior) for prior in priors), *gains.values()]
        free = [_with(plan, plan.start or {}, diode=FittedDiode()) for plan in self._plans]
        same_rate = len({each.spectrum.sample_rate_hz for each in self._recordings}) == 1
        members = [
            Member(plan.curve, partial(self._tied, each.power_v, list(gains) if same_rate else []))
            for plan, each in zip(free, self._recordings, strict=True)
        ]
        joint = JointCurve(shared, members)
        own = [dict(plan.model.named(plan.model.vector(plan.start or {}))) for plan in free]
        theta = joint.vector(np.array([each.prior.centre for each in shared if each.prior]), own)
        data = np.concatenate([plan.groups.means(plan.snapshot) for plan in free])
        weights = np.concatenate([plan.groups.width * plan.snapshot.counts.n_sum for plan in free])
        # Precise data would throw the fit about from so rough a start.
        for limit in (300, np.inf):
            fit, _ = minimise(joint, data, np.minimum(weights, limit), theta)
            theta = fit.theta
        if not fit.converged:
            raise FitFailed("fit_failed.unsettled")
        return self._judged(fit, joint.values(theta))

    def _tied(
        self, power_v: float | None, gains: list[str], shared: Array
    ) -> dict[str, tuple[float, Array]]:
        x = math.log(power_v / math.sqrt(math.prod(self._range))) if power_v and self._range else 0
        count, unit = self._terms, np.eye(len(shared))
        corner, alpha = (
            x ** np.arange(count) @ unit[first : first + count] for first in (0, count)
        )
        corner_hz = math.exp(corner @ shared)
        tied = {
            "diode_hz": (corner_hz, corner_hz * corner),
            "alpha_squared": (float(alpha @ shared), alpha),
        }
        return tied | {
            name: (shared[place], unit[place]) for place, name in enumerate(gains, 2 * count)
        }

    def _judged(self, fit: Fit, values: list[dict[str, float]]) -> MeasuredDiode:
        trials = []
        for plan, own in zip(self._plans, values, strict=True):
            diode = KnownDiode(own["diode_hz"], math.sqrt(max(own["alpha_squared"], 0)))
            trials.append(Trial(_with(plan, own, diode=diode)))
        freedom = sum(trial.shape.freedom for trial in trials)
        chi_squared = freedom + sum(trial.excess for trial in trials)
        # Fisher's way of combining the recordings' own tests
        surprise = -2 * sum(math.log(max(trial.residuals.p, 1e-300)) for trial in trials)
        p, count = float(chdtrc(2 * len(trials), surprise)), 2 * self._terms
        smooth = sum(trial.residuals.smooth for trial in trials) / (4 * len(trials))
        inflation = max(chi_squared / freedom, smooth, 1) if p < _FITS_P else 1
        curve = DiodeCurve(
            range_v=self._range,
            ln_corner=tuple(fit.theta[: self._terms].tolist()),
            alpha_squared=tuple(fit.theta[self._terms : count].tolist()),
            covariance=(fit.covariance[:count, :count] * inflation).tolist(),
        )
        return MeasuredDiode(curve, self._converter, trials, chi_squared, freedom, p)


def _with(plan: Plan, start: Values, *added: Part, diode: Part | None) -> Plan:
    """With more parts, and with that diode in place of its own."""
    model = plan.model.without(KnownDiode).variant(diode) if diode else plan.model
    return plan.refitted(model.variant(*added), plan.selection, start)
