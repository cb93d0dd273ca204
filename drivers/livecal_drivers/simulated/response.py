"""Linear response of a bead or cantilever and of its detector, for motion as exp(-iωt).

Forces are per unit of steady bulk drag γ0, so that the thermal energy kT becomes D.
For a beam in a fluid, γ0 is the friction at its resonance.
"""

from dataclasses import dataclass

import numpy as np

from livecal_drivers.simulated.arrays import Complexes, Reals
from livecal_drivers.simulated.beam import Beam
from livecal_drivers.simulated.filters import DECIMATOR_STOP, Kind, apply_lowpass, decimator_gain
from livecal_drivers.simulated.neighbour import PairMode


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
    beam: Beam | None = None
    pair: PairMode | None = None  # it is one mode of two beads

    @property
    def stiffness(self) -> float:
        return 2 * np.pi * self.frequency_hz * (self.q or 1)

    @property
    def mass(self) -> float:
        if self.q and self.beam:
            return self.beam.mass(self.frequency_hz, self.q)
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
        if self.beam:
            return self.beam.drag(omega, self.frequency_hz)
        alone = self.sphere.drag(omega) if self.sphere else np.ones(omega.shape, np.complex128)
        return alone / self.pair.mobility(omega) if self.pair else alone


@dataclass(frozen=True)
class Detector:
    """Everything between the position and the samples. The default changes nothing."""

    aliasing: bool = True
    diode_hz: float | None = None
    diode_alpha: float = 0.0
    lowpass_hz: float | None = None
    lowpass_order: int = 1
    lowpass_kind: Kind = "butterworth"
    exposure_s: float | None = None
    decimated_to_hz: float | None = None  # the output rate of a delta-sigma converter

    def transfer(self, frequency_hz: Reals) -> Complexes:
        """Complex gain of all that comes before the sampling."""
        gain = np.ones(frequency_hz.shape, np.complex128)
        if self.diode_hz:
            delayed = 1 / (1 - 1j * frequency_hz / self.diode_hz)
            gain *= self.diode_alpha + (1 - self.diode_alpha) * delayed
        if self.lowpass_hz:
            apply_lowpass(
                gain, self.lowpass_kind, self.lowpass_order, self.lowpass_hz, frequency_hz
            )
        if self.exposure_s:
            gain *= np.sinc(frequency_hz * self.exposure_s)
        if self.decimated_to_hz:
            gain *= decimator_gain(frequency_hz / self.decimated_to_hz)
        return gain

    def stop_hz(self, rate_hz: float) -> float:
        """Nothing above this frequency reaches the samples."""
        if self.decimated_to_hz:
            return DECIMATOR_STOP * self.decimated_to_hz
        return np.inf if self.aliasing else rate_hz / 2
