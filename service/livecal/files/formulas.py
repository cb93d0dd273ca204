"""Works out the units of a signal such as "x / sum" from those of a file's columns."""

from collections.abc import Iterable
from dataclasses import dataclass

from livecal.errors import SettingsError
from livecal.physics.quantities import Array
from livecal.signals import Expression
from livecal_drivers.readers import Column, Conversion


@dataclass(frozen=True)
class Formula:
    """An expression over columns. Each input is multiplied by its factor before it is used."""

    expression: Expression
    inputs: tuple[Column, ...]  # in the order of `expression.inputs`
    factors: tuple[float, ...]
    conversion: Conversion  # of the expression's values

    def scaled(self, rows: Iterable[Array]) -> list[Array]:
        return [row * factor for row, factor in zip(rows, self.factors, strict=True)]


def parse_signal(text: str) -> Expression:
    try:
        return Expression(text)
    except SettingsError as error:
        raise SettingsError(f"--signal: {error}") from None


def formula_of(
    expression: Expression, inputs: tuple[Column, ...], given_unit: str | None
) -> Formula:
    """A number in the expression is meant for the values as stored, so those are not converted."""
    stored = [column.conversion() for column in inputs]
    units = _units(expression, stored)
    try:
        unit = expression.unit(units, given_unit)
    except SettingsError as error:
        raise SettingsError(f"--signal {error}") from None
    notice = None if given_unit or unit == "ratio" else stored[0].notice
    factors, as_stored = tuple(c.factor for c in stored), (1.0,) * len(inputs)
    if not expression.has_numbers and given_unit in (None, "ratio", *units.values()):
        return Formula(expression, inputs, factors, Conversion(unit, 1.0, notice))
    if given_unit:
        return Formula(expression, inputs, as_stored, Conversion(unit))
    if len(set(factors)) > 1:
        listed = ", ".join(dict.fromkeys(column.unit or "V" for column in inputs))
        raise SettingsError(
            f"--signal mixes numbers with columns in different units ({listed}). Write it for the "
            "values as they are stored, and give the result's unit as --signal-unit"
        )
    factor = 1.0 if unit == "ratio" else factors[0]
    return Formula(expression, inputs, as_stored, Conversion(unit, factor, notice))


def configured_formula(
    expression: Expression, inputs: tuple[Column, ...], given_unit: str | None
) -> Formula:
    """As in the daemon, a configuration's numbers are for volts, whatever the file stores."""
    stored = [column.conversion() for column in inputs]
    unit = expression.unit(_units(expression, stored), given_unit)
    return Formula(expression, inputs, tuple(c.factor for c in stored), Conversion(unit))


def _units(expression: Expression, stored: list[Conversion]) -> dict[str, str]:
    return {name: c.signal_unit for name, c in zip(expression.inputs, stored, strict=True)}
