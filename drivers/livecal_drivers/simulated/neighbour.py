"""How a second, equal bead changes the drag of one: from the flow around an oscillating sphere.

One bead moves, and its flow (Stokes 1851) is averaged over the other's surface and volume, which
gives the force on that one (Mazur & Bedeaux 1974). The beads' two modes then move independently.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from livecal_drivers.simulated.arrays import Complexes, Reals

_DECADES = np.linspace(-4, 3.5, 3001)  # of the bead's radius over the shear wave's depth
_NODES = 16


def _flow(z: Complexes, r: Reals, cosine: Reals) -> Complexes:
    """The fluid's velocity along that of a sphere, over it. Lengths are in its radii; `z` is the
    shear wavenumber, and `cosine` that of the angle to its velocity."""
    dipole, wave = 1 + 3 / z + 3 / z**2, 3 / z**2 * np.exp(-z * (r - 1))
    radial = (dipole - wave * (1 + z * r)) / r**3
    sideways = (wave * (1 + z * r + (z * r) ** 2) - dipole) / (2 * r**3)
    return np.asarray(radial * cosine**2 + sideways * (1 - cosine**2))


@lru_cache(maxsize=16)
def _table(radii: float, along: bool) -> Complexes:
    """The force on the resting bead over that on the moving one, against `_DECADES`."""
    z = (10**_DECADES * np.sqrt(-1j))[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)

    def over_shell(size: float) -> Complexes:
        r = np.sqrt(radii**2 + size**2 + 2 * radii * size * nodes)
        cosine = (radii + size * nodes) / r
        if not along:  # averaged around the line of centres
            cosine = np.sqrt((1 - cosine**2) / 2)
        return np.asarray(_flow(z, r, cosine) @ weights / 2)

    sizes = (nodes + 1) / 2
    volume = sum(1.5 * w * s**2 * over_shell(s) for s, w in zip(sizes, weights, strict=True))
    each = z[:, 0]
    force = (1 + each) * over_shell(1) + each**2 / 3 * volume
    return np.asarray(force / (1 + each + each**2 / 9))


@dataclass(frozen=True)
class PairMode:
    """Both beads moving together (`sign` 1) or against each other (-1), along or across the line
    of their centres."""

    radii: float  # from centre to centre
    along: bool
    sign: int
    shear_time: float | None = None  # radius^2 over the kinematic viscosity. None: steady flow

    def mobility(self, omega: Reals) -> Complexes:
        """Over a lone bead's. Later reflections (Batchelor 1976) fade as powers of the first."""
        table, u = _table(self.radii, self.along), 1 / self.radii
        at = np.log10(np.maximum(omega * (self.shear_time or 0), 1e-30)) / 2
        first = np.interp(at, _DECADES, table)
        reach = first / table[0]
        later = (-15 / 4 * u**4 + 11 / 2 * u**6) * reach**2 + self.sign * 75 / 4 * u**7 * reach**3
        return np.asarray(1 + self.sign * first + later * self.along)
