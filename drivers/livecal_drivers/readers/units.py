"""Units as files spell them."""

import re
import unicodedata
from dataclasses import dataclass

from livecal_drivers.protocol import Notice
from livecal_drivers.readers.errors import ColumnError, quoted

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
    "days": 86400.0,
}
_HERTZ = {
    **dict.fromkeys(("hz", "1/s", "s/s", "sa/s", "sps", "fps", "samples/s"), 1.0),
    **dict.fromkeys(("khz", "ks/s", "ksa/s", "ksps", "ksamples/s", "k"), 1e3),
    **dict.fromkeys(("mhz", "ms/s", "msa/s", "msps"), 1e6),
}
_SIGNALS = {
    **dict.fromkeys(("v", "volt", "volts", "vrms"), ("V", 1.0)),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), ("V", 1e-3)),
    **dict.fromkeys(("uv", "microvolt", "microvolts"), ("V", 1e-6)),
    "nv": ("V", 1e-9),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), ("m", 1.0)),
    "mm": ("um", 1e3),
    **dict.fromkeys(("um", "micron", "microns", "micrometers", "micrometres"), ("um", 1.0)),
    **dict.fromkeys(("nm", "nanometers", "nanometres"), ("nm", 1.0)),
    "å": ("nm", 0.1),
    "pm": ("nm", 1e-3),
    "fm": ("nm", 1e-6),
}
_POWER_DENSITY = re.compile(r"\(?(.+?)\)?(?:\^|\*\*)?2(?:/hz|[·*.]?hz\^?[-−]1|[·*]s)")
_AMPLITUDE_DENSITY = re.compile(
    r"(.+)/(?:(?:√|sqrt|rt|root)\(?hz\)?|hz\^?\(?(?:0\.5|1[/\u2044]2)\)?)"
)
_IN_BRACKETS = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])")
_LIKE_A_UNIT = re.compile(r"[^\d\s]\S{0,5}|.*[/^²].*|dB.*")
_AS_SUFFIX = re.compile(
    r".+?(?: in |\s*[_/,]\s*| )([mun]?s|sec|seconds|[mu]?v|[un]m|k?hz|\w+\^?2/hz)", re.IGNORECASE
)


@dataclass(frozen=True)
class Conversion:
    """Stored values times `factor` are in `signal_unit`."""

    signal_unit: str
    factor: float = 1.0
    notice: Notice | None = None


def _plain(text: str) -> str:
    """With u for the Greek mu, in either case."""
    return unicodedata.normalize("NFKC", text).translate({0x3BC: "u", 0x39C: "u"})


def _key(unit: str) -> str:
    return "".join(_plain(unit).lower().split())


def seconds_per(unit: str) -> float | None:
    return _SECONDS.get(_key(unit))


def hertz_per(unit: str) -> float | None:
    return _HERTZ.get(_key(unit))


def is_unit(text: str) -> bool:
    key = _key(text)
    known = key in _SECONDS or key in _HERTZ or key in _SIGNALS
    return known or bool(_POWER_DENSITY.fullmatch(key) or _AMPLITUDE_DENSITY.fullmatch(key))


def split_label(label: str) -> tuple[str, str]:
    """A heading's name and unit: 'x (mV)' gives ('x', 'mV') and 't_ms' gives ('t_ms', 'ms')."""
    label = label.strip().translate(str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]"))
    if match := _IN_BRACKETS.fullmatch(label):
        unit = (match[2] or match[3] or "").strip()
        if is_unit(unit) or _LIKE_A_UNIT.fullmatch(unit):  # unlike Y[0] and x (trap 1)
            return match[1], unit
    match = _AS_SUFFIX.fullmatch(_plain(label))
    return label, match[1] if match else ""


def signal_conversion(stored: str, given: str | None) -> Conversion:
    """From a time series' stored unit. A unit `given` by the user wins."""
    if not stored:
        return Conversion(given or "V")
    known = _SIGNALS.get(_key(stored))
    if known is None:
        message = (
            f"The signal is in {quoted(stored)}, which is neither volts nor a length. Wherever a "
            "result or a setting says V, it means that unit."
        )
        return Conversion(given) if given else Conversion("V", 1.0, Notice("file_unit", message))
    if given in (None, known[0]):
        return Conversion(*known)
    message = (
        f"The file's unit is {quoted(stored)}, but its values are taken as {given}, as "
        "signal_unit says. Leave signal_unit out to use the file's."
    )
    return Conversion(given or "V", 1.0, Notice("file_unit", message))


def density_conversion(stored: str, given: str | None) -> tuple[Conversion, int]:
    """As above for a spectrum, with the power to raise converted values to, for a PSD."""
    key = _key(stored)
    if match := _AMPLITUDE_DENSITY.fullmatch(key):
        return signal_conversion(match[1], given), 2
    if match := _POWER_DENSITY.fullmatch(key):
        found = signal_conversion(match[1], given)
        return Conversion(found.signal_unit, found.factor**2, found.notice), 1
    if key.startswith("db"):
        raise ColumnError("the spectrum is in decibels; export it on a linear scale, in V²/Hz")
    if given is None and key.removesuffix("2").removesuffix("^") in _SIGNALS:
        raise ColumnError(
            f"the spectrum's unit is {quoted(stored)}, which is not a density; export it in "
            "V²/Hz or V/√Hz, or give --signal-unit if it is a power density after all"
        )
    return signal_conversion("" if given else stored, given), 1
