"""Text for people to read: values rounded to their errors, settings, and names safe to print."""

import json
import math
from collections.abc import Mapping

_PLAIN_EXPONENTS = range(-3, 6)


def printable(text: str) -> str:
    """Text from files and peers, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def escaped(text: object) -> str:
    """As `printable`, but it shows each such character's code, so that names stay distinct."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in str(text))


def format_measurement(value: float, sigma: float) -> str:
    """`sigma` to two figures and `value` to the same place: "501.2 ± 7.9", "(1.83 ± 0.12)e-5"."""
    if not math.isfinite(value) or not math.isfinite(sigma) or sigma <= 0:
        return f"{value:.6g}"
    last_place = _exponent(sigma, figures=2) - 1
    value, sigma = round(value, -last_place), round(sigma, -last_place)
    exponent = _exponent(max(abs(value), sigma), figures=15)
    if exponent in _PLAIN_EXPONENTS:
        return _pair(value, sigma, -last_place)
    scale = 10.0**exponent
    return f"({_pair(value / scale, sigma / scale, exponent - last_place)})e{exponent}"


def format_error(error: float) -> str:
    """An error by itself, to two figures: "7.9", "180", "1.2e-06"."""
    return f"{float(f'{error:.2g}'):g}"


def format_error_parts(sigma: float, total: float, systematic: float | None) -> str:
    """What `total` is made of, as in "sigma 7.9, systematic 3"; empty if it is only sigma."""
    text = f"sigma {format_error(sigma)}"
    if systematic:
        return f"{text}, systematic {format_error(systematic)}"
    return "" if format_error(sigma) == format_error(total) else text


def format_setting(value: object) -> str:
    """A setting's value, much as a configuration file has it. `None` stands for the default."""
    if value is None:
        return "default"
    if isinstance(value, Mapping):
        return "a measured diode"  # the only setting that is a table
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_setting, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value)


def format_settings(settings: Mapping[str, object]) -> str:
    """As in "temperature_c = 22, fit_range_hz = [100, 5000]"."""
    return ", ".join(f"{name} = {format_setting(value)}" for name, value in settings.items())


def _exponent(number: float, figures: int) -> int:
    """The power of ten after rounding, so that 9.96 to two figures counts as 10."""
    return int(f"{number:.{figures - 1}e}".partition("e")[2])


def _pair(value: float, sigma: float, decimals: int) -> str:
    decimals = max(decimals, 0)
    return f"{value:z.{decimals}f} ± {sigma:.{decimals}f}"
