"""The array type and the thermal energy, which every formula shares."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Broadcast = float | Array  # fits pass a column of trial values in place of one number

BOLTZMANN = 1.380649e-23  # J/K
METRES_PER_UNIT = {"m": 1.0, "um": 1e-6, "nm": 1e-9}


def kelvin(temperature_c: float) -> float:
    return temperature_c + 273.15


def thermal_energy(temperature_c: float) -> float:
    """kB T in J."""
    return BOLTZMANN * kelvin(temperature_c)
