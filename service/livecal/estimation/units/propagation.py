"""Carries the fit's covariance, and the errors of the user's inputs, to every reported value."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.models import surroundings
from livecal.estimation.models.part import Part
from livecal.estimation.result import Parameter
from livecal.estimation.spectrum.drive import Drive
from livecal.estimation.units import routes
from livecal.estimation.units.diode_input import nudged_diodes
from livecal.estimation.units.driven_peak import DrivenPeak
from livecal.physics.quantities import Array

_STEP = 1e-5  # in the logarithm, which makes the slope of a power law exact


class Responses(NamedTuple):
    """How the values follow the fit and the inputs. They hardly change from one fit to the next."""

    exponents: list[list[float]]  # d ln(value) / d ln(route's input), a row for each derived value
    systematic: dict[str, float]  # relative for a derived value, and absolute for a fitted one


class Propagation:
    def __init__(self, linear: LinearFit, drive: Drive | None) -> None:
        self._model = model = linear.model
        self.drive = drive
        self.route = routes.route(model.settings, drive)
        owners = [(Part(), unknown) for unknown in model.kind.unknowns]
        owners += [(part, unknown) for part in model.parts for unknown in part.unknowns]
        self._reported = [(i, *each) for i, each in enumerate(owners) if each[1].unit is not None]
        self._units: dict[str, str] = {}
        changes = [*self._nudged_inputs(), *nudged_diodes(model.settings, _STEP)]
        self._nudged = [self._nudge(change, linear) for change in changes]

    def _nudged_inputs(self) -> Iterator[dict[str, Any]]:
        """For each uncertain input, the change that moves it by a small part of its error."""
        settings = self._model.settings
        temperature = settings.temperature_sigma_c
        if settings.temperature_c is None and self.route is not None:
            temperature = surroundings.ROOM_TEMPERATURE_SIGMA_C
        errors = {
            "bead_diameter_um": settings.bead_diameter_sigma_um,
            "temperature_c": temperature,
            "invols_nm_per_v": settings.invols_sigma_nm_per_v,
            "sensitivity_nm_per_v": settings.sensitivity_sigma_nm_per_v,
            "stiffness_n_per_m": settings.stiffness_sigma_n_per_m,
        }
        for name, error in errors.items():
            if error:
                value = getattr(settings, name)
                known = surroundings.ROOM_TEMPERATURE_C if value is None else value
                yield {name: known + _STEP * error}

    def _nudge(
        self, change: dict[str, Any], linear: LinearFit
    ) -> tuple[routes.Route | None, Array]:
        """The route under that change, and the fit's own move if the spectrum has that input."""
        refit = np.zeros(len(self._model.names))
        if self._model.motion or "diode" in change:
            refit = -linear.shift(linear.under(**change)) / linear.theta
        return routes.route(self._model.settings.model_copy(update=change), self.drive), refit

    def responses(self, fitted: Array, covariance: Array, peak: DrivenPeak | None) -> Responses:
        theta = fitted.tolist()
        inputs, own = self._inputs(theta, peak), self._fitted(theta, covariance)[0]
        derived, columns = self.route.derive(inputs) if self.route else {}, []
        for index, value in enumerate(inputs):
            nudged = [*inputs[:index], value * math.exp(_STEP), *inputs[index + 1 :]]
            moved = self.route.derive(nudged) if self.route else {}
            columns.append([math.log(moved[name] / y) / _STEP for name, y in derived.items()])
        errors = self._systematic(fitted, covariance, peak, own | derived)
        relative = {name: error / derived.get(name, 1) for name, error in errors.items()}
        return Responses([list(row) for row in zip(*columns, strict=True)], relative)

    def parameters(
        self,
        fitted: Array,
        covariance: Array,
        unseen: Array,
        peak: DrivenPeak | None,
        responses: Responses,
    ) -> tuple[dict[str, Parameter], list[list[float]]]:
        """The values by name, and their covariance in that order.

        Each row of `unseen` is a shift of the fit that is not ruled out. The worst joins `total`.
        """
        theta, derived = fitted.tolist(), {}
        values, slopes = self._fitted(theta, covariance)
        if self.route is not None:
            inputs = self._inputs(theta, peak)
            derived = self.route.derive(inputs)
            if peak is not None:  # its own noise is one more, independent, variable
                covariance = np.pad(covariance, (0, 1))
                covariance[-1, -1] = peak.variance
                slopes = [[*row, 0.0] for row in slopes]
            slopes += self._derived_slopes(inputs, derived, responses, peak)
            values |= derived
        jacobian = np.array(slopes)
        matrix = jacobian.dot(covariance).dot(jacobian.T).tolist()
        worst = np.maximum.reduce(np.abs(unseen.dot(jacobian[:, : len(theta)].T))).tolist()
        params = {}
        for i, (name, value) in enumerate(values.items()):
            sigma, systematic = math.sqrt(matrix[i][i]), responses.systematic.get(name)
            systematic = systematic and systematic * derived.get(name, 1)
            total = math.hypot(sigma, systematic or 0.0, worst[i])
            params[name] = Parameter(value, sigma, self._unit(name), systematic, total=total)
        return params, matrix

    def _unit(self, name: str) -> str:
        if name not in self._units:
            self._units[name] = routes.unit_of(name, self._model)
        return self._units[name]

    def _inputs(self, theta: list[float], peak: DrivenPeak | None) -> list[float]:
        return theta[: self._model.main] + ([peak.power] if peak else [])

    def _fitted(
        self, theta: list[float], covariance: Array
    ) -> tuple[dict[str, float], list[list[float]]]:
        """The fitted values that a result shows, and their slopes against `theta`."""
        values, slopes = {}, []
        for index, part, unknown in self._reported:
            if shown := part.report(unknown, theta[index], math.sqrt(covariance[index, index])):
                row = [0.0] * len(theta)
                name, values[name], row[index] = shown
                slopes.append(row)
        return values, slopes

    def _derived_slopes(
        self,
        inputs: list[float],
        derived: dict[str, float],
        responses: Responses,
        peak: DrivenPeak | None,
    ) -> list[list[float]]:
        main, rows = self._model.main, []
        others = [0.0] * (len(self._model.names) - main)
        for y, exponents in zip(derived.values(), responses.exponents, strict=True):
            row = [exponent * y / x for exponent, x in zip(exponents, inputs, strict=True)]
            rows.append([*row[:main], *others, *row[main:]])
        if peak is not None:
            rows = [[*(row[:-1] + row[-1] * peak.slopes).tolist(), row[-1]] for row in rows]
        return rows

    def _systematic(
        self, theta: Array, covariance: Array, peak: DrivenPeak | None, values: dict[str, float]
    ) -> dict[str, float]:
        errors = dict.fromkeys(values, 0.0)
        for route, refit in self._nudged:
            moved = (theta * (1 + refit)).tolist()
            found = self._fitted(moved, covariance)[0]
            if route is not None:
                found |= route.derive(self._inputs(moved, peak))
            for name in found.keys() & errors.keys():
                errors[name] = math.hypot(errors[name], (found[name] - values[name]) / _STEP)
        return {name: error for name, error in errors.items() if error > 0}
