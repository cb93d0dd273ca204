"""Viscosity and density of water, salt water and air at atmospheric pressure."""

from typing import NamedTuple

from livecal.physics.quantities import kelvin

_NACL_KG_PER_MOL = 0.0584428


class Fluid(NamedTuple):
    viscosity: float  # Pa s
    density: float  # kg/m^3


def water(temperature_c: float) -> Fluid:
    """Viscosity from Huber et al. (2009), -20 to 110 °C; density from Tanaka et al. (2001)."""
    t = temperature_c
    s = kelvin(t) / 300
    micropascal_s = 280.68 * s**-1.9 + 511.45 * s**-7.7 + 61.131 * s**-19.6 + 0.45903 * s**-40
    expansion = (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881))
    return Fluid(1e-6 * micropascal_s, 999.974950 * (1 - expansion))


def brine(temperature_c: float, molality: float) -> Fluid:
    """NaCl in water, `molality` in mol/kg: Kestin, Khalifa & Correia (1981), from 20 °C."""
    pure, m, t = water(temperature_c), molality, kelvin(temperature_c)
    a = 3.324e-2 * m + 3.624e-3 * m**2 - 1.879e-4 * m**3
    b = -3.96e-2 * m + 1.02e-2 * m**2 - 7.02e-4 * m**3
    share = _NACL_KG_PER_MOL * m / (1 + _NACL_KG_PER_MOL * m)
    volume = (
        1 / pure.density
        + share * (-2.5166e-3 + 1.11766e-5 * t - 1.70552e-8 * t**2)
        + share**2 * (2.84851e-3 - 1.54305e-5 * t + 2.23982e-8 * t**2)
    )
    return Fluid(pure.viscosity * 10**a * (pure.viscosity / 1.002e-3) ** b, 1 / volume)


def molality(temperature_c: float, mol_per_l: float) -> float:
    """Mol of NaCl per kg of water, from mol per litre of solution."""
    estimate = mol_per_l
    for _ in range(20):
        litre_kg = brine(temperature_c, estimate).density / 1000
        estimate = mol_per_l / (litre_kg - _NACL_KG_PER_MOL * mol_per_l)
    return estimate


def air(temperature_c: float) -> Fluid:
    """Dry air at 101,325 Pa, good to about 0.5 % (U.S. Standard Atmosphere, 1976)."""
    t = kelvin(temperature_c)
    return Fluid(1.458e-6 * t**1.5 / (t + 110.4), 101_325 / (287.05 * t))
