"""A result's status, values and inputs in words, alike in reports, plots and notebooks."""

from collections.abc import Iterator
from typing import NamedTuple

from livecal.report import Message
from livecal.report.colours import BAD, DOUBTFUL, GOOD
from livecal.text import format_error, format_error_parts, format_measurement, format_setting

VALUE_HEADINGS = ("", "name", "value ± total error", "sigma", "systematic")

_MEANINGS = {
    "fc": "Corner frequency",
    "D": "Diffusion constant",
    "f0": "Resonance frequency",
    "Q": "Quality factor",
    "stiffness": "Stiffness",
    "stiffness_sader": "Stiffness by Sader's method",
    "stiffness_vertical": "Vertical stiffness",
    "sensitivity": "Sensitivity",
    "sensitivity_dynamic": "Sensitivity for amplitudes",
    "force_per_volt": "Force per unit of signal",
    "drag": "Drag coefficient",
    "diode_hz": "Photodiode's corner",
    "diode_alpha": "Photodiode's instant share",
    "noise_floor": "Noise floor",
    "crosstalk": "Other axis in this signal",
    "crosstalk_reverse": "This axis in the other signal",
}
_STATUSES = {
    "warming_up": "There is too little signal so far. Do not use these values.",
    "unreliable": "The error bars do not hold. Do not use these values.",
    "failed": "This signal could not be calibrated.",
}
_WITHOUT_VALUES = "There is no calibration yet."
_OUT_OF_DATE = "The result is no longer kept up to date, and may not describe the instrument now."


class Standing(NamedTuple):
    """Whether a result may be used, and how to say so."""

    is_usable: bool
    label: str
    meaning: str
    colour: str


class Value(NamedTuple):
    name: str
    meaning: str
    quoted: str  # value ± total, with the unit
    sigma: str
    systematic: str
    error_parts: str  # what the total is made of; empty if it is only sigma
    is_usable: bool


def standing_of(result: Message) -> Standing:
    status, stale = result["status"], result.get("stale", False)
    if status == "ok" and not stale:
        return Standing(
            True, "OK", "The checks passed: the errors hold if the inputs are right.", GOOD
        )
    labels, meanings = [], []
    if status != "ok":
        is_waiting = status == "warming_up" and not result["params"]
        labels.append(status.replace("_", " ").upper())
        meanings.append(
            _WITHOUT_VALUES if is_waiting else _STATUSES.get(status, "Do not use these values.")
        )
    if stale:
        state = result.get("state", "running")
        labels.append("STALE" if state == "running" else f"STALE ({state})")
        meanings.append(_OUT_OF_DATE)
    colour = DOUBTFUL if status in ("ok", "warming_up") else BAD
    return Standing(False, ", ".join(labels), " ".join(meanings), colour)


def values_of(result: Message) -> Iterator[Value]:
    """The parameters, and then those of a lever's higher modes, which have their own status."""
    is_usable = standing_of(result).is_usable
    for name, entry in result["params"].items():
        yield _value(name, _MEANINGS.get(name, name), entry, is_usable)
    for mode in result.get("modes", ()):
        is_ok = mode["status"] == "ok"
        which = f"mode {mode['number']}" + ("" if is_ok else f", {mode['status']}")
        for name, entry in mode["params"].items():
            meaning = _MEANINGS.get(name, name)
            yield _value(f"{name} ({which})", meaning, entry, is_usable and is_ok)


def _value(name: str, meaning: str, entry: Message, is_usable: bool) -> Value:
    sigma, total = entry["sigma"], entry.get("total", entry["sigma"])
    number = format_measurement(entry["value"], total)
    quoted = f"{number} {entry['unit'].replace('^2', '²')}".strip()
    systematic = format_error(entry["systematic"]) if entry.get("systematic") else ""
    parts = format_error_parts(sigma, total, entry.get("systematic"))
    return Value(name, meaning, quoted, format_error(sigma), systematic, parts, is_usable)


def summary_of(result: Message) -> str:
    """What was fitted, and how."""
    parts = [result["model"], result["method"], f"{result['n_spectra']:,} spectra"]
    if band := result.get("fit_range_hz"):
        parts.append("{:.6g} to {:.6g} Hz".format(*band))
    return ", ".join(parts)


def warnings_of(result: Message) -> list[tuple[str, str]]:
    """(code, message) of each, with those of the higher modes last."""
    warnings = [(each["code"], each["message"]) for each in result["warnings"]]
    for mode in result.get("modes", ()):
        warnings += [
            (w["code"], f"Mode {mode['number']}: {w['message']}") for w in mode["warnings"]
        ]
    return warnings


def has_warning(result: Message, code: str) -> bool:
    return any(each["code"] == code for each in result["warnings"])


def inputs_of(result: Message) -> list[str]:
    """Each as "name = value", under its name as a setting."""
    inputs = {name: format_setting(value) for name, value in result.get("inputs", {}).items()}
    if has_warning(result, "temperature_assumed") and "temperature_c" in inputs:
        inputs["temperature_c"] += " (assumed)"
    return [f"{name} = {value}" for name, value in inputs.items()]


def listed(items: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
