"""Static stiffness of a cantilever, for a load at its free end."""

import cmath
import math

from numpy.polynomial.polynomial import polyval
from scipy.special import kve

from livecal.physics.fluids import Fluid

# Share of kB T in the first mode of a rectangular beam, as seen with each kind of sensitivity
# (Butt & Jaschke 1995; Proksch et al. 2004). The static one already holds the slope ratio.
DYNAMIC_FACTOR = 0.9707
STATIC_FACTOR = 0.8174

REYNOLDS_RANGE = (1e-6, 1e4)  # where the correction below was fitted

# Sader (1998): rectangular over circular cross-section, as rational functions of log10(Re).
_REAL = (
    (0.91324, -0.48274, 0.46842, -0.12886, 0.044055, -0.0035117, 0.00069085),
    (1, -0.56964, 0.48690, -0.13444, 0.045155, -0.0035862, 0.00069085),
)
_IMAGINARY = (
    (-0.024134, -0.029256, 0.016294, -0.00010961, 0.000064577, -0.000044510),
    (1, -0.59702, 0.55182, -0.18357, 0.079156, -0.014369, 0.0028361),
)


def equipartition_stiffness(mean_square: float, factor: float, thermal_energy: float) -> float:
    """N/m, from the first mode's mean square deflection in m^2 (Hutter & Bechhoefer 1993)."""
    return factor * thermal_energy / mean_square


def contact_free_sensitivity(
    stiffness: float, variance: float, factor: float, thermal_energy: float
) -> float:
    """m/V, from a known stiffness and the first mode's variance in V^2 (Higgins et al. 2006)."""
    return math.sqrt(factor * thermal_energy / (stiffness * variance))


def reynolds(f0: float, width: float, fluid: Fluid) -> float:
    return fluid.density * 2 * math.pi * f0 * width**2 / (4 * fluid.viscosity)


def hydrodynamic_function(reynolds_number: float) -> complex:
    """Sader's (1998) Gamma for a thin rectangular beam."""
    y = math.log10(reynolds_number)
    real, imaginary = (polyval(y, top) / polyval(y, bottom) for top, bottom in (_REAL, _IMAGINARY))
    z = math.sqrt(reynolds_number) * cmath.exp(-0.25j * math.pi)
    return complex(real, imaginary) * complex(1 + 4 * kve(1, z) / (z * kve(0, z)))


def sader_stiffness(f0: float, q: float, length: float, width: float, fluid: Fluid) -> float:
    """N/m, from f0 and Q in this fluid and the plan view in m (Sader, Chon & Mulvaney 1999)."""
    damping = hydrodynamic_function(reynolds(f0, width, fluid)).imag
    return 0.1906 * fluid.density * width**2 * length * q * (2 * math.pi * f0) ** 2 * damping
