"""What a laser spot sees of a tilted lever with a tip, from a beam of finite elements.

Lengths are fractions of the lever's own. The beam has the bending stiffness 1.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from livecal_drivers.simulated.arrays import Reals

_ELEMENTS = 40
_RAYS = 512  # along the lever, for a wide spot


def _interpolation(x: Reals, derivative: int = 0) -> Reals:
    """A row for each x, which turns the nodes' deflections and slopes into the value there."""
    index = np.minimum((x * _ELEMENTS).astype(int), _ELEMENTS - 1)
    h, rows = 1 / _ELEMENTS, np.zeros((len(x), 2 * _ELEMENTS + 2))
    cubics = np.array([[1, 0, -3, 2], [0, h, -2 * h, h], [0, 0, 3, -2], [0, 0, -h, h]])
    for offset, cubic in enumerate(cubics):
        polynomial = np.polynomial.Polynomial(cubic).deriv(derivative)
        rows[np.arange(len(x)), 2 * index + offset] = polynomial(x / h - index) / h**derivative
    return rows[:, 2:]  # the base is clamped


@cache
def _beam() -> tuple[Reals, Reals]:
    """Its stiffness matrix, and its modes as rows, each with the deflection 1 at the free end."""
    from scipy.linalg import eigh

    nodes, weights = np.polynomial.legendre.leggauss(4)
    x = ((np.arange(_ELEMENTS)[:, None] + (nodes + 1) / 2) / _ELEMENTS).ravel()
    weights = np.tile(weights / 2 / _ELEMENTS, _ELEMENTS)
    stiffness, mass = ((rows.T * weights) @ rows for rows in (_interpolation(x, n) for n in (2, 0)))
    modes = eigh(mass, stiffness)[1].T[::-1]
    return stiffness, modes / modes[:, -2:-1]


def stiffness_of_mode(mode: int) -> float:
    """Over the static stiffness of the free end. The fundamental is mode 1."""
    stiffness, modes = _beam()
    return float(modes[mode - 1] @ stiffness @ modes[mode - 1]) / 3


@dataclass(frozen=True)
class OpticalLever:
    tilt_deg: float = 0.0
    tip_height: float = 0.0
    tip_setback: float = 0.0
    spot_position: float = 1.0
    spot_size: float = 0.0

    def seen(self, mode: int) -> float:
        """The piezo's travel in a force curve that gives the same signal as this mode does, for
        each unit of the mode's deflection at the free end."""
        bent = np.linalg.solve(_beam()[0], self._apex).astype(float)
        return self._signal(_beam()[1][mode - 1]) * float(self._apex @ bent) / self._signal(bent)

    @property
    def vertical_stiffness(self) -> float:
        """At the apex, over the free end's normal one."""
        return 1 / (3 * float(self._apex @ np.linalg.solve(_beam()[0], self._apex)))

    @property
    def _apex(self) -> Reals:
        """Turns the nodes' values into the apex's rise. It is also the load of a force there."""
        at, tilt = np.array([1 - self.tip_setback]), math.radians(self.tilt_deg)
        rise, turn = _interpolation(at)[0], _interpolation(at, 1)[0]
        return np.asarray(math.cos(tilt) * rise - math.sin(tilt) * self.tip_height * turn)

    def _signal(self, shape: Reals) -> float:
        """For a wide spot, the difference between the two halves of the far field."""
        if self.spot_size < 10 / _RAYS:
            return float(_interpolation(np.array([self.spot_position]), 1)[0] @ shape)
        x = (np.arange(_RAYS) + 0.5) / _RAYS
        field = np.exp(-((2 * (x - self.spot_position) / self.spot_size) ** 2))
        flat, bent = (
            np.fft.fft(each, 64 * _RAYS) for each in (field, field * (_interpolation(x) @ shape))
        )
        return float((flat.conj() * 1j * bent).real @ np.sign(np.fft.fftfreq(len(flat))))
