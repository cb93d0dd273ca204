"""White noise from the detector, the converter or a camera's tracking."""

from typing import Self

import numpy as np

from livecal.estimation.models.part import Fitted, Noise, Shapes, Unknown
from livecal.physics.quantities import Array
from livecal.settings import Settings


class Floor(Noise):
    order = 2
    unknowns = (Unknown("noise_floor", "{signal}^2/Hz", positive=False),)

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls() if settings.noise_floor else None

    @classmethod
    def suspects(cls, fit: Fitted) -> Shapes:
        return [] if fit.has(cls) else [("noise_floor", 1 / fit.psd)]

    def shape(self, f: Array) -> Array:
        return np.ones_like(f)
