"""Linear response of a bead or cantilever and of its detector, for motion as exp(-iωt).

Forces are per unit of steady bulk drag γ0, so that the thermal energy kT becomes D.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_IMAGES = 1024  # summed on each side of the sampled band; an integral stands for the rest
_SMOOTH_POINTS = 33


@dataclass(frozen=True)
class Sphere:
    """A bead in a fluid, in SI units."""

    radius: float
    density: float
    fluid_density: float
    viscosity: float
    wall_distance: float | None

    @property
    def inertial_time(self) -> float:
        """The bead's own mass over its Stokes drag."""
        mass = self.density * 4 / 3 * np.pi * self.radius**3
        return mass / (6 * np.pi * self.viscosity * self.radius)

    def drag(self, omega: Reals) -> Complexes:
        """Stokes' drag on an oscillating sphere, with the first reflection from a wall."""
        shear_wavenumber = np.sqrt(-1j * omega * self.fluid_density / self.viscosity)
        z = shear_wavenumber * self.radius
        drag = np.asarray(1 + z + z**2 / 9, np.complex128)
        if self.wall_distance is not None:
            screening = np.expm1(-shear_wavenumber * (2 * self.wall_distance - self.radius))
            reflection = 1 - z / 3 - z**2 / 9 + 4 / 3 * screening
            drag /= 1 - 9 / 16 * self.radius / self.wall_distance * reflection
        return drag


@dataclass(frozen=True)
class Body:
    """A bead with its corner at `frequency_hz` or, given `q`, an oscillator resonating there."""

    frequency_hz: float
    q: float | None = None
    sphere: Sphere | None = None

    @property
    def stiffness(self) -> float:
        return 2 * np.pi * self.frequency_hz * (self.q or 1)

    @property
    def mass(self) -> float:
        if self.q:
            return self.q / (2 * np.pi * self.frequency_hz)
        return self.sphere.inertial_time if self.sphere else 0.0

    def susceptibility(self, frequency_hz: Reals) -> Complexes:
        """Displacement per force."""
        omega = 2 * np.pi * frequency_hz
        return 1 / (self._drag(omega) * omega * -1j + self.stiffness - self.mass * omega**2)

    def thermal_spectrum(self, frequency_hz: Reals) -> Reals:
        """One-sided, for D = 1. By fluctuation-dissipation the force has the density 4 kT Re γ."""
        friction = np.maximum(self._drag(2 * np.pi * frequency_hz).real, 0)
        return np.asarray(4 * friction * np.abs(self.susceptibility(frequency_hz)) ** 2)

    def stage_response(self, frequency_hz: Reals) -> Complexes:
        """Displacement per displacement of the stage, whose fluid drags the bead along."""
        omega = 2 * np.pi * frequency_hz
        return -1j * omega * self._drag(omega) * self.susceptibility(frequency_hz)

    def _drag(self, omega: Reals) -> Complexes:
        return self.sphere.drag(omega) if self.sphere else np.ones(omega.shape, np.complex128)


@dataclass(frozen=True)
class Detector:
    """Everything between the position and the samples. The default changes nothing."""

    aliasing: bool = True
    diode_hz: float | None = None
    diode_alpha: float = 0.0
    lowpass_hz: float | None = None
    lowpass_order: int = 1
    exposure_s: float | None = None

    def transfer(self, frequency_hz: Reals) -> Complexes:
        """Complex gain of the analog filters."""
        gain = np.ones(frequency_hz.shape, np.complex128)
        if self.diode_hz:
            delayed = 1 / (1 - 1j * frequency_hz / self.diode_hz)
            gain *= self.diode_alpha + (1 - self.diode_alpha) * delayed
        if self.lowpass_hz:
            order = self.lowpass_order
            for pole in np.exp(1j * np.pi * (0.5 + (np.arange(order) + 0.5) / order)):
                gain *= pole / (pole + 1j * frequency_hz / self.lowpass_hz)
        if self.exposure_s:
            gain *= np.sinc(frequency_hz * self.exposure_s)
        return gain


def sampled_spectrum(body: Body, detector: Detector, rate_hz: float, frequency_hz: Reals) -> Reals:
    """One-sided spectrum of the samples for D = 1: filtered first, then folded."""

    def analog(f: Reals) -> Reals:
        f = np.abs(f)
        return np.asarray(body.thermal_spectrum(f) * np.abs(detector.transfer(f)) ** 2)

    if not detector.aliasing:
        return analog(frequency_hz)

    # Only the images that touch the band or hold a resonance can have fine structure.
    peak = round(body.frequency_hz / rate_hz) if body.q else 0
    near = sorted({sign * peak + step for sign in (-1, 1) for step in (-1, 0, 1)} | {-1, 0, 1})
    far = np.setdiff1d(np.arange(-_IMAGES, _IMAGES + 1), near)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    nodes, weights = (nodes + 1) / 2, weights / 2
    edge = (_IMAGES + 0.5) * rate_hz
    beyond = 2 * np.sum(weights * analog(edge / nodes) * edge / nodes**2) / rate_hz

    def far_images(f: Reals) -> Reals:
        total: Reals = analog(f[:, None] + far * rate_hz).sum(axis=1) + beyond
        return total

    smooth = np.polynomial.Chebyshev.interpolate(far_images, _SMOOTH_POINTS, [0, rate_hz / 2])
    spectrum: Reals = np.maximum(smooth(frequency_hz), 0)
    for image in near:
        spectrum += analog(frequency_hz + image * rate_hz)
    return spectrum
