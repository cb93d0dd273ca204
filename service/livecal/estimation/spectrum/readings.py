"""Weighs which of a spectrum's peaks is the cantilever's fundamental.

A *reading* takes one peak for the fundamental. Every other peak must then be one of its higher
modes, perhaps folded back by the sampling, or else a spur. Whatever is unusual about that adds to
the reading's *doubt*, which is roughly minus the logarithm of its probability.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from livecal.estimation.inputs import ROOM_TEMPERATURE_C
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.resonances import Resonance, lacks_wings
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal.physics import cantilever, fluids
from livecal.physics.quantities import METRES_PER_UNIT, thermal_energy
from livecal.settings import Settings

DECISIVE = 3.5  # a reading with this much more doubt than another is ruled out

_Range = tuple[float, float]
Role = Literal["mode", "alias", "spur"]


class _Mode(NamedTuple):
    """Where a higher mode usually lies, as multiples of the fundamental's values."""

    role: Role
    frequency: _Range
    q: _Range
    most_area: float
    doubt: float


# A uniform beam has modes at 6.27 and 17.5 times f0, which an optical lever sees with at most
# 0.31 and 0.11 of the fundamental's power. Other shapes and laser positions stray far from that.
_MODES = (
    _Mode("mode", (5.9, 6.6), (1.7, 4), 6, doubt=-4),  # hardly a coincidence
    _Mode("mode", (4, 7.5), (0.7, math.inf), 1.6, doubt=0),
    _Mode("mode", (13, 20), (2, 12), 0.2, doubt=0),
    # These ranges fold over much of the spectrum, so an alias must look more typical to count.
    _Mode("alias", (5.3, 7), (1.5, 4.5), 0.4, doubt=-1.5),
    _Mode("alias", (15, 19), (2.5, 9), 0.15, doubt=0),
)
_LIQUID_Q = 10  # a broader fundamental is taken to be in a liquid,
_LIQUID_STRETCH = 1.55  # whose inertia lowers it more than the higher modes
_USUAL_SPUR = 0.02  # of the fundamental's power
_LOWEST_USUAL_F0_HZ = 1000  # below lie the vibrations of the room
_SADER_AGREEMENT = (1 / 3, 3)


@dataclass(frozen=True)
class Reading:
    fundamental: Resonance
    doubt: float
    roles: dict[Resonance, Role]  # of the other peaks


def readings(spectrum: Spectrum, settings: Settings, peaks: list[Resonance]) -> list[Reading]:
    """One for each peak, the most believable first."""
    found = []
    for fundamental in peaks:
        doubt, roles = _doubt_of_itself(spectrum, settings, fundamental), {}
        for other in peaks:
            if other is not fundamental:
                as_spur: tuple[float, Role] = _doubt_of_spur(other.area / fundamental.area), "spur"
                more, roles[other] = min(as_spur, as_mode(spectrum, settings, fundamental, other))
                doubt += more
        found.append(Reading(fundamental, doubt, roles))
    return sorted(found, key=lambda reading: reading.doubt)


def as_mode(
    spectrum: Spectrum, settings: Settings, fundamental: Resonance, other: Resonance
) -> tuple[float, Role]:
    """The doubt that `other` is a higher mode of `fundamental`, and whether as its alias."""
    f0, rate = fundamental.centre_hz, spectrum.sample_rate_hz
    stretch = _LIQUID_STRETCH if fundamental.q < _LIQUID_Q else 1
    options: list[tuple[float, Role]] = []
    for mode in _MODES:
        usual_hz = mode.frequency[0] * f0, mode.frequency[1] * stretch * f0
        origins = [other.centre_hz] if mode.role == "mode" else []
        if mode.role == "alias" and rate and settings.aliasing is not False:
            folds = range(1, math.ceil(usual_hz[1] / rate) + 1)
            origins = [fold * rate + side * other.centre_hz for fold in folds for side in (-1, 1)]
        for hz in origins:
            doubt = mode.doubt + _beyond(hz, usual_hz, 1.04)
            doubt += _beyond(hz / other.width_hz / fundamental.q, mode.q, 1.25)
            doubt += _beyond(other.area / fundamental.area, (0, mode.most_area), 1.7)
            options.append((doubt, mode.role))
    return min(options)


def _beyond(value: float, usual: _Range, factor: float) -> float:
    """No doubt within the usual range, 1 at that factor outside it, and 4 at its square."""
    nearest = min(max(value, usual[0]), usual[1])
    return math.log(value / nearest, factor) ** 2


def _doubt_of_spur(share: float) -> float:
    """Weak spurs are common. One that rivals the lever's own motion is not."""
    return math.log1p(share / _USUAL_SPUR)


def _doubt_of_itself(spectrum: Spectrum, settings: Settings, peak: Resonance) -> float:
    """How unlike a fundamental this peak is, whatever the others are."""
    # A low sample rate shows that the user does expect a slow lever.
    lowest_hz = min(_LOWEST_USUAL_F0_HZ, spectrum.f[-1] / 30)
    doubt = _beyond(peak.centre_hz, (lowest_hz, math.inf), 1.5)
    if spectrum.sample_rate_hz and peak.centre_hz > ANTI_ALIAS_EDGE * spectrum.sample_rate_hz:
        doubt += 1.5 * DECISIVE  # few choose a rate that barely reaches the fundamental
    if lacks_wings(spectrum, peak):
        doubt += DECISIVE
    if not peak.distinct:
        doubt += 1
    return doubt + _doubt_from_size(settings, peak)


def _doubt_from_size(settings: Settings, peak: Resonance) -> float:
    """Only for the fundamental do Sader's method and equipartition give the same stiffness."""
    invols = settings.invols_nm_per_v
    metres = invols * 1e-9 if invols else METRES_PER_UNIT.get(settings.signal_unit)
    if not (metres and settings.length_um and settings.width_um):
        return 0.0
    in_water = settings.fluid == "water" if settings.fluid else peak.q < _LIQUID_Q
    fluid = (fluids.water if in_water else fluids.air)(ROOM_TEMPERATURE_C)
    size = settings.length_um * 1e-6, settings.width_um * 1e-6
    sader = cantilever.sader_stiffness(peak.centre_hz, peak.q, *size, fluid)
    thermal = thermal_energy(ROOM_TEMPERATURE_C) / (peak.area * metres**2)
    # Limited, so that a wrong unit, under which no peak agrees, favours none.
    return min(_beyond(abs(sader) / thermal, _SADER_AGREEMENT, 2), 3 * DECISIVE)
