"""How long to measure for a wanted precision: the errors of a noise-free spectrum, scaled."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from livecal.errors import InputError
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Spectrum
from livecal.estimation.spectrum.drive import find_drive
from livecal.estimation.spectrum.running import frequencies
from livecal.estimation.spectrum.windows import make_window
from livecal.estimation.stream.segment_length import (
    check_against_rate,
    checked_rate,
    segment_length,
)
from livecal.estimation.stream.snapshot import Snapshot
from livecal.estimation.units.routes import route
from livecal.physics.quantities import Array
from livecal.settings import MAX_SEGMENT_LENGTH, Settings

_SPECTRA = 10_000
_BINS_PER_WIDTH = 16
_LEAST_SEGMENT_LENGTHS = 2  # three overlapping spectra


def measuring_time(
    parameter: str,
    rel_error: float,
    sample_rate_hz: float,
    expected: Mapping[str, float],
    **settings: Any,
) -> float:
    """Seconds until `parameter` has the relative error `rel_error`, as one sigma.

    `expected` holds rough values under their names in a result: `fc`, or `f0` and `Q`; with
    `diode="fit"` also `diode_hz` and `diode_alpha`; with a floor `D` and `noise_floor`; with a
    drive `D` and `sensitivity`. Errors fall as one over the root of the time, so this is the
    figure for 16 spectra or more; with 3 the closed form needs a third longer.
    """
    chosen, rate = Settings.parse(settings), checked_rate(sample_rate_hz)
    check_against_rate(chosen, rate, None)
    if not 0 < rel_error < 1:
        raise InputError(f"rel_error must be between 0 and 1 (0.01 is 1 %), not {rel_error}")
    if chosen.stage_nm_per_v:
        raise InputError("for planning, give drive_hz and drive_amplitude_nm, not stage_nm_per_v")
    spectrum = _expected_spectrum(chosen, rate, expected)
    quiet = chosen.changed({"auto_exclude": False, "auto_model": False})
    checked = Snapshot(quiet, spectrum).fit(spectrum)
    if not checked.params:
        raise InputError(f"this cannot be measured: {checked.findings[0].message}")
    if parameter not in checked.params:
        raise InputError(f"parameter must be one of {', '.join(checked.params)}")
    found = checked.params[parameter]
    segment_s = 1 / spectrum.spacing(0)
    measured_s = _SPECTRA * segment_s / (2 if chosen.window == "hann" else 1)
    needed_s = measured_s * (found.sigma / found.value / rel_error) ** 2
    return max(needed_s, _LEAST_SEGMENT_LENGTHS * segment_s)


def _value(expected: Mapping[str, float], name: str) -> float:
    if not 0 < expected.get(name, 0) < math.inf:
        raise InputError(f"expected needs a positive value for {name!r}")
    return expected[name]


def _expected_spectrum(settings: Settings, rate: float, expected: Mapping[str, float]) -> Spectrum:
    model = Model(settings, rate)
    values = dict(expected) if settings.noise_floor or settings.driven else {"D": 1.0, **expected}
    if settings.diode == "fit":
        values["alpha_squared"] = _value(values, "diode_alpha") ** 2
    theta = np.array([_value(values, name) for name in model.names])
    width_hz = model.kind.width_hz(values)
    resolving = min(
        2 ** math.ceil(math.log2(_BINS_PER_WIDTH * rate / width_hz)), MAX_SEGMENT_LENGTH
    )
    shortest = segment_length(settings, rate, recorded_samples=2**14)
    length = settings.segment_length or max(resolving, shortest)
    f = frequencies(length, rate)
    counts = make_window(settings.window, length).counts(_SPECTRA, _SPECTRA, _SPECTRA - 1)
    power = np.concatenate([curve_at(model, part)(theta) for part in np.array_split(f, 8)])
    spectrum = Spectrum(f, power, 1.0, counts, None, rate, length)
    return _with_drive(spectrum, settings, theta, values)


def _with_drive(
    spectrum: Spectrum, settings: Settings, theta: Array, values: Mapping[str, float]
) -> Spectrum:
    drive = find_drive(settings, None)
    active = route(settings, drive)
    if drive is None or active is None:
        return spectrum
    per_unit_power = active.derive([theta[0], theta[1], 1.0])["sensitivity"]
    power = spectrum.power.copy()
    peak = (per_unit_power / _value(values, "sensitivity")) ** 2
    power[spectrum.nearest(drive.frequency_hz)] += peak / spectrum.spacing(0)
    return replace(spectrum, power=power)
