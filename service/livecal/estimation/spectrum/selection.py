"""Which bins of a spectrum are fitted, and whether they are fine enough for a corner or peak."""

import math
from dataclasses import dataclass, field

from livecal.estimation.catalogue import Finding, FitFailed, warning
from livecal.estimation.spectrum.averaged import Span, Spectrum, bins_in, clipped
from livecal.estimation.spectrum.groups import Groups, Peak, edges
from livecal.estimation.spectrum.resonances import Resonance
from livecal.settings import MAX_SEGMENT_LENGTH, Settings

LEAST_BINS = 8
_GROUP_STEP = 0.1  # in ln f
_LEAST_VALUES_PER_GROUP = 24  # so that a group's mean is close to normal
ANTI_ALIAS_EDGE = 0.4  # of the sample rate: a delta-sigma converter is flat up to here
_LEAST_BINS_PER_WIDTH = 4  # across a line width, or below a corner


@dataclass(frozen=True)
class Selection:
    span: Span
    excluded: list[Span]  # by the user; these and the next reach beyond the span
    masked: list[Span]
    peak: Peak | None = None
    background_span: Span | None = None  # where to look for noise under a peak
    findings: list[Finding] = field(default_factory=list)
    neighbours: tuple[Resonance, ...] = ()  # the other peaks, whose wings may reach into the span

    def left_out(self, span: Span) -> list[Span]:
        return clipped(self.excluded + self.masked, span)

    def has_bins_of(self, other: "Selection") -> bool:
        """Whether the two give the same groups."""
        names = "span", "excluded", "masked", "peak"
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def grouped(self, spectrum: Spectrum, span: Span) -> Groups:
        """What is left of `span`, in groups for fitting."""
        size, left_out = span[1] - span[0], self.left_out(span)
        if size - bins_in(left_out) < LEAST_BINS:
            raise FitFailed("too_few_bins", least=LEAST_BINS)
        least = max(min(math.ceil(_LEAST_VALUES_PER_GROUP / spectrum.counts.n_bin), size // 16), 1)
        return Groups(spectrum, edges(spectrum, span, self.peak, _GROUP_STEP, least), left_out)


def all_of(spectrum: Spectrum, settings: Settings, span: Span) -> Selection:
    """`span` with nothing masked yet. Raises `FitFailed` if there is nothing in it to fit."""
    if span[1] - span[0] < LEAST_BINS:
        raise FitFailed("too_few_bins", least=LEAST_BINS)
    if not spectrum.power.min() > 0:
        raise FitFailed("dead_channel")
    return Selection(span, [spectrum.span(band) for band in settings.exclude_hz], [])


def longer_segments(spectrum: Spectrum, factor: int) -> str:
    if not spectrum.segment_length:
        return f"Use segments at least {factor} times as long."
    if spectrum.segment_length * factor > MAX_SEGMENT_LENGTH:
        return f"Lower the sample rate, and set segment_length = {MAX_SEGMENT_LENGTH}."
    return f"Set segment_length = {spectrum.segment_length * factor} or more."


def under_resolved(what: str, width_hz: float, spectrum: Spectrum, at_hz: float) -> list[Finding]:
    bins = width_hz / spectrum.spacing(at_hz)
    if bins >= _LEAST_BINS_PER_WIDTH:
        return []
    factor = 2 ** math.ceil(math.log2(2 * _LEAST_BINS_PER_WIDTH / max(bins, 1e-6)))  # with a margin
    cure = longer_segments(spectrum, factor)
    return [warning("under_resolved", what=what, bins=bins, cure=cure)]
