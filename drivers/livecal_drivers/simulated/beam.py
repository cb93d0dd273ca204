"""The load of a viscous fluid on a long, thin beam (Sader, J. Appl. Phys. 84, 64).

Per length, the fluid pushes with (π/4) ρ b² ω² Γ(ω) times the deflection, for motion as exp(-iωt).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from livecal_drivers.simulated.arrays import Complexes, Reals

# Sader's correction from a cylinder to a blade: ratios of polynomials in log10(Re).
_REAL = (
    (0.91324, -0.48274, 0.46842, -0.12886, 0.044055, -0.0035117, 0.00069085),
    (1, -0.56964, 0.48690, -0.13444, 0.045155, -0.0035862, 0.00069085),
)
_IMAGINARY = (
    (-0.024134, -0.029256, 0.016294, -0.00010961, 0.000064577, -0.000044510),
    (1, -0.59702, 0.55182, -0.18357, 0.079156, -0.014369, 0.0028361),
)
_CORRECTED_DECADES = (-6, 4)
# An endless beam has no steady drag, but a real one has. It takes over below this share of f0.
_STEADY_BELOW = 1e-3


@cache
def _table() -> tuple[Reals, Complexes]:
    """ln Γ against log10(Re), good to 1e-6 between its points. Bessel functions are slow."""
    from scipy.special import kve

    decades = np.linspace(-20, 16, 18_001)
    z = np.sqrt(-1j * 10**decades)
    cylinder = 1 + 4 * kve(1, z) / (z * kve(0, z))
    y = np.clip(decades, *_CORRECTED_DECADES)
    real, imaginary = (
        polyval(y, above) / polyval(y, below) for above, below in (_REAL, _IMAGINARY)
    )
    # The correction's phase must fade with the cylinder's, or it would become the only friction.
    imaginary *= 10 ** (np.minimum(y - decades, 0) / 2)
    return decades, np.log(cylinder * (real + 1j * imaginary))


@dataclass(frozen=True)
class Beam:
    """A rectangular lever in a fluid, in SI units.

    A mode resonates at f0, where its own inertia and the fluid's balance its stiffness. `drag` and
    `mass` are per unit of the friction there.
    """

    width: float
    fluid_density: float
    viscosity: float

    def hydrodynamic_function(self, omega: Reals) -> Complexes:
        """Γ at ω in rad/s, with Re = ρ ω b² / (4 η)."""
        reynolds = self.fluid_density * omega * self.width**2 / (4 * self.viscosity)
        return np.asarray(np.exp(np.interp(np.log10(reynolds), *_table())), np.complex128)

    def drag(self, omega: Reals, f0_hz: float) -> Complexes:
        """Force per velocity. Its imaginary part is the inertia of the fluid."""
        resonance = 2 * np.pi * f0_hz
        omega = np.hypot(omega, _STEADY_BELOW * resonance)
        friction = resonance * self._at(f0_hz).imag
        return np.asarray(-1j * omega * self.hydrodynamic_function(omega) / friction)

    def mass(self, f0_hz: float, q: float) -> float:
        """The beam's own mass, in s: the mode's whole inertia Q/ω0, less the fluid's."""
        return (q - self.least_q(f0_hz)) / (2 * np.pi * f0_hz)

    def least_q(self, f0_hz: float) -> float:
        """The quality factor if all the inertia were the fluid's."""
        gamma = self._at(f0_hz)
        return gamma.real / gamma.imag

    def _at(self, frequency_hz: float) -> complex:
        return complex(self.hydrodynamic_function(np.array(2 * np.pi * frequency_hz)))
