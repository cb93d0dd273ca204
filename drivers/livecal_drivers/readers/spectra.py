"""Reads a column as a power spectral density."""

from dataclasses import dataclass

import numpy as np

from livecal_drivers.protocol import Notice
from livecal_drivers.readers import rates
from livecal_drivers.readers.errors import ColumnError, FileError, quoted
from livecal_drivers.readers.facts import Fact
from livecal_drivers.readers.series import Axis
from livecal_drivers.readers.table import Floats, Table
from livecal_drivers.readers.units import density_conversion, hertz_per

MAX_POINTS = 2**23


@dataclass(frozen=True)
class StoredSpectrum:
    """A one-sided spectrum in `signal_unit`²/Hz. What the file does not state is None."""

    frequency_hz: Floats
    psd: Floats
    signal_unit: str
    n_spectra: float | None
    n_spectra_source: str
    sample_rate_hz: float | None
    rate_source: str
    notices: tuple[Notice, ...]


def read_spectrum(
    table: Table, index: int, axis: Axis, signal_unit: str | None, sample_rate_hz: float | None
) -> StoredSpectrum:
    field = table.fields[index]
    if field.length > MAX_POINTS:
        raise FileError(f"has about {field.length} rows; a spectrum may have {MAX_POINTS}")
    scale = hertz_per(axis.column.unit or "Hz")
    if scale is None:
        raise ColumnError(
            f"column {quoted(axis.column.name)} is in {quoted(axis.column.unit)}; "
            "a spectrum needs frequencies in Hz, kHz or MHz"
        )
    conversion, power = density_conversion(field.unit, signal_unit)
    blocks = list(table.read([axis.index, index]))
    values = np.concatenate([rows.samples for rows in blocks], axis=1)
    frequency, stored = _usable(values)
    frequency = frequency * scale
    notices = [*table.notices, *(notice for rows in blocks for notice in rows.notices)]
    notices += [conversion.notice] if conversion.notice else []
    rate = _rate(field.facts, float(frequency[-1]), sample_rate_hz)
    counts = {fact.value: fact for fact in field.facts if fact.kind == "count"}
    count = next(iter(counts.values())) if len(counts) == 1 else None
    return StoredSpectrum(
        frequency,
        (stored * conversion.factor) ** power,
        conversion.signal_unit,
        count.value if count else None,
        count.source if count else "",
        rate.hz if rate else None,
        rate.source if rate else "",
        (*notices, *(rate.notices if rate else ())),
    )


def _usable(values: Floats) -> tuple[Floats, Floats]:
    """The complete rows, by rising frequency."""
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        raise FileError("has no row with both a frequency and a power")
    frequency, stored = values[:, np.argsort(values[0], kind="stable")]
    if frequency[0] < 0:
        raise FileError(
            "has negative frequencies, so the spectrum is two-sided; save the positive half "
            "with its power doubled"
        )
    if np.any(stored < 0):
        raise FileError(
            "has negative values, so it is no power spectrum on a linear scale; for a time "
            "series give --no-spectrum"
        )
    return frequency, stored


def _rate(facts: tuple[Fact, ...], highest_hz: float, given: float | None) -> rates.Rate | None:
    # Headers also list the rates of other loops, which cannot have made these frequencies.
    stated = [f for f in facts if f.kind == "rate" and f.value * 1.001 >= 2 * highest_hz]
    return rates.settle(stated, given, "") if stated or given is not None else None
