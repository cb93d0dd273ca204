"""Several spectra fitted as one, with unknowns that they share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from livecal.estimation.models.curve import Curve
from livecal.estimation.models.part import Unknown
from livecal.estimation.models.priors import Priors
from livecal.physics.quantities import Array


class Member(NamedTuple):
    curve: Curve
    # From the shared unknowns: those of the curve's own that follow from them, by name, each with
    # its value and its slopes against the shared ones.
    tied: Callable[[Array], dict[str, tuple[float, Array]]]


class JointCurve:
    """Its unknowns are the shared ones, and then each member's others. Its groups are theirs."""

    def __init__(self, shared: Sequence[Unknown], members: Sequence[Member]) -> None:
        self._members, self._shared = members, len(shared)
        unknowns, self._places = list(shared), []
        for curve, tied in members:
            names = tied(np.zeros(len(shared)))
            own = [each for each in curve.model.unknowns if each.name not in names]
            self._places.append({each.name: len(unknowns) + n for n, each in enumerate(own)})
            unknowns += own
        self.positive = np.array([unknown.positive for unknown in unknowns])
        self.priors: Priors | None = Priors(unknowns)

    def vector(self, shared: Array, own: Sequence[dict[str, float]]) -> Array:
        pairs = zip(own, self._places, strict=True)
        return np.append(shared, [values[name] for values, places in pairs for name in places])

    def values(self, theta: Array) -> list[dict[str, float]]:
        """Each member's unknowns by name."""
        return [
            {name: float(theta[place]) for name, place in places.items()}
            | {name: value for name, (value, _) in member.tied(theta[: self._shared]).items()}
            for member, places in zip(self._members, self._places, strict=True)
        ]

    def linearised(self, theta: Array) -> tuple[Array, Array]:
        curves, all_slopes = [], []
        for (curve, tied), places, values in zip(
            self._members, self._places, self.values(theta), strict=True
        ):
            value, own = curve.linearised(curve.model.vector(values))
            slopes, chain = np.zeros((len(theta), len(value))), tied(theta[: self._shared])
            for name, row in zip(curve.model.names, own, strict=True):
                if name in places:
                    slopes[places[name]] = row
                else:
                    slopes[: self._shared] += np.outer(chain[name][1], row)
            curves.append(value)
            all_slopes.append(slopes)
        return np.concatenate(curves), np.hstack(all_slopes)
