"""Fits the drag against the stage's height (Schäffer, Nørrelykke & Howard 2007).

    drag = bulk drag × wall factor(radius / l),    l = focal shift × |height - surface|

The curve holds only three numbers, so the radius over the focal shift is an input.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc

from livecal.errors import InputError, SettingsError
from livecal.estimation.catalogue import Finding, Status, warning
from livecal.estimation.result import Parameter, Result
from livecal.physics import drag
from livecal.physics.quantities import Array
from livecal.settings import Settings
from livecal.surface.points import Point, points_of, viscosity_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_HEIGHTS = 4
_USUAL_SHIFT = (0.9, 0.1)  # between oil immersion and water
_NEAREST_RADII = 1.1  # the wall factor holds from here on
_FREE_RADII = 1.5  # nearer than this the wall may push the bead out of the trap's centre
_STOKES_DOUBT = 0.1  # a bead's size, the viscosity and a drive's amplitude together
_MISFIT_P = 1e-3  # a chi-squared that is less likely than this is a misfit
_MOST_DROPPED = 1 / 3  # of the points, to cure a misfit
_TOLERABLE_SCATTER = 0.03  # of the drags, beyond their errors
_LOOSEST = 0.2  # the surface's error, over its distance from the nearest point


@dataclass(frozen=True)
class Wall:
    """How the drag follows the stage's reading. `reach_um` is the radius over the focal shift."""

    reach_um: float
    axial: bool
    side: int = 1  # 1 if the reading grows away from the wall

    def factor(self, heights_um: Any, surface_um: float) -> Array:
        law = drag.brenner if self.axial else drag.faxen
        radii = self.side * (np.atleast_1d(heights_um) - surface_um) / self.reach_um
        return np.array([law(1, each) for each in radii.clip(min=1.01).tolist()])


@dataclass(frozen=True)
class HeightSeries:
    """`params` has `surface` and `contact`: the stage's readings at which the bead's centre would
    lie in the wall, and at which it touches. `bulk_drag` is the drag far from the wall."""

    status: Status
    warnings: tuple[Finding, ...]
    params: dict[str, Parameter]
    points: tuple[Point, ...]
    focal_shift: float
    wall: Wall

    def wall_distance_um(self, height_um: float) -> float:
        """The setting of that name, for this reading of the stage."""
        return self.focal_shift * self.wall.side * (height_um - self.params["surface"].value)

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """The drags, the fit and its residuals. With a `path`, the figure is saved too."""
        from livecal.surface.plot import draw

        return draw(self, path)


class _Fit(NamedTuple):
    theta: Array  # the surface in µm, and ln(bulk drag)
    response: Array  # d theta / d ln(drag), a column for each point
    chi_squared: float
    p: float


def fit_heights(
    heights_um: Sequence[float],
    results: Sequence[Result | Mapping[str, Any]],
    *,
    bead_diameter_um: float,
    bead_diameter_sigma_um: float = 0.0,
    focal_shift: float | None = None,
    focal_shift_sigma: float = 0.0,
    axial: bool = False,
) -> HeightSeries:
    """From results that have a `drag`, each with the stage's reading, which may run either way.

    `focal_shift` is the focus's travel over the stage's: about 0.8 for oil immersion, 1 for water.
    """
    size = {"bead_diameter_um": bead_diameter_um, "bead_diameter_sigma_um": bead_diameter_sigma_um}
    for name, number in (size | {"focal_shift_sigma": focal_shift_sigma}).items():
        if number is None:
            raise SettingsError(f"{name} must be a number, not None")
    Settings.parse({"model": "bead", **size})
    notes = [warning("focal_shift_assumed")] if focal_shift is None else []
    shift, shift_sigma = _USUAL_SHIFT if focal_shift is None else (focal_shift, focal_shift_sigma)
    if not (0.5 <= shift <= 1.5 and 0 <= shift_sigma <= 0.3):
        raise SettingsError("focal_shift must be from 0.5 to 1.5, and its sigma from 0 to 0.3")
    points = points_of(heights_um, results)
    if len({point.height_um for point in points if point.used}) < _LEAST_HEIGHTS:
        raise InputError(f"a height series needs ok results at {_LEAST_HEIGHTS} heights or more")
    walls = [Wall(bead_diameter_um / 2 / shift, axial, side) for side in (1, -1)]
    wall = min(walls, key=lambda each: _fit(points, each).chi_squared)
    points = _without_nearest(_without_contact(points, wall), wall)
    if left_out := sum(not point.used for point in points):
        notes.append(warning("heights_left_out", count=left_out))
    reach_error = math.hypot(bead_diameter_sigma_um / bead_diameter_um, shift_sigma / shift)
    params, findings = _judged(points, wall, reach_error)
    findings += _against_stokes(params["bulk_drag"], bead_diameter_um, viscosity_of(results))
    status: Status = "unreliable" if any(each.status != "ok" for each in findings) else "ok"
    return HeightSeries(status, (*findings, *notes), params, tuple(points), shift, wall)


def _columns(points: Sequence[Point]) -> Array:
    return np.array([(p.height_um, p.drag, p.sigma, p.total) for p in points if p.used]).T


