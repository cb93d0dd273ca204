"""What is not known of a dual trap under a drive: the other trap's stiffness, and any wall.

Both change how far the two beads shelter each other, and so the driven peak that is expected.
"""

import math
from dataclasses import replace

import numpy as np

from livecal.estimation.catalogue import Finding, warning
from livecal.estimation.models import surroundings
from livecal.estimation.models.parts.second_bead import OTHER_STIFFNESS
from livecal.estimation.result import Parameter
from livecal.physics import drag
from livecal.settings import Settings

# How each value follows the expected peak's power.
_EXPONENTS = {"stiffness": 1, "drag": 1, "sensitivity": 0.5, "force_per_volt": 0.5}
_WALL_RADII = (1.5, 1e4)
_EXCESS_SHOWS = 1.5  # times the drag's own error


def widened(
    params: dict[str, Parameter], settings: Settings, drive_hz: float
) -> tuple[dict[str, Parameter], list[Finding]]:
    from scipy.optimize import brentq  # 16 MB and a tenth of a second, so only when needed

    fc, f = params["fc"].value, np.array([drive_hz])

    def ln_peak(other: float = 1.0, **changes: float) -> float:
        pair = surroundings.pair(f, settings.model_copy(update=changes), hydrodynamics=False)
        return math.log(pair.driven_power(fc, 1, other * fc)[0])

    assumed, findings = ln_peak(), []
    doubt = max(abs(ln_peak(other) - assumed) for other in OTHER_STIFFNESS) / 2
    sphere, measured = surroundings.sphere(settings), params["drag"]
    excess = math.log(measured.value / sphere.stokes_drag)
    if not settings.wall_distance_um and excess > _EXCESS_SHOWS * measured.total / measured.value:

        def screening(radii: float) -> float:
            return ln_peak(wall_distance_um=radii * sphere.radius * 1e6) - assumed

        def unexplained(radii: float) -> float:
            return excess - screening(radii) - math.log(drag.faxen(1, radii))

        nearest, farthest = _WALL_RADII
        is_between = unexplained(nearest) < 0 < unexplained(farthest)
        radii = brentq(unexplained, nearest, farthest, rtol=0.01) if is_between else nearest
        size = min(abs(screening(radii)), excess)
        doubt = math.hypot(doubt, size)
        findings.append(warning("extra_drag.dual", size=size))
    return {
        name: replace(p, total=math.hypot(p.total, p.value * doubt * _EXPONENTS.get(name, 0)))
        for name, p in params.items()
    }, findings
