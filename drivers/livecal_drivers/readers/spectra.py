"""Reads a column as a power spectral density."""

from dataclasses import dataclass, replace

import numpy as np

from livecal_drivers.protocol import Notice
from livecal_drivers.readers import rates
from livecal_drivers.readers.errors import ColumnError, Doubt, FileError, quoted
from livecal_drivers.readers.facts import Statement
from livecal_drivers.readers.measured import has_no_scatter
from livecal_drivers.readers.ordinates import Ordinate, SpectrumKind, ordinates_of
from livecal_drivers.readers.series import Axis
from livecal_drivers.readers.table import Floats, Table
from livecal_drivers.readers.units import Conversion, hertz_per

MAX_POINTS = 2**23


@dataclass(frozen=True)
class SpectrumOptions:
    """What the user says of a spectrum. Each wins over the file's word."""

    signal_unit: str | None = None
    sample_rate_hz: float | None = None
    kind: SpectrumKind | None = None
    frequency_unit: str | None = None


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
    kind: SpectrumKind = "power"  # of the stored values
    has_scale: bool = True  # otherwise `psd` is only proportional to a density
    other_reading: "StoredSpectrum | None" = None  # where the file leaves the kind open
    is_suggested: bool = False  # this reading, by the column's name or unit


def read_spectrum(table: Table, index: int, axis: Axis, given: SpectrumOptions) -> StoredSpectrum:
    field = table.fields[index]
    if field.length > MAX_POINTS:
        raise FileError(f"has about {field.length} rows; a spectrum may have {MAX_POINTS}")
    scale = hertz_per(given.frequency_unit or axis.column.unit or "Hz")
    if scale is None:
        raise ColumnError(
            f"column {quoted(axis.column.name)} is in {quoted(axis.column.unit)}; "
            "a spectrum needs frequencies in Hz, kHz or MHz"
        )
    ordinates = ordinates_of(field, given.signal_unit, given.kind)
    blocks = list(table.read([axis.index, index]))
    values = np.concatenate([rows.samples for rows in blocks], axis=1)
    frequency, stored = _usable(values)
    frequency = frequency * scale
    rate = _rate(field.facts, float(frequency[-1]), given.sample_rate_hz)
    notices = [*table.notices, *(notice for rows in blocks for notice in rows.notices)]
    notices += rate.notices if rate else ()
    # An axis that ends near half the sample rate has shown its unit.
    if not (rate and frequency[-1] > rate.hz / 20 and not axis.column.unit):
        notices += _on_the_axis(axis, scale, given.frequency_unit)
    if has_no_scatter(stored):
        message = (
            "These values have no scatter, so they are a computed curve and no measurement. "
            "Fit the measured spectrum."
        )
        notices.append(Doubt("not_measured", message))
    counts = {fact.value: fact for fact in field.facts if fact.kind == "count"}
    count = next(iter(counts.values())) if len(counts) == 1 else None
    as_stored = StoredSpectrum(
        frequency,
        stored,
        "V",
        count.value if count else None,
        count.source if count else "",
        rate.hz if rate else None,
        rate.source if rate else "",
        tuple(notices),
    )
    likelier, *others = (_read_as(ordinate, as_stored) for ordinate in ordinates)
    return replace(likelier, other_reading=others[0] if others else None)


def _read_as(ordinate: Ordinate, stored: StoredSpectrum) -> StoredSpectrum:
    conversion = ordinate.conversion or Conversion("V")
    with np.errstate(over="ignore"):
        power = stored.psd**2 if ordinate.kind == "amplitude" else stored.psd
    return replace(
        stored,
        psd=power * (conversion.factor**2 / ordinate.per_hertz),
        signal_unit=conversion.signal_unit,
        notices=(*stored.notices, *filter(None, [ordinate.notice, conversion.notice])),
        kind=ordinate.kind,
        is_suggested=ordinate.is_suggested,
        has_scale=ordinate.conversion is not None,
    )


def _on_the_axis(axis: Axis, scale: float, given_unit: str | None) -> list[Notice]:
    name, unit = quoted(axis.column.name), axis.column.unit
    if not unit and not given_unit:
        message = (
            f"The frequency column {name} has no unit and was read as Hz. If it is not, give "
            "--frequency-unit."
        )
        return [Notice("frequency_unit_assumed", message)]
    if unit and hertz_per(unit) != scale:
        message = (
            f"Column {name} is in {quoted(unit)}, but is read as {given_unit}, as "
            "--frequency-unit says. Leave that out to use the file's."
        )
        return [Notice("file_unit", message)]
    return []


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


def _rate(
    facts: tuple[Statement, ...], highest_hz: float, given: float | None
) -> rates.Rate | None:
    # Headers also list the rates of other loops, which cannot have made these frequencies.
    stated = [f for f in facts if f.kind == "rate" and f.value * 1.001 >= 2 * highest_hz]
    # A rate such as 20.000 Hz that covers these frequencies as it stands does not mean thousands.
    stated = [replace(fact, may_be_thousands=False) for fact in stated]
    return rates.settle(stated, given, "") if stated or given is not None else None