def _fit(points: Sequence[Point], wall: Wall) -> _Fit:
    heights, drags, sigmas, _ = _columns(points)
    nearest, errors = wall.side * (wall.side * heights).min(), sigmas / drags

    def residuals(theta: Array) -> Array:
        surface = nearest - wall.side * wall.reach_um * math.exp(theta[0])
        return np.asarray((np.log(drags / wall.factor(heights, surface)) - theta[1]) / errors)

    start, bounds = [1.0, math.log(drags.min())], ([0.02, -np.inf], [8, np.inf])
    found = least_squares(residuals, start, bounds=bounds)
    distance = wall.reach_um * math.exp(found.x[0])
    response = -np.linalg.pinv(found.jac) / errors * [[-wall.side * distance], [1]]
    theta = np.array([nearest - wall.side * distance, found.x[1]])
    return _Fit(theta, response, 2 * found.cost, float(chdtrc(len(drags) - 2, 2 * found.cost)))


def _without_contact(points: list[Point], wall: Wall) -> list[Point]:
    """The wall pushes the nearest beads out of the trap. They go, if the others then fit."""
    fewer, count = list(points), sum(point.used for point in points)
    order = sorted(range(len(points)), key=lambda index: wall.side * points[index].height_um)
    for dropped, index in enumerate(index for index in order if points[index].used):
        fit = _fit(fewer, wall)
        radii = wall.side * (points[index].height_um - fit.theta[0]) / wall.reach_um
        if fit.p > (20 * _MISFIT_P if dropped else _MISFIT_P) and radii > _NEAREST_RADII:
            return fewer
        if dropped >= _MOST_DROPPED * count or count - dropped <= _LEAST_HEIGHTS:
            break
        fewer[index] = replace(points[index], used=False)
    return points


def _without_nearest(points: list[Point], wall: Wall) -> list[Point]:
    """Drops points within `_FREE_RADII`: the fit would follow a pushed bead without a misfit."""
    fewer = list(points)
    for index in sorted(range(len(points)), key=lambda at: wall.side * points[at].height_um):
        if not points[index].used:
            continue
        radii = wall.side * (points[index].height_um - _fit(fewer, wall).theta[0]) / wall.reach_um
        if radii > _FREE_RADII or sum(point.used for point in fewer) <= _LEAST_HEIGHTS:
            break
        fewer[index] = replace(points[index], used=False)
    return fewer


def _against_stokes(bulk: Parameter, diameter_um: float, viscosity: float) -> list[Finding]:
    """The curve's shape cannot show a wrong size, which moves the surface by about a radius."""
    ratio = bulk.value / drag.stokes(diameter_um * 0.5e-6, viscosity)
    is_gross = abs(math.log(ratio)) > 3 * math.hypot(_STOKES_DOUBT, bulk.total / bulk.value)
    return [warning("height_misfit.drag", ratio=ratio)] if is_gross else []


def _judged(
    points: Sequence[Point], wall: Wall, reach_error: float
) -> tuple[dict[str, Parameter], list[Finding]]:
    fit, (heights, drags, sigmas, totals) = _fit(points, wall), _columns(points)
    findings, excess = [], 1.0
    if fit.p < 10 * _MISFIT_P:
        excess = fit.chi_squared / (len(drags) - 2)
        misfit = warning("height_misfit")
        scatter = math.sqrt(excess - 1) * float(np.median(sigmas / drags))
        gross = fit.p < _MISFIT_P and scatter > _TOLERABLE_SCATTER
        findings.append(misfit if gross else misfit.tolerated())
    sigma = np.linalg.norm(fit.response * sigmas / drags, axis=1) * math.sqrt(excess)
    # What each total holds beyond its sigma may be the same at all heights, or differ.
    beyond = fit.response * np.sqrt((totals**2 - sigmas**2).clip(min=0)) / drags
    unseen = np.maximum(abs(beyond.sum(axis=1)), np.linalg.norm(beyond, axis=1))
    longer = wall.reach_um * reach_error
    moved = _fit(points, replace(wall, reach_um=wall.reach_um + longer)).theta - fit.theta
    if not longer:
        moved[:] = 0

    def parameter(
        value: float, index: int, unit: str, inputs: float, scale: float = 1
    ) -> Parameter:
        own, systematic = float(scale * sigma[index]), float(abs(scale * inputs))
        total = math.hypot(own, systematic, scale * unseen[index])
        return Parameter(value, own, unit, systematic or None, total=total)

    surface, bulk = float(fit.theta[0]), math.exp(fit.theta[1])
    params = {
        "surface": parameter(surface, 0, "um", moved[0]),
        "contact": parameter(
            surface + wall.side * wall.reach_um, 0, "um", moved[0] + wall.side * longer
        ),
        "bulk_drag": parameter(bulk, 1, "kg/s", moved[1], bulk),
    }
    nearest = float(abs(heights - surface).min())
    if not 0 < sigma[0] < _LOOSEST * nearest:
        findings.insert(0, warning("surface_not_seen"))
    elif nearest < _NEAREST_RADII * wall.reach_um:
        findings.insert(0, warning("height_misfit"))
    return params, findings
