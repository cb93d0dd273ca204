"""A bead's frequency-dependent drag, and the inertia of the bead and the fluid that it moves."""

from dataclasses import dataclass, replace
from typing import Any, Self

from livecal.estimation.models import surroundings
from livecal.estimation.models.part import (
    Fitted,
    Motion,
    Prior,
    Suspect,
    Thermal,
    Unknown,
    Values,
)
from livecal.physics import spectra, trap
from livecal.physics.quantities import Array, Broadcast
from livecal.settings import Settings

LEAST_WALL_RADII = 1.5  # from the bead's centre: nearer than this the formula fails
LARGE_BEAD_UM = 2.5  # from here on, hydrodynamics count as present unless the data rule them out
_TYPICAL_BEAD_UM = 2.0
_SILICA_KG_M3 = 2000.0
_LEAST_EXCESS, _MOST_EXCESS = 1.04, 3.5  # of the drag over Stokes'
_NEAREST_RADII = 1.2
_NEARNESS_DOUBT = 0.06  # of radius / distance: what 4 % on the bead's size makes of it


def has_formula(settings: Settings) -> bool:
    wall, diameter = settings.wall_distance_um, settings.bead_diameter_um
    return not (wall and diameter) or (
        not settings.axial and 2 * wall >= LEAST_WALL_RADII * diameter
    )


def omitted_hydrodynamics(fit: Fitted) -> Array | None:
    """How hydrodynamics would change the spectrum of a bead that was fitted without them."""
    if "fc" not in fit.values or fit.has(Motion) or not has_formula(fit.settings):
        return None
    diameter = fit.settings.bead_diameter_um or _TYPICAL_BEAD_UM
    return fit.under(FoundHydrodynamics(), bead_diameter_um=diameter)


@dataclass(frozen=True)
class Hydrodynamics(Motion):
    """Hydrodynamics that the user has asked for. Near a wall fc and D are then bulk values."""

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls() if settings.hydrodynamics else None

    @classmethod
    def suspects(cls, fit: Fitted) -> list[Suspect]:
        if (shape := omitted_hydrodynamics(fit)) is not None:
            return [Suspect("hydrodynamics", shape)]
        settings, suspects = fit.settings, []
        polystyrene = Settings.model_fields["bead_density_kg_m3"].default
        if fit.has(cls, FoundHydrodynamics) and settings.bead_density_kg_m3 == polystyrene:
            suspects.append(Suspect(None, fit.under(bead_density_kg_m3=_SILICA_KG_M3) / 2))
        walled = fit.has(WalledHydrodynamics, ViscousHydrodynamics)
        if fit.has(FoundHydrodynamics) and settings.bead_diameter_um and not walled:
            # A wall that the user has not stated weakens the hydrodynamics.
            weaker = fit.under(bead_diameter_um=settings.bead_diameter_um / 2)
            suspects.append(Suspect(None, weaker))
        return suspects

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        return surroundings.with_hydrodynamics(f, settings).spectrum


@dataclass(frozen=True)
class FoundHydrodynamics(Motion):
    """Hydrodynamics that livecal has added.

    Near a wall fc and D stay local values, so their meaning never hangs on the data.
    """

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        bulk = surroundings.with_hydrodynamics(f, settings).spectrum
        wall = surroundings.wall_factor(settings)
        return lambda fc, diffusion: bulk(wall * fc, wall * diffusion)

    def drive_gain(self, f: Array, settings: Settings, values: Values) -> Array:
        fc, response = values["fc"], surroundings.with_hydrodynamics(f, settings)
        power = response.driven_power(surroundings.wall_factor(settings) * fc, 1)
        return power / surroundings.driven_power(f[0], settings)(fc, 1)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"hydrodynamics": True}


