"""Tells amplitudes from powers, where a spectrum's file does not say which."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from livecal.errors import LivecalError
from livecal.estimation.result import Result
from livecal.estimation.spectrum.imported import imported_spectrum
from livecal.estimation.stream.snapshot import Snapshot
from livecal.files.scatter import kind_by_scatter
from livecal.settings import Band, Settings
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Doubt, StoredSpectrum

# Pairs of (least `shape_p`, least ratio to the other reading's), either of which makes a reading
# win. Real spectra seldom fit the plain model, so the second lets a poor fit beat a hopeless one.
_WINS = ((1e-3, 1e4), (1e-12, 1e24))
_LOWER_BANDS = (3, 10, 30, 100)  # times below the highest frequency


@dataclass(frozen=True)
class Reading:
    stored: StoredSpectrum
    notice: Notice | None = None
    rival: StoredSpectrum | None = None  # the other reading, if nothing rules it out


def choose_reading(
    likelier: StoredSpectrum, settings: Settings, count: float | None, rate: float | None
) -> Reading:
    """Weighs the name and unit, the scatter, and last the shape, which is slow and can mislead."""
    other = likelier.other_reading
    if other is None:
        return Reading(likelier)
    power, amplitude = (likelier, other) if likelier.kind == "power" else (other, likelier)
    by_scatter = kind_by_scatter(power.psd, count)
    if by_scatter == "power" and not amplitude.is_suggested:
        return Reading(power)
    if by_scatter == "amplitude" and amplitude.is_suggested:
        return _noted(amplitude, "their scatter and their name or unit suggest so")
    if by_scatter == "power" and power.is_suggested:
        return _noted(power, "their scatter and their name suggest so")
    by_shape = _better_fit(power, amplitude, settings, count, rate)
    if power.is_suggested and not amplitude.is_suggested:
        if (by_shape.kind if by_shape else by_scatter) != "amplitude":
            return Reading(power)
        sign = "shape" if by_shape else "scatter"
        return Reading(
            power, _doubt(f"They are named as powers, but their {sign} is that of amplitudes.")
        )
    if by_shape is power and not amplitude.is_suggested:
        return Reading(power)
    if by_shape:
        return _noted(by_shape, "only then does the model fit")
    if amplitude.is_suggested:
        is_disputed = power.is_suggested or by_scatter == "power"
        reading = _noted(amplitude, "their name or unit suggests so")
        return replace(reading, rival=power if is_disputed else None)
    if by_scatter == "amplitude":
        return _noted(amplitude, "their scatter suggests so")
    return replace(_noted(power, "nothing in the file tells"), rival=amplitude)


def doubt_between(result: Result, rival: Result) -> Doubt | None:
    """If both readings give a good fit, but not the same one."""
    if rival.status != "ok":
        return None
    for name in ("fc", "Q", "f0"):
        own, other = result.params.get(name), rival.params.get(name)
        if own and other and abs(own.value - other.value) > own.total:
            return _doubt(
                f"The model fits them both as powers and as amplitudes, and {name} is "
                f"{own.value:.4g} or {other.value:.4g}."
            )
    return None


def _doubt(why: str) -> Doubt:
    message = f"It is unclear what the values are. {why} Give --spectrum-kind power or amplitude."
    return Doubt("spectrum_kind_unclear", message)


def _noted(stored: StoredSpectrum, why: str) -> Reading:
    is_power = stored.kind == "power"
    taken, other = ("powers", "amplitude") if is_power else ("amplitudes, and squared", "power")
    message = (
        f"The values were taken as {taken}, since {why}. If they are not, give "
        f"--spectrum-kind {other}."
    )
    return Reading(stored, Notice(f"{stored.kind}_spectrum", message))


def _better_fit(
    one: StoredSpectrum,
    other: StoredSpectrum,
    settings: Settings,
    count: float | None,
    rate: float | None,
) -> StoredSpectrum | None:
    """The widest band that tells them apart decides. A bead's lower bands are free of filters."""
    bands: list[Band | None] = list(dict.fromkeys([None, settings.fit_range_hz]))
    if settings.model == "bead":
        bands += [(0.0, float(one.frequency_hz[-1]) / times) for times in _LOWER_BANDS]
    for band in bands:
        # The parts that livecal may add by itself could mimic either reading.
        plain = {"model": settings.model, "auto_model": False, "noise_floor": True}
        values = plain | {"fit_range_hz": band, "exclude_hz": settings.exclude_hz}
        own, others = (_shape_p(reading, values, count, rate) for reading in (one, other))
        if any(max(own, others) > max(least, times * min(own, others)) for least, times in _WINS):
            return one if own > others else other
    return None


def _shape_p(
    stored: StoredSpectrum, values: Mapping[str, object], count: float | None, rate: float | None
) -> float:
    try:
        settings = Settings.parse(values)
        spectrum, _ = imported_spectrum(stored.frequency_hz, stored.psd, count, rate, settings)
        checked = Snapshot(settings, spectrum, advises=False).fit(spectrum)
    except LivecalError:  # too few points, or a fault that the fit proper will report
        return 0.0
    return checked.goodness.get("shape_p", 0.0)
