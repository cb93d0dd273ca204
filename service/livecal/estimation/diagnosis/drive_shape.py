"""Whether a drive whose amplitude was stated is one steady sine, judged from the bead's spectrum.

Over the thermal spectrum under it, the power that a stage's motion leaves is proportional to
(amplitude times frequency) squared, whatever the trap and the detector. So the bead's harmonics and
sidebands give the stage's. A stage channel needs none of this, since its own peak is measured.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.fitting.fit import NEGLIGIBLE
from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models.curve import curve_at
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.drive import bins_near
from livecal.estimation.spectrum.lines import is_mains
from livecal.estimation.units.driven_peak import DrivenPeak
from livecal.physics.quantities import Array

_HARMONICS = (2, 3, 5, 7, 9)
_SHOWS, _HINT = 4.5, 2.8  # in standard deviations
# The effect is an upper bound: the stated amplitude may well be that of the sine within the motion.
_TOLERABLE = 0.1
_PEAK_BINS, _OUTER_BINS = 3, 3  # that count towards a line's power, and towards its width
_NEIGHBOURS_ALIKE = 1.45  # times the variance of a line's bins, since the taper correlates them
_CENTRED = 0.6  # in bins
_FIRST_SIDEBAND = 4  # in bins from the drive
_SINE_WIDTH = 1 / 3 + 0.01  # the variance of a sine's peak under a Hann window, in bins squared


class DriveFault(NamedTuple):
    finding: Finding
    effect: float  # on the power of the peak, relative
    flagged: bool


def allow_for(peak: DrivenPeak, faults: list[DriveFault]) -> DrivenPeak:
    """With a flag for each large fault, and a variance that holds the small ones."""
    variance, findings = peak.variance, list(peak.findings)
    for finding, effect, flagged in faults:
        if flagged:
            findings.append(finding)
        elif effect * peak.power > NEGLIGIBLE * math.sqrt(peak.variance):
            variance += (effect * peak.power) ** 2
            findings.append(finding.tolerated())
    return replace(peak, variance=variance, findings=findings)


def drive_faults(plan: Plan, theta: Array) -> list[DriveFault]:
    drive_hz = plan.settings.drive_hz
    if not drive_hz:
        return []
    main, _ = _over_thermal(plan, theta, drive_hz)
    if main <= 0:
        return []
    proven = _harmonics(plan, theta, drive_hz, main, _HARMONICS, _SHOWS)
    # The third is the strongest of a triangle or a clipped sine, so a hint of it widens the errors.
    harmonics = proven or _harmonics(plan, theta, drive_hz, main, (3,), _HINT)
    depth = math.hypot(_modulation(plan, theta, drive_hz), _broadening(plan, theta, drive_hz))
    # An odd harmonic moves the turning points by its own size, the second by twice its square.
    odd = math.hypot(*(size for order, size in harmonics.items() if order % 2))
    effects = {
        "drive_shape": (2 * odd + 4 * harmonics.get(2, 0) ** 2, math.hypot(*harmonics.values())),
        "drive_shape.modulated": (2 * depth, depth),
    }
    return [
        DriveFault(warning(key, size=size), effect, sure and effect > _TOLERABLE)
        for (key, (effect, size)), sure in zip(effects.items(), (bool(proven), True), strict=True)
        if effect
    ]


def _over_thermal(plan: Plan, theta: Array, frequency_hz: float) -> tuple[float, float]:
    """The power of a line over the thermal power in one bin there, and its standard deviation."""
    spectrum, near = plan.snapshot, bins_near(plan.snapshot, frequency_hz)
    curve = curve_at(plan.model, spectrum.f[near])
    under, thermal = curve(theta), float(curve.thermal(theta.tolist()).mean())
    weights, n = np.ones(len(under)), spectrum.counts.n_sum
    if spectrum.window == "hann":  # each bin counts by the share of a line that falls into it
        offsets = (spectrum.f[near] - frequency_hz) / spectrum.spacing(frequency_hz)
        shares = (np.sinc(offsets) + (np.sinc(offsets - 1) + np.sinc(offsets + 1)) / 2) ** 2 / 1.5
        weights, n = shares / (shares @ shares), spectrum.counts.n_bin / _NEIGHBOURS_ALIKE
    excess = float(weights @ (spectrum.power[near] * spectrum.scale - under))
    return excess / thermal, math.sqrt(weights**2 @ under**2 / n) / thermal


def _threshold(bins: int, spectrum: Spectrum, z: float = _SHOWS) -> float:
    """In standard deviations, for a sum over so many bins. Its tail is longer than normal."""
    return z + z**2 / 3 / math.sqrt(bins * spectrum.counts.n_sum)


def _is_centred(plan: Plan, theta: Array, frequency_hz: float) -> bool:
    """Whether the line near that frequency lies on it, and is not a neighbour such as mains."""
    spectrum, near = plan.snapshot, bins_near(plan.snapshot, frequency_hz)
    excess = spectrum.power[near] * spectrum.scale - curve_at(plan.model, spectrum.f[near])(theta)
    centre_hz = float(np.average(spectrum.f[near], weights=excess.clip(min=0) ** 2))
    return abs(centre_hz - frequency_hz) < _CENTRED * spectrum.spacing(frequency_hz)


def _harmonics(
    plan: Plan, theta: Array, drive_hz: float, main: float, orders: tuple[int, ...], z: float
) -> dict[int, float]:
    """The stage's amplitudes over the fundamental's, by order. Mains alone is no evidence."""
    sizes = {}
    spectrum = plan.snapshot
    for order in orders:
        with suppress(FitFailed):  # it lies beyond the spectrum
            excess, sigma = _over_thermal(plan, theta, order * drive_hz)
            if excess > _threshold(_PEAK_BINS, spectrum, z) * sigma and _is_centred(
                plan, theta, order * drive_hz
            ):
                sizes[order] = math.sqrt(excess / main) / order
    return {} if all(is_mains(plan.snapshot, order * drive_hz) for order in sizes) else sizes


def _modulation(plan: Plan, theta: Array, drive_hz: float) -> float:
    """The relative swing of the amplitude, from sidebands at one distance on both sides."""
    spectrum, centre = plan.snapshot, plan.snapshot.nearest(drive_hz)
    offsets = np.arange(_FIRST_SIDEBAND, min(centre * 3 // 4, len(spectrum.f) - centre, 4096))
    if spectrum.window != "hann" or not len(offsets):
        return 0.0
    at = np.array([centre - offsets, centre + offsets])
    under = curve_at(plan.model, spectrum.f[at.ravel()])(theta).reshape(at.shape) / spectrum.scale
    peak = float(spectrum.power[bins_near(spectrum, drive_hz)].sum())
    under += 2 * peak / (math.pi * (offsets - 0.5) ** 3) ** 2  # the window's leakage
    excess = spectrum.power[at] - under
    both = (np.cbrt(1 + excess / under) - 1).min(axis=0) * 3 * math.sqrt(spectrum.counts.n_bin)
    return math.sqrt(4 * float(excess.min(axis=0)[both > _SHOWS].sum()) / peak)


def _broadening(plan: Plan, theta: Array, drive_hz: float) -> float:
    """The least swing that would make the peak so much wider than a sine's.

    A still slower swing leaves the width alone, and shows from one segment to the next instead.
    """
    spectrum, near = plan.snapshot, bins_near(plan.snapshot, drive_hz)
    under = curve_at(plan.model, spectrum.f[near])(theta) / spectrum.scale
    excess, bins = spectrum.power[near] - under, np.arange(len(under))
    if spectrum.window != "hann" or not excess.sum() > 0:
        return 0.0
    weights = ((bins - excess @ bins / excess.sum()) ** 2 - _SINE_WIDTH) / excess.sum()
    noise = under * (under + 2 * excess.clip(min=0)) / spectrum.counts.n_sum
    wider = float(weights @ excess)
    shows = wider > _threshold(_OUTER_BINS, spectrum) * math.sqrt(weights**2 @ noise)
    return math.sqrt(wider / 2) if shows else 0.0  # for sidebands two bins away