@dataclass(frozen=True)
class WalledHydrodynamics(FoundHydrodynamics):
    """Near a wall that only the measured drag tells of. Its distance is fitted, near that value."""

    beyond: Prior  # in radii, from the nearest that the bead may come

    @classmethod
    def for_drag(cls, over_stokes: float) -> Self | None:
        """None if so little excess may as well be the bead's size, or so much is no wall's."""
        if not _LEAST_EXCESS < over_stokes < _MOST_EXCESS:
            return None
        nearness = min(16 / 9 * (1 - 1 / over_stokes), 1 / LEAST_WALL_RADII)
        beyond = 1 / nearness - _NEAREST_RADII
        return cls(Prior(beyond, min(_NEARNESS_DOUBT / nearness**2 / beyond, 0.7)))

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown("wall_beyond", None, prior=self.beyond),)

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        sphere = surroundings.sphere(settings)

        def spectrum(fc: Broadcast, diffusion: Broadcast, beyond: Any) -> Array:
            response, steady = self._response(f, sphere, beyond)
            return response.spectrum(steady * fc, steady * diffusion)

        return spectrum

    def drive_gain(self, f: Array, settings: Settings, values: Values) -> Array:
        fc, sphere = values["fc"], surroundings.sphere(settings)
        response, steady = self._response(f, sphere, values["wall_beyond"])
        return response.driven_power(steady * fc, 1) / trap.driven_power(fc, f[0], 1)

    def _response(
        self, f: Array, sphere: spectra.Sphere, beyond: Any
    ) -> tuple[spectra.Hydrodynamics, Any]:
        """With the steady drag that it has, over Stokes'."""
        apart = _NEAREST_RADII + beyond
        near = replace(sphere, wall_distance=sphere.radius * apart)
        return spectra.Hydrodynamics(f, near), 1 / (1 - 9 / 16 / apart)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"hydrodynamics": True, "wall_radii": _NEAREST_RADII + values["wall_beyond"]}


@dataclass(frozen=True)
class ViscousHydrodynamics(FoundHydrodynamics):
    """The other cause of a high drag: no wall, but a fluid thicker than the one assumed."""

    over_stokes: float

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        return super().thermal(f, self._thickened(settings))

    def drive_gain(self, f: Array, settings: Settings, values: Values) -> Array:
        return super().drive_gain(f, self._thickened(settings), values)

    def _thickened(self, settings: Settings) -> Settings:
        viscosity = self.over_stokes * surroundings.fluid(settings).viscosity
        return settings.model_copy(update={"viscosity_pa_s": viscosity})


@dataclass(frozen=True)
class UnsizedHydrodynamics(FoundHydrodynamics):
    """For a bead of unknown size, which is then fitted. Zero gives the plain Lorentzian."""

    diameter_um: Prior = Prior(1.5, 1.5)  # noqa: RUF009 (a Prior cannot be changed)

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        return (Unknown("diameter_um", None, positive=False, prior=self.diameter_um),)

    def thermal(self, f: Array, settings: Settings) -> Thermal:
        sphere = self._sphere(settings, 1.0)

        def spectrum(fc: Broadcast, diffusion: Broadcast, diameter_um: Any) -> Array:
            sized = replace(sphere, radius=sphere.radius * diameter_um)
            return spectra.Hydrodynamics(f, sized).spectrum(fc, diffusion)

        return spectrum

    def drive_gain(self, f: Array, settings: Settings, values: Values) -> Array:
        response = spectra.Hydrodynamics(f, self._sphere(settings, values["diameter_um"]))
        return response.driven_power(values["fc"], 1) / trap.driven_power(values["fc"], f[0], 1)

    def _sphere(self, settings: Settings, diameter_um: float) -> spectra.Sphere:
        radius = diameter_um * 0.5e-6
        return spectra.Sphere(radius, settings.bead_density_kg_m3, surroundings.fluid(settings))

    def plausible(self, values: Values, sigmas: Values) -> bool:
        """Noise takes it a little below zero. Far below, it stands in for a second corner."""
        return values["diameter_um"] > -min(3 * sigmas["diameter_um"], _TYPICAL_BEAD_UM)

    def found(self, values: Values, sigmas: Values) -> dict[str, Any]:
        return {"hydrodynamic_diameter_um": max(values["diameter_um"], 0.0)}
