"""The physical surroundings that a channel's settings describe, in SI units."""

from livecal.physics import drag, fluids
from livecal.physics.spectra import Sphere
from livecal.settings import Settings

ROOM_TEMPERATURE_C = 22.0
ROOM_TEMPERATURE_SIGMA_C = 3.0


def temperature_c(settings: Settings) -> float:
    return ROOM_TEMPERATURE_C if settings.temperature_c is None else settings.temperature_c


def fluid(settings: Settings) -> fluids.Fluid:
    t = temperature_c(settings)
    if settings.fluid_name == "air":
        known = fluids.air(t)
    elif settings.nacl_mol_per_l:
        known = fluids.brine(t, fluids.molality(t, settings.nacl_mol_per_l))
    else:
        known = fluids.water(t)
    return fluids.Fluid(
        settings.viscosity_pa_s or known.viscosity, settings.fluid_density_kg_m3 or known.density
    )


def sphere(settings: Settings) -> Sphere:
    assert settings.bead_diameter_um is not None
    wall = settings.wall_distance_um and settings.wall_distance_um * 1e-6
    radius = settings.bead_diameter_um * 0.5e-6
    return Sphere(radius, settings.bead_density_kg_m3, fluid(settings), wall)


def wall_factor(settings: Settings) -> float:
    """The drag that belongs to the fitted fc and D, over Stokes drag.

    A hydrodynamic fit already holds the wall, and returns bulk values.
    """
    if settings.hydrodynamics or not (settings.wall_distance_um and settings.bead_diameter_um):
        return 1.0
    law = drag.brenner if settings.axial else drag.faxen
    return law(settings.bead_diameter_um / 2, settings.wall_distance_um)
