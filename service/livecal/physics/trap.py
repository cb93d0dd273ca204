"""A trap's stiffness and its detector's sensitivity (Tolić-Nørrelykke et al. 2006).

`diffusion` is in signal units squared per second, and `thermal_energy` in J.
"""

import math
from typing import NamedTuple


class Trap(NamedTuple):
    stiffness: float  # N/m
    sensitivity: float  # m per signal unit
    drag: float  # kg/s


def from_drag(fc: float, diffusion: float, drag: float, thermal_energy: float) -> Trap:
    """Passive calibration: the drag is known, and Einstein's relation gives the length scale."""
    return Trap(2 * math.pi * drag * fc, math.sqrt(thermal_energy / (drag * diffusion)), drag)


def from_sensitivity(fc: float, diffusion: float, scale: float, thermal_energy: float) -> Trap:
    """The length scale is known, in m per signal unit, and Einstein's relation gives the drag."""
    drag = thermal_energy / (scale**2 * diffusion)
    return Trap(2 * math.pi * drag * fc, scale, drag)


def driven_power(fc: float, drive_hz: float, amplitude: float) -> float:
    """Mean square motion of a bead with constant drag when the stage oscillates."""
    return amplitude**2 / (2 * (1 + (fc / drive_hz) ** 2))
