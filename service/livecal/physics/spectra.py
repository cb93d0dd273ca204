"""Thermal spectra: one-sided, per Hz, in the square of the unit that D is given in."""

import math
from dataclasses import dataclass

import numpy as np

from livecal.physics.drag import complex_drag
from livecal.physics.fluids import Fluid
from livecal.physics.quantities import Array, Broadcast


def lorentzian(f: Array, fc: Broadcast, diffusion: Broadcast) -> Array:
    """A trapped bead with constant drag (Berg-Sørensen & Flyvbjerg 2004)."""
    return diffusion / math.pi**2 / (fc**2 + f**2)


class AliasedLorentzian:
    """`lorentzian` point-sampled at `rate`, exactly (Nørrelykke & Flyvbjerg 2010, appendix C)."""

    def __init__(self, f: Array, rate: float) -> None:
        self._rate = rate
        self._sine_squared = np.sin(math.pi / rate * f) ** 2

    def spectrum(self, fc: Broadcast, diffusion: Broadcast) -> Array:
        # sinh x / (cosh x - cos y), in a form that keeps its precision when x and y are small.
        half = np.sinh(math.pi / self._rate * fc)
        height = diffusion / (math.pi * self._rate * fc) * half * (1 + half * half) ** 0.5
        spectrum: Array = height / (half * half + self._sine_squared)
        return spectrum


def oscillator(f: Array, f0: Broadcast, q: Broadcast, diffusion: Broadcast) -> Array:
    """A damped harmonic oscillator (Nørrelykke & Flyvbjerg 2010, section III)."""
    return diffusion / math.pi**2 / ((q / f0 * (f0 - f) * (f0 + f)) ** 2 + f**2)


def oscillator_variance(f0: float, q: float, diffusion: float) -> float:
    """The area under `oscillator`, exact for every Q."""
    return diffusion / (2 * math.pi * f0 * q)


@dataclass(frozen=True)
class Sphere:
    """A bead and its surroundings, in SI units."""

    radius: float
    density: float
    fluid: Fluid
    wall_distance: float | None = None


class Hydrodynamics:
    """A sphere's response at fixed frequencies (Tolić-Nørrelykke et al. 2006, appendix D).

    Its fc and D are bulk values also near a wall, since the complex drag holds the wall.
    """

    def __init__(self, f: Array, sphere: Sphere) -> None:
        drag = complex_drag(f, sphere.radius, sphere.fluid, sphere.wall_distance)
        inertial_hz = 9 * sphere.fluid.viscosity / (4 * math.pi * sphere.density * sphere.radius**2)
        self._friction = drag.real / math.pi**2
        self._reactive = f * drag.imag - f**2 / inertial_hz
        self._resistive_squared = (f * drag.real) ** 2
        self._flow_squared = (f * np.abs(drag)) ** 2

    def _impedance_squared(self, fc: Broadcast) -> Array:
        return (fc + self._reactive) ** 2 + self._resistive_squared

    def spectrum(self, fc: Broadcast, diffusion: Broadcast) -> Array:
        return diffusion * self._friction / self._impedance_squared(fc)

    def driven_power(self, fc: float, amplitude: float) -> Array:
        """Mean square of the bead's motion when the stage oscillates with this amplitude."""
        return amplitude**2 / 2 * self._flow_squared / self._impedance_squared(fc)
