"""What a measured drag above Stokes' means for the spectrum: a wall, or else a thicker fluid.

The two give the same steady drag, but a wall weakens the hydrodynamics far more. Taking one for
the other moves the stiffness by about a tenth, and the spectrum is slow to tell them apart.
"""

import math

from scipy.special import expit

from livecal.estimation.catalogue import FitFailed
from livecal.estimation.choice.trial import Trial
from livecal.estimation.models import surroundings
from livecal.estimation.models.part import Motion
from livecal.estimation.models.parts.hydrodynamics import (
    FoundHydrodynamics,
    ViscousHydrodynamics,
    WalledHydrodynamics,
)
from livecal.estimation.units import routes
from livecal.estimation.units.driven_peak import measure_peak
from livecal.physics.quantities import Array

_ODDS_OF_A_WALL = math.log(3)  # beforehand, where the user has said nothing of the fluid
_FLUID = ("fluid", "viscosity_pa_s", "nacl_mol_per_l")


def likelier_cause(trial: Trial) -> FoundHydrodynamics | None:
    """The hydrodynamics for the next fit; None if the drag is about Stokes', or not measured."""
    ratio = _drag_over_stokes(trial)
    walled = WalledHydrodynamics.for_drag(ratio)
    if walled and _has_rival(trial) and (rival := _rival(trial, ratio)):
        other, _, chance = rival
        chance_of_fluid = chance if isinstance(other, ViscousHydrodynamics) else 1 - chance
        if chance_of_fluid > 0.5:
            return ViscousHydrodynamics(ratio)
    return walled


def unseen_cause(trial: Trial) -> list[Array]:
    """The root mean square shift of the parameters, for the chance that it is the other cause."""
    if not (_has_rival(trial) and (rival := _rival(trial, _drag_over_stokes(trial)))):
        return []
    _, shape, chance = rival
    return [math.sqrt(chance) * trial.shape.linear.shift(shape)]


def _has_rival(trial: Trial) -> bool:
    has_cause = trial.model.has(WalledHydrodynamics, ViscousHydrodynamics)
    return has_cause and not any(map(trial.plan.settings.stated, _FLUID))


def _rival(trial: Trial, ratio: float) -> tuple[Motion, Array, float] | None:
    """The cause that the trial does not have, how it would distort the spectrum, and its chance."""
    model, is_walled = trial.model, trial.model.has(WalledHydrodynamics)
    other = ViscousHydrodynamics(ratio) if is_walled else WalledHydrodynamics.for_drag(ratio)
    if other is None:
        return None
    shape = trial.shape.linear.distortion(model.without(Motion).variant(other))
    odds = trial.odds_for(shape) + (-_ODDS_OF_A_WALL if is_walled else _ODDS_OF_A_WALL)
    return other, shape, float(expit(odds))


def _drag_over_stokes(trial: Trial) -> float:
    """1 unless the drag is measured, for a lone bead of known size with no wall stated."""
    settings, drive = trial.model.settings, trial.plan.drive
    placed = settings.wall_distance_um or settings.neighbour_distance_um or settings.axial
    if placed or not (
        settings.bead_diameter_um and trial.plan.settings.leaves_open("hydrodynamics")
    ):
        return 1.0
    route, inputs = routes.route(settings, drive), trial.fit.theta[:2].tolist()
    try:
        if drive:
            inputs.append(
                measure_peak(drive, trial.plan.snapshot, trial.model, trial.fit.theta).power
            )
    except FitFailed:
        return 1.0
    stokes = surroundings.sphere(settings).stokes_drag
    return route.derive(inputs).get("drag", stokes) / stokes if route else 1.0
