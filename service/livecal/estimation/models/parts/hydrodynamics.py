"""A bead's frequency-dependent drag, and the inertia of the bead and the fluid that it moves."""

from dataclasses import dataclass
from typing import Self

from livecal.estimation.models import surroundings
from livecal.estimation.models.part import Fitted, Motion, Shapes, Thermal
from livecal.physics import spectra
from livecal.physics.quantities import Array
from livecal.settings import Settings

LEAST_WALL_RADII = 1.5  # from the bead's centre: nearer than this the formula fails
_TYPICAL_BEAD_UM = 2.0


@dataclass(frozen=True)
class Hydrodynamics(Motion):
    sphere: spectra.Sphere

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(surroundings.sphere(settings)) if settings.hydrodynamics else None

    @classmethod
    def suspects(cls, fit: Fitted) -> Shapes:
        settings = fit.settings
        diameter = settings.bead_diameter_um or _TYPICAL_BEAD_UM
        wall = settings.wall_distance_um
        has_formula = not wall or (not settings.axial and 2 * wall >= LEAST_WALL_RADII * diameter)
        if "fc" not in fit.values or fit.has(cls) or not has_formula:
            return []
        # Near a wall the hydrodynamic fc and D are bulk values; this fit's are local.
        to_bulk = surroundings.wall_factor(settings)
        return [
            ("hydrodynamics", fit.under(to_bulk, hydrodynamics=True, bead_diameter_um=diameter))
        ]

    def thermal(self, f: Array) -> Thermal:
        return spectra.Hydrodynamics(f, self.sphere).spectrum
