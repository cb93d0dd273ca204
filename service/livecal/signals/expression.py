"""The formula that makes a signal from raw inputs, such as "(a - b) / (a + b)"."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from livecal.errors import InputError, SettingsError
from livecal.physics.quantities import Array, Broadcast
from livecal.signals.parsing import Name, Node, Number, Operation, parse, walk
from livecal.signals.units import unit_of
from livecal.text import escaped

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


class Expression:
    """Names, numbers, + - * / and round brackets, with the usual order of operations.

    A name that is not a plain word goes in single or double quotes: `'Force 1x' / 'Sum (V)'`.
    The text has at most 500 characters and 20 brackets or signs within each other. With
    `known_names`, any other name is refused with a suggestion.

    Every refusal is a `SettingsError`, worded to follow a prefix such as "channels.x.signal: ".
    An expression holds no state, so threads may share one. Two are equal if their text is.
    """

    def __init__(self, text: str, known_names: Collection[str] | None = None) -> None:
        self._tree = parse(text, known_names)
        self.text = text.strip()
        self.unspaced = without_spaces(text)
        nodes = list(walk(self._tree))
        # Each name once, in the order in which it first appears.
        self.inputs = tuple(dict.fromkeys(node.name for node in nodes if isinstance(node, Name)))
        # Zero does not count, since the parser turns a sign into a subtraction from zero.
        self.has_numbers = any(isinstance(node, Number) and node.value for node in nodes)

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def unit(self, input_units: Mapping[str, str] | None = None, stated: str | None = None) -> str:
        """The `signal_unit` of the result. An input is in "V" unless `input_units` says otherwise.

        A unit `stated` by the user wins. Otherwise V / V is "ratio", and a sum keeps its unit.
        V + um, V * V and a length times a number are refused, since their unit is in doubt.
        """
        try:
            return stated or unit_of(self._tree, input_units or {})
        except SettingsError as error:
            raise SettingsError(f'"{escaped(self.text)}" {error}') from None

    def evaluate(self, rows: Iterable[ArrayLike]) -> Array:
        """The signal, sample by sample, from one row for each of `inputs`, in that order.

        Division by zero quietly gives infinity or NaN. The rows are never changed, but the
        result of a lone name is its row itself. To calibrate, use `DerivedSignal`.
        """
        return self.evaluate_with_divisors(self.checked_rows(rows))[0]

    def checked_rows(self, rows: Iterable[ArrayLike]) -> dict[str, Array]:
        """By name and as floats, since a sum of 16-bit integers would wrap around."""
        arrays = [np.asarray(row) for row in rows]
        if len(arrays) != len(self.inputs) or any(
            row.ndim != 1 or row.shape != arrays[0].shape or row.dtype.kind not in "fiu"
            for row in arrays
        ):
            names = escaped(", ".join(self.inputs))
            raise InputError(f"give one row of real numbers for each of {names}, all equally long")
        with np.errstate(all="ignore"):  # converting some NaNs from float32 would warn
            floats = [row.astype(np.float64, copy=False) for row in arrays]
        return dict(zip(self.inputs, floats, strict=True))

    def evaluate_with_divisors(self, rows: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """From `checked_rows`. The divisors that are not plain numbers come by their text."""
        divisors: dict[str, Array] = {}
        with np.errstate(all="ignore"):
            return np.asarray(_value(self._tree, rows, divisors)), divisors


def without_spaces(text: str) -> str:
    """The form in which expressions are compared, so that "x/sum" is the same as "x / sum"."""
    return "".join(text.split())


def _value(node: Node, rows: Mapping[str, Array], divisors: dict[str, Array]) -> Broadcast:
    if not isinstance(node, Operation):
        return node.value if isinstance(node, Number) else rows[node.name]
    left, right = _value(node.left, rows, divisors), _value(node.right, rows, divisors)
    if node.symbol == "/" and isinstance(right, np.ndarray):
        divisors[node.right_text] = right
    result: Array = _ARITHMETIC[node.symbol](left, right)
    return result
