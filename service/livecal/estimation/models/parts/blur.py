"""Motion blur: a camera averages the position over each exposure (Wong & Halvorsen 2006)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from livecal.estimation.models.part import Filter
from livecal.physics.quantities import Array
from livecal.settings import Settings


@dataclass(frozen=True)
class Blur(Filter):
    alias_pairs = 24  # the gain oscillates from image to image, so an integral will not do
    exposure_s: float

    @classmethod
    def stated(cls, settings: Settings, sample_rate_hz: float | None) -> Self | None:
        return cls(settings.exposure_s) if settings.exposure_s else None

    def gain(self, f: Array, *values: Any) -> Array:
        return np.sinc(f * self.exposure_s) ** 2
