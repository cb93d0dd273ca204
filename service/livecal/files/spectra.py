"""Fits a stored spectrum, and gives only the parameters that its scale supports."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from livecal.errors import SettingsError
from livecal.estimation.result import Result
from livecal.estimation.stream.offline import fit_spectrum
from livecal.files.amplitudes import choose_reading, doubt_between
from livecal.files.request import FitRequest, Job
from livecal.files.results import ARBITRARY, ColumnResult, with_notices, without_parameters
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Doubt, Recording, StoredSpectrum

_LOWEST_LEVER_HZ = 1000.0
_NEED_A_SCALE = ("invols_", "sensitivity", "force_per_volt")  # settings and parameters begin so


def fit_spectrum_column(
    path: Path, recording: Recording, job: Job, request: FitRequest
) -> ColumnResult:
    if job.stage or request.span_s:
        raise SettingsError("holds a spectrum, but --stage-column and --span-s need a time series")
    likelier = recording.spectrum(
        job.column,
        job.given_unit,
        request.sample_rate_hz,
        kind=request.spectrum_kind,
        frequency_unit=request.frequency_unit,
    )
    rate, rate_source = likelier.sample_rate_hz, likelier.rate_source
    if rate is None and request.fallback_rate_hz:
        rate, rate_source = request.fallback_rate_hz, "the configuration"
    count = request.n_spectra or likelier.n_spectra
    reading = choose_reading(likelier, job.settings, count, rate)
    stored, on_the_kind = reading.stored, reading.notice
    result = _fit(job, stored, count, rate)
    if reading.rival and result.status == "ok":
        on_the_kind = doubt_between(result, _fit(job, reading.rival, count, rate)) or on_the_kind
    view = result.spectrum()
    notices = [*(_weighed(notice, result) for notice in stored.notices), on_the_kind]
    if not stored.has_scale:
        result, view = _without_scale(result), replace(view, unit=ARBITRARY)
        message = (
            "The values are no density in a known unit, so nothing that needs their scale is "
            "given. If they are one, give --spectrum-kind and --signal-unit."
        )
        notices.append(Notice("no_scale", message))
    source = "given" if request.n_spectra else stored.n_spectra_source
    averages = f"{count:g} averages ({source})" if count else "averages counted from the scatter"
    extent = f"spectrum of {len(stored.psd):,} points, {averages}"
    return ColumnResult(path, job, with_notices(result, notices), view, rate, rate_source, extent)


def _fit(job: Job, stored: StoredSpectrum, count: float | None, rate: float | None) -> Result:
    fit = partial(fit_spectrum, stored.frequency_hz, stored.psd, count, rate)
    result = fit(**_settings(job, stored))
    if job.settings.method == "auto" and "estimator_bias" in (w.code for w in result.warnings):
        return fit(**_settings(job, stored) | {"method": "ml"})  # as for a single sweep
    return result


def _settings(job: Job, stored: StoredSpectrum) -> dict[str, Any]:
    settings = job.settings_in(stored.signal_unit)
    return {
        k: v for k, v in settings.items() if stored.has_scale or not k.startswith(_NEED_A_SCALE)
    }


def _weighed(notice: Notice, result: Result) -> Notice:
    """An axis that was only assumed to be in Hz is in doubt if no lever is that slow."""
    f0 = result.params.get("f0")
    if notice.code != "frequency_unit_assumed" or not f0 or f0.value >= _LOWEST_LEVER_HZ:
        return notice
    return Doubt(notice.code, f"{notice.message} A lever at {f0.value:.4g} Hz suggests kHz or MHz.")


def _without_scale(result: Result) -> Result:
    result = without_parameters(result, _NEED_A_SCALE)
    params = {
        name: replace(p, unit=ARBITRARY) if p.unit.startswith("V") else p
        for name, p in result.params.items()
    }
    return replace(result, params=params)
