"""A spectrum model, composed from the settings: motion, filters, folding, then added noise."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from livecal.estimation import conditions
from livecal.estimation.binning import Quadrature
from livecal.physics import detection, spectra
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings

_DERIVATIVE_STEP = 1e-6
_NOISE_SLOPES = {"noise_floor": 0, "flicker": 1, "drift": 2}
# A blurred spectrum oscillates from image to image, so more of them must be summed outright.
_BLURRED_ALIAS_PAIRS = 24


@dataclass(frozen=True)
class Model:
    settings: Settings
    sample_rate_hz: float | None
    floor: bool = False
    flicker: bool = False  # 1/f noise under a cantilever's peak; fitted but not reported
    drift: bool = False  # 1/f^2 noise; fitted only to name a misfit

    @cached_property
    def main(self) -> list[str]:
        return ["fc", "D"] if self.settings.model == "bead" else ["f0", "Q", "D"]

    @cached_property
    def names(self) -> list[str]:
        """The order of the parameters in every vector `theta`."""
        diode = ["diode_hz", "alpha_squared"] if self.settings.diode == "fit" else []
        noises = ["noise_floor"] * self.floor + ["flicker"] * self.flicker + ["drift"] * self.drift
        return self.main + diode + noises

    @cached_property
    def positive(self) -> np.ndarray:
        """The others are left free to cross zero, since a bound would falsify their errors."""
        return np.array([name in (*self.main, "diode_hz") for name in self.names])

    @cached_property
    def aliased(self) -> bool:
        return self.settings.aliased and self.sample_rate_hz is not None

    @cached_property
    def has_closed_form(self) -> bool:
        parts = set(self.settings.parts_without_closed_form) - {"noise_floor"}
        return not (parts or self.floor or self.flicker or self.drift)

    def variant(self, **changes: Any) -> Self:
        """The same model under other settings, which are not validated."""
        return replace(self, settings=self.settings.model_copy(update=changes))

    def filter_gain(self, f: Array) -> Array:
        """Power gain of the filters that are known, not fitted."""
        settings, gain = self.settings, np.ones_like(f)
        if settings.diode == "fixed":
            assert settings.diode_hz is not None and settings.diode_alpha is not None
            gain *= detection.diode_gain(f, settings.diode_hz, settings.diode_alpha**2)
        if settings.lowpass_hz:
            gain *= detection.lowpass_gain(f, settings.lowpass_hz, settings.lowpass_order)
        if settings.exposure_s:
            gain *= detection.blur_gain(f, settings.exposure_s)
        return gain


class Curve:
    """A model's mean over each group of bins, with all that no parameter changes done once."""

    def __init__(self, model: Model, quadrature: Quadrature) -> None:
        self.model = model
        settings, rate = model.settings, model.sample_rate_hz
        f, weights = quadrature.f, quadrature.weights
        groups = f.shape[1]
        self.noises = [
            (weights / f ** _NOISE_SLOPES[name]).sum(axis=0)
            for name in model.names
            if name in _NOISE_SLOPES
        ]
        self._bead: spectra.AliasedLorentzian | spectra.Hydrodynamics | None = None
        if model.aliased and rate is not None:
            if set(settings.parts_without_closed_form) <= {"noise_floor"}:
                self._bead = spectra.AliasedLorentzian(f, rate)
            else:
                pairs = _BLURRED_ALIAS_PAIRS if settings.exposure_s else 4
                images, factors = detection.alias_images(f.ravel(), rate, pairs)
                f = images.reshape(-1, groups)
                weights = (factors * weights.ravel()).reshape(-1, groups)
        self._f = f
        self._weights = weights * model.filter_gain(f)
        if settings.hydrodynamics:
            self._bead = spectra.Hydrodynamics(f, conditions.sphere(settings))
        self._first_noise = len(model.names) - len(self.noises)
        self._diffusion = len(model.main) - 1

    def thermal(self, theta: list[Any]) -> Array:
        """Without added noise. Each parameter is a number, or trial values shaped (n, 1, 1)."""
        first, second = theta[0], theta[1]
        spectrum: Broadcast
        if self.model.settings.model == "cantilever":
            spectrum = spectra.oscillator(self._f, first, second, theta[2])
        elif self._bead:
            spectrum = self._bead.spectrum(first, second)
        else:
            spectrum = spectra.lorentzian(self._f, first, second)
        if self.model.settings.diode == "fit":
            diode = theta[self._diffusion + 1 : self._diffusion + 3]
            spectrum = spectrum * detection.diode_gain(self._f, *diode)
        mean: Array = np.add.reduce(spectrum * self._weights, axis=-2)
        return mean

    def __call__(self, theta: Array) -> Array:
        values = theta.tolist()
        return self._with_noise(self.thermal(values), values)

    def _with_noise(self, thermal: Array, values: list[float]) -> Array:
        for amount, noise in zip(values[self._first_noise :], self.noises, strict=True):
            thermal = thermal + amount * noise
        return thermal

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        """The curve P, and d ln P / d theta with one row a parameter."""
        count = self._first_noise
        steps = _DERIVATIVE_STEP * np.where(self.model.positive[:count], theta[:count], 1.0)
        if self.model.settings.model == "cantilever":
            steps[0] /= max(theta[1], 1.0)  # f0 matters on the scale of the line width
        trials = theta[:count, None] + np.eye(count, count + 1, 1) * steps[:, None]
        thermal = self.thermal(list(trials[:, :, None, None]))
        value = self._with_noise(thermal[0], theta.tolist())
        slopes = (thermal[1:] - thermal[0]) / steps[:, None]
        return value, (np.vstack([slopes, *self.noises]) if self.noises else slopes) / value


def curve_at(model: Model, f: Array) -> Curve:
    """The model at single frequencies."""
    return Curve(model, Quadrature(f[None, :], np.ones((1, len(f)))))
