"""One-call calibration of a finished recording, or of a spectrum made elsewhere."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from livecal.errors import InputError, SettingsError
from livecal.estimation import layout
from livecal.estimation.calibrator import Calibrator, as_samples
from livecal.estimation.display import view_of
from livecal.estimation.epoch import Epoch
from livecal.estimation.report import Analyst, result_of
from livecal.estimation.result import Finding, Result, SpectrumView
from livecal.estimation.scatter import counts_from_scatter, spectra_averaged
from livecal.estimation.selection import LEAST_BINS
from livecal.estimation.spectrum import Counts, Spectrum
from livecal.estimation.verdict import epoch_result
from livecal.estimation.windows import make_window
from livecal.physics.quantities import Array
from livecal.settings import Settings
from livecal.validation import brief

_LEAST_REMNANT = 1 / 3  # of a recording, after its last change
_POINTS_FOR_SCATTER = 1000
_LEAST_FROM_A_TAPER = 0.25  # summed correlation between bins


class RecordingFit(Calibrator):
    """A `Calibrator` for about `n_samples` in all, with segments as long as that allows.

    If the signal changes so late that little is left, the longest steady stretch is reported
    instead, and flagged: it ends with the segments that gave the change away.
    """

    def __init__(self, n_samples: int, sample_rate_hz: float, **settings: Any) -> None:
        self._n_samples = n_samples
        self._longest: Epoch | None = None
        super().__init__(sample_rate_hz, **settings)

    def _length(self, settings: Settings) -> int:
        return layout.segment_length(settings, self.sample_rate_hz, self._n_samples)

    def _start_again(self, reason: str) -> None:
        self._longest = self._longest_epoch()
        super()._start_again(reason)

    def _longest_epoch(self) -> Epoch:
        return max(self._epoch, self._longest or self._epoch, key=lambda epoch: epoch.samples_used)

    def _ends_unsteadily(self) -> bool:
        remnant = self._epoch.samples_used < _LEAST_REMNANT * self._n_samples
        return remnant and self.reset_reason is not None

    def _reported_epoch(self) -> Epoch:
        return self._longest_epoch() if self._ends_unsteadily() else self._epoch

    def _evaluate(self) -> Result:
        result = epoch_result(self._reported_epoch(), complete=True)
        if not self._ends_unsteadily():
            return result
        message = (
            f"The signal changed during the recording (last: {self.reset_reason}). This is its "
            f"longest steady stretch, of {result.duration_s:.3g} s. Fit a steady part alone."
        )
        others = [w for w in result.warnings if w.code not in ("signal_changed", "restarted")]
        warnings = (Finding("signal_changed", message), *others)
        return replace(
            result, status="unreliable" if result.params else "failed", warnings=warnings
        )


def fit(
    samples: ArrayLike, sample_rate_hz: float, stage: ArrayLike | None = None, **settings: Any
) -> Result:
    """Calibrate from a whole recording. Given a `segment_length`, a `Calibrator` agrees exactly."""
    signal = as_samples(samples)
    calibrator = RecordingFit(len(signal), sample_rate_hz, **settings)
    calibrator.push(signal, stage)
    return calibrator.result()


def fit_spectrum(
    frequency_hz: ArrayLike,
    psd: ArrayLike,
    n_spectra: float | None = None,
    sample_rate_hz: float | None = None,
    **settings: Any,
) -> Result:
    """Calibrate from a one-sided spectral density, in signal units squared per Hz.

    `n_spectra` is the number of periodogram values averaged into each point, over time and over
    frequency. Without it the scatter is used. Aliasing is modelled only with `sample_rate_hz`.
    """
    return _analysed(frequency_hz, psd, n_spectra, sample_rate_hz, settings)[0]


def analyse_spectrum(
    frequency_hz: ArrayLike,
    psd: ArrayLike,
    n_spectra: float | None,
    sample_rate_hz: float | None,
    values: Mapping[str, Any],
) -> tuple[Result, SpectrumView]:
    """`fit_spectrum`, and what a plot of it needs."""
    result, analyst = _analysed(frequency_hz, psd, n_spectra, sample_rate_hz, values)
    return result, view_of(analyst.settings, analyst.snapshot, analyst)


def _analysed(
    frequency_hz: ArrayLike,
    psd: ArrayLike,
    n_spectra: float | None,
    sample_rate_hz: float | None,
    values: Mapping[str, Any],
) -> tuple[Result, Analyst]:
    settings = Settings.parse(values)
    rate = None if sample_rate_hz is None else layout.checked_rate(sample_rate_hz)
    if rate is not None:
        layout.check_against_rate(settings, rate, None)
    elif settings.aliasing:
        raise SettingsError("aliasing needs sample_rate_hz; give it, or set aliasing = false")
    if settings.stage_nm_per_v:
        raise SettingsError("a spectrum has no stage channel; give drive_hz and drive_amplitude_nm")
    f, power = _usable_points(frequency_hz, psd, rate)
    level = float(power.max()) or 1.0
    spectrum = Spectrum(f, power / level, level, Counts(1, 1), None, rate)
    spectrum, findings = _with_counts(spectrum, settings, _checked_count(n_spectra))

    analyst = Analyst(settings, spectrum)
    analysis = analyst.analyse(spectrum, None, None)
    analysis.findings += findings
    count = round(n_spectra or spectra_averaged(spectrum.counts))
    duration_s = spectrum.counts.n_sum / float(np.median(np.diff(f)))
    result = result_of(
        settings, analysis, analyst.plan, complete=True, n_spectra=count, duration_s=duration_s
    )
    return result, analyst


def _checked_count(n_spectra: object) -> float | None:
    if n_spectra is None:
        return None
    if isinstance(n_spectra, Real) and 1 <= float(n_spectra) < math.inf:
        return float(n_spectra)
    raise InputError(f"n_spectra must be a number of 1 or more, not {brief(n_spectra)}")


def _usable_points(
    frequency_hz: ArrayLike, psd: ArrayLike, rate: float | None
) -> tuple[Array, Array]:
    """In rising order, without blanks, zero frequency and the Nyquist frequency."""
    f, power = as_samples(frequency_hz, "frequency_hz"), as_samples(psd, "psd")
    if len(f) != len(power):
        raise InputError(f"frequency_hz has {len(f)} values and psd {len(power)}; they must match")
    known = np.isfinite(f) & np.isfinite(power)
    f, power = f[known].astype(float), power[known].astype(float)
    if np.any(f < 0):
        raise InputError(
            "frequency_hz has negative values; give a one-sided spectrum: the positive "
            "frequencies, with their density doubled"
        )
    if np.any(power < 0):
        raise InputError("psd has negative values; give a power density, not decibels")
    if rate is not None and np.any(f > rate / 2 * (1 + 1e-3)):
        raise InputError(
            f"the spectrum reaches {f.max():g} Hz, above half of sample_rate_hz ({rate / 2:g} Hz); "
            "check the rate, and that the spectrum is one-sided"
        )
    usable = (f > 0) & (f < (rate or math.inf) / 2 * (1 - 1e-9)) & ((power > 0) | ~power.any())
    order = np.argsort(f[usable])
    f, power = f[usable][order], power[usable][order]
    if len(f) < LEAST_BINS:
        raise InputError(f"the spectrum needs {LEAST_BINS} usable points or more, not {len(f)}")
    if np.any(np.diff(f) == 0):
        raise InputError("frequency_hz repeats a value; give one spectrum at a time")
    return f, power


def _with_counts(
    spectrum: Spectrum, settings: Settings, stated: float | None
) -> tuple[Spectrum, list[Finding]]:
    findings: list[Finding] = []
    if stated and "window" in settings.model_fields_set and settings.window == "hann":
        counts = make_window("hann", 1024).counts(stated, stated, stated - 1)
    else:
        start, stop = spectrum.span(settings.fit_range_hz or (0, math.inf))
        margin = max(_POINTS_FOR_SCATTER - (stop - start), 0)
        around = spectrum.power[max(start - margin, 0) : stop + margin]
        counts, findings = counts_from_scatter(around, stated)
    if sum(counts.correlation) < _LEAST_FROM_A_TAPER:
        return replace(spectrum, counts=counts), findings
    # As in our own spectra, the taper has spread the signal's mean into the first bin.
    first = int(spectrum.f[0] < 1.5 * spectrum.spacing(spectrum.f[0]))
    f, power = spectrum.f[first:], spectrum.power[first:]
    return replace(spectrum, f=f, power=power, counts=counts, window="hann"), findings
