"""Chooses which bins to fit: the range, and the bands masked within it."""

import math
from dataclasses import dataclass, field

import numpy as np

from livecal.estimation import causes, lines, resonance
from livecal.estimation.binning import Bins, Peak, edges
from livecal.estimation.limits import longer_segments, under_resolved
from livecal.estimation.result import Finding
from livecal.estimation.solution import NoSolution
from livecal.estimation.spectrum import Span, Spectrum, bins_in, bridged, merged
from livecal.physics.quantities import Array
from livecal.settings import Settings

LEAST_BINS = 8
_GROUP_STEP = 0.1  # in ln f
_LEAST_VALUES_PER_GROUP = 24  # so that a group's mean is close to normal
ANTI_ALIAS_EDGE = 0.4  # of the sample rate: a delta-sigma converter is flat up to here
_FIT_WIDTHS = 8  # line widths on each side of a peak found unaided
_BACKGROUND_WIDTHS = 48
_BLURRED_BINS = 2  # a peak no wider shows mainly the window
_SECOND_MODE_RATIO = (5.0, 7.5)  # 6.27 for a uniform beam; more in liquid


@dataclass(frozen=True)
class Selection:
    span: Span
    excluded: list[Span]  # by the user; these and the next reach beyond the span
    masked: list[Span]
    peak: Peak | None = None
    background_span: Span | None = None  # where to look for noise under a peak found unaided
    findings: list[Finding] = field(default_factory=list)

    def left_out(self, span: Span) -> list[Span]:
        return clipped(self.excluded + self.masked, span)

    def grouped(self, spectrum: Spectrum, span: Span) -> Bins:
        """What is left of `span`, in groups for fitting."""
        size, left_out = span[1] - span[0], self.left_out(span)
        if size - bins_in(left_out) < LEAST_BINS:
            raise too_few_bins()
        least = max(min(math.ceil(_LEAST_VALUES_PER_GROUP / spectrum.counts.n_bin), size // 16), 1)
        return Bins(spectrum, edges(spectrum, span, self.peak, _GROUP_STEP, least), left_out)


def clipped(spans: list[Span], within: Span) -> list[Span]:
    return merged([(max(start, within[0]), min(stop, within[1])) for start, stop in spans])


def allowed_span(spectrum: Spectrum, settings: Settings) -> Span:
    """The user's range, or else all that the model can describe."""
    if settings.fit_range_hz:
        return spectrum.span(settings.fit_range_hz)
    if settings.model == "bead" and not settings.aliased and spectrum.sample_rate_hz:
        return spectrum.span((0, ANTI_ALIAS_EDGE * spectrum.sample_rate_hz))
    return 0, len(spectrum.f)


def select(spectrum: Spectrum, settings: Settings, known_lines: list[Span]) -> Selection:
    span = allowed_span(spectrum, settings)
    excluded = [spectrum.span(band) for band in settings.exclude_hz]
    if span[1] - span[0] < LEAST_BINS:
        raise too_few_bins()
    if not spectrum.power.min() > 0:
        raise NoSolution(*causes.NO_SIGNAL)
    if settings.model == "cantilever":
        return _around_resonance(spectrum, settings, span, excluded)
    masked = list(known_lines)
    if settings.auto_exclude:
        masked += _interference(spectrum, [line.span for line in lines.narrow_lines(spectrum)])
    return Selection(span, excluded, merged(masked))


def too_few_bins() -> NoSolution:
    return NoSolution(
        "too_few_bins",
        f"Fewer than {LEAST_BINS} frequencies are left to fit. Widen fit_range_hz, exclude less, "
        "or raise segment_length.",
    )


def _interference(spectrum: Spectrum, narrow: list[Span], peak: Peak | None = None) -> list[Span]:
    others = lines.broad_lines(spectrum, bridged(spectrum.power, narrow))
    others += lines.mains_harmonics(spectrum)
    if peak is not None:
        core = spectrum.span((peak.centre_hz - peak.width_hz, peak.centre_hz + peak.width_hz))
        others = [span for span in others if not clipped([span], core)]
    return narrow + others


def _around_resonance(
    spectrum: Spectrum, settings: Settings, span: Span, excluded: list[Span]
) -> Selection:
    narrow = lines.narrow_lines(spectrum)
    coherent = [line for line in narrow if not resonance.width_from_wings(spectrum, line.index)]
    power = bridged(spectrum.power, [line.span for line in coherent] + excluded)
    found = resonance.resonances(spectrum, power, span)
    peak: Peak
    background, findings = None, []
    if settings.fit_range_hz:
        peak = max(found, key=lambda peak: peak.area, default=None) or _guess(spectrum, power, span)
    elif chosen := resonance.fundamental(found):
        peak = chosen
        span = _within_widths(spectrum, settings, found, chosen, _FIT_WIDTHS, (0.2, 2.5))
        background = _within_widths(spectrum, settings, found, chosen, _BACKGROUND_WIDTHS, (0.1, 4))
        findings = _hidden_fundamental(spectrum, chosen, coherent)
    else:
        raise _no_resonance(spectrum, coherent)
    findings += _too_narrow(spectrum, peak)
    masked = []
    if settings.auto_exclude:
        strays = [line.span for line in narrow if not _is_summit(spectrum, line, peak)]
        masked = _interference(spectrum, strays, peak)
    return Selection(span, excluded, merged(masked), peak, background, findings)


def _no_resonance(spectrum: Spectrum, coherent: list[lines.Line]) -> NoSolution:
    code, message = causes.NO_RESONANCE
    sharp = [line for line in coherent if not lines.is_mains(spectrum, spectrum.f[line.index])]
    if sharp:
        f = spectrum.f[max(sharp, key=lambda line: line.contrast).index]
        cure = longer_segments(spectrum, factor=64)
        message = f"No resonance is resolved, but the line at {f:.6g} Hz may be one. {cure}"
    return NoSolution(code, message)


def _too_narrow(spectrum: Spectrum, peak: Peak) -> list[Finding]:
    """A fit to such a peak fails or reads the window's width, so its wings must give the advice."""
    spacing = spectrum.spacing(peak.centre_hz)
    if peak.width_hz > _BLURRED_BINS * spacing:
        return []
    width_hz = resonance.width_from_wings(spectrum, spectrum.nearest(peak.centre_hz))
    width_hz = min(width_hz or spacing / 2, peak.width_hz)
    return under_resolved("peak", width_hz, spectrum, peak.centre_hz)


def _guess(spectrum: Spectrum, power: Array, span: Span) -> Peak:
    """For a range in which no peak is certain yet: the quartiles of its power."""
    area = np.cumsum(power[slice(*span)])
    low, centre, high = np.interp(area[-1] * np.arange(1, 4) / 4, area, spectrum.f[slice(*span)])
    return Peak(float(centre), max(float(high - low), spectrum.spacing(centre)))


def _is_summit(spectrum: Spectrum, line: lines.Line, peak: Peak) -> bool:
    """Whether the resonance alone can account for this line."""
    spacing = spectrum.spacing(peak.centre_hz)
    distance = abs(spectrum.f[line.index] - peak.centre_hz)
    reach = lines.NEIGHBOUR_REACH * spacing
    if distance > max(peak.width_hz, reach):
        return False
    if peak.width_hz < 3 * spacing and distance < 2.5 * spacing:
        return True
    own_contrast = 1 + (2 * reach) ** 2 / (peak.width_hz**2 + distance**2)
    noise = 1 + 6 / math.sqrt(spectrum.counts.n_bin)
    return bool(line.contrast < own_contrast * noise)


def _within_widths(
    spectrum: Spectrum,
    settings: Settings,
    found: list[resonance.Resonance],
    peak: Peak,
    widths: float,
    ratios: tuple[float, float],
) -> Span:
    """Around the peak, but no further than those ratios of it, or half way to the next one."""
    centre = peak.centre_hz
    reach = widths * max(peak.width_hz, 3 * spectrum.spacing(centre))
    low, high = max(centre - reach, ratios[0] * centre), min(centre + reach, ratios[1] * centre)
    for other in found:
        halfway = (centre + other.centre_hz) / 2
        if abs(halfway - centre) > peak.width_hz:
            low, high = (max(low, halfway), high) if halfway < centre else (low, min(high, halfway))
    if spectrum.sample_rate_hz and not settings.aliased:
        high = min(high, max(ANTI_ALIAS_EDGE * spectrum.sample_rate_hz, centre + reach / widths))
    return spectrum.span((low, high))


def _hidden_fundamental(
    spectrum: Spectrum, chosen: resonance.Resonance, coherent: list[lines.Line]
) -> list[Finding]:
    """A fundamental far narrower than a bin looks like a line, which leaves the second mode."""
    for line in coherent:
        f = float(spectrum.f[line.index])
        area = spectrum.power[slice(*line.span)].sum() * spectrum.spacing(f)
        low, high = _SECOND_MODE_RATIO
        plausible = area > resonance.LEAST_SHARE * chosen.area and not lines.is_mains(spectrum, f)
        if plausible and low * f < chosen.centre_hz < high * f:
            message = (
                f"The sharp line at {f:.6g} Hz may be the fundamental, and the fitted peak its "
                "second mode. Raise segment_length, or set fit_range_hz around the right peak."
            )
            return [Finding("ambiguous_resonance", message)]
    return []
