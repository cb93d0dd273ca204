"""The parts of an ordinary optical trap, with priors scaled by a rough look at its spectrum."""

import math

import numpy as np

from livecal.estimation.fitting.plan import Plan
from livecal.estimation.models import surroundings
from livecal.estimation.models.part import Part, Prior, Values
from livecal.estimation.models.parts.diode import LOWEST_DIODE_HZ, UsualDiode
from livecal.estimation.models.parts.floor import Floor
from livecal.estimation.models.parts.hydrodynamics import (
    FoundHydrodynamics,
    UnsizedHydrodynamics,
    has_formula,
)
from livecal.estimation.models.parts.slow_noise import Drift, Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import Span, Spectrum
from livecal.physics import drag, spectra
from livecal.physics.quantities import METRES_PER_UNIT, Array, thermal_energy
from livecal.settings import Settings

_PASS_BAND = 0.2  # of the sample rate: anti-alias filters have their corner above this
_STEEP_ABOVE = 1.2  # the lowest corner of such a filter, over the top of the pass band
_HIGHEST_TOP_HZ = 30e3  # beyond this a diode is no longer a simple first-order filter
_FASTEST_CAMERA_HZ = 10e3
_LARGEST_USUAL_UM = 5


def known_size_um(settings: Settings, values: Values) -> float | None:
    """The stated diameter, or for a signal in metres the one that Stokes and Einstein give."""
    if settings.bead_diameter_um or not settings.in_length_units:
        return settings.bead_diameter_um
    diffusion = values["D"] * METRES_PER_UNIT[settings.signal_unit] ** 2
    friction = thermal_energy(surroundings.temperature_c(settings)) / diffusion
    size_um = friction / drag.stokes(0.5e-6, surroundings.fluid(settings).viscosity)
    return min(size_um, _LARGEST_USUAL_UM)  # a wall or a wrong unit can make it far too large


def is_slow(spectrum: Spectrum) -> bool:
    """Whether the samples could be a camera's, or block averages."""
    return (spectrum.sample_rate_hz or math.inf) < _FASTEST_CAMERA_HZ


class BeadParts:
    """Each method gives no part where the user has stated otherwise."""

    def __init__(self, stated: Plan) -> None:
        self._spectrum = spectrum = stated.snapshot
        self._settings = stated.settings
        self.rate = spectrum.sample_rate_hz or 2 * float(spectrum.f[-1])
        self.may_be_camera = is_slow(spectrum)
        self.hindered: FoundHydrodynamics | None = None  # once a fit has shown an excess of drag
        groups = stated.groups
        passed = np.count_nonzero(groups.f <= _PASS_BAND * self.rate)
        used = slice(None if self.may_be_camera else max(passed, 12))
        data = groups.means(spectrum)[used]
        noise = 1 / np.sqrt(groups.width[used] * spectrum.counts.n_sum)
        self.lowest = float((data * (1 + noise)).min())
        # Under a smooth gain the data say only that the floor lies between zero and that level.
        self.usual_floor = Prior(0.35 * self.lowest, 0.35 * self.lowest)
        self.loose_floor = Prior(self.usual_floor.centre, self.lowest)  # beside named parts
        self.rough = _rough_fit(groups.f[used], data, self.lowest)

    def top_hz(self, fc: float) -> float:
        """Up to where a smooth gain can stand for the detector and its electronics."""
        return min(_PASS_BAND * self.rate, max(_HIGHEST_TOP_HZ, 10 * fc))

    def usual(self, values: Values) -> list[Part]:
        """What every model of the search has."""
        parts = [*self._motion(values), *self.slow_noise(values)]
        if self._settings.diode == "fit":
            parts.append(UsualDiode(self._settings.diode_hz, asked_for=True))
        return parts

    def _motion(self, values: Values) -> list[Part]:
        settings = self._settings
        if not (settings.leaves_open("hydrodynamics") and has_formula(settings)):
            return []
        if settings.bead_diameter_um:
            return [self.hindered or FoundHydrodynamics()]
        if size_um := known_size_um(settings, values):
            return [UnsizedHydrodynamics(Prior(0.9 * size_um, 0.3 * size_um))]
        return [UnsizedHydrodynamics()]

    def slow_noise(self, values: Values) -> list[Part]:
        plateau = values["D"] / (math.pi * values["fc"]) ** 2
        highpass_hz = self._settings.highpass_hz or values.get("highpass_hz", 0.0)
        return [kind.usual(plateau, values["fc"], highpass_hz) for kind in (Flicker, Drift)]

    def floor(self, prior: Prior) -> list[Part]:
        stated = self._settings.noise_floor
        return [] if stated is False else [Floor(prior, asked_for=bool(stated))]

    def gain(self, span: Span) -> SmoothGain:
        low, top = self._spectrum.f[[span[0], span[1] - 1]].tolist()
        flat_to_hz = _PASS_BAND * self.rate
        if not self._settings.fit_range_hz:  # a stated range says nothing of where a filter lies
            flat_to_hz = min(top, flat_to_hz)
        steep_hz = _STEEP_ABOVE * flat_to_hz
        gentle_hz = LOWEST_DIODE_HZ if self._settings.leaves_open("diode") else steep_hz
        values = (span[1] - span[0]) * self._spectrum.counts.n_sum
        return SmoothGain((low, top), min(gentle_hz, steep_hz), steep_hz, values)


def _rough_fit(f: Array, data: Array, lowest: float) -> Values:
    """The Lorentzian on a floor that most groups lie near. It ignores what it cannot follow."""
    corners = np.geomspace(f[0], f[-1], 40)[:, None]
    floors = lowest * np.array([0, 0.5, 0.9])[:, None, None]
    shapes = spectra.lorentzian(f, corners, 1)
    diffusion = np.median(np.maximum(data - floors, 0.05 * data) / shapes, axis=-1, keepdims=True)
    misfit = np.minimum(np.abs(np.log(data / (diffusion * shapes + floors))), 1).sum(axis=-1)
    floor, corner = np.unravel_index(np.argmin(misfit), misfit.shape)
    return {"fc": float(corners[corner, 0]), "D": float(diffusion[floor, corner, 0])}
