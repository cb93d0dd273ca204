"""Thermal spectra: one-sided, per Hz, in the square of the unit that D is given in."""

import math
from dataclasses import dataclass

import numpy as np

from livecal.physics.drag import complex_drag, stokes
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


def oscillator_in_liquid(
    f: Array, f0: Broadcast, q: Broadcast, diffusion: Broadcast, share: Broadcast
) -> Array:
    """An oscillator whose drag and added mass each have a term in sqrt(f), as a sphere's do.

    `share` is that term's part of the damping at f0, and 0 gives `oscillator`. The thermal force
    follows the damping, so the area is `oscillator_variance` whatever the share.
    """
    x = f / f0
    growing = share * np.sqrt(x)
    damping = 1 - share + growing
    reactive = q * (1 - x) * (1 + x) + x * (share * x - growing)
    spectrum: Array = diffusion / (math.pi * f0) ** 2 * damping / (reactive**2 + (x * damping) ** 2)
    return spectrum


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

    @property
    def stokes_drag(self) -> float:
        """The steady drag far from any wall, in kg/s."""
        return stokes(self.radius, self.fluid.viscosity)

    @property
    def inertia_s(self) -> float:
        """2 pi times its mass, over Stokes' drag."""
        return 4 * math.pi * self.density * self.radius**2 / (9 * self.fluid.viscosity)


class Hydrodynamics:
    """A sphere's response at fixed frequencies (Tolić-Nørrelykke et al. 2006, appendix D).

    Its fc and D are bulk values also near a wall, since the complex drag holds the wall.
    """

    def __init__(self, f: Array, sphere: Sphere) -> None:
        drag = complex_drag(f, sphere.radius, sphere.fluid, sphere.wall_distance)
        self._friction = drag.real / math.pi**2
        self._reactive = f * drag.imag - f**2 * sphere.inertia_s
        self._resistive_squared = (f * drag.real) ** 2
        self._flow_squared = (f * np.abs(drag)) ** 2

    def _impedance_squared(self, fc: Broadcast) -> Array:
        return (fc + self._reactive) ** 2 + self._resistive_squared

    def spectrum(self, fc: Broadcast, diffusion: Broadcast) -> Array:
        return diffusion * self._friction / self._impedance_squared(fc)

    def driven_power(self, fc: float, amplitude: float) -> Array:
        """Mean square of the bead's motion when the stage oscillates with this amplitude."""
        return amplitude**2 / 2 * self._flow_squared / self._impedance_squared(fc)
