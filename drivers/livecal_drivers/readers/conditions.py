"""Recognises the temperature, the fluid and the size of a bead or lever in a file's header."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from livecal_drivers.readers.labels import split_label, words
from livecal_drivers.readers.units import metres_per, plain

Setting = Literal[
    "temperature_c",
    "fluid",
    "viscosity_pa_s",
    "fluid_density_kg_m3",
    "bead_diameter_um",
    "length_um",
    "width_um",
    "stiffness",  # no setting, but the result of the file's own calibration of a trap, in pN/nm
]

_FLUID = r"(?:environment|fluid|liquid|medium|solvent|buffer|solution)"
# Headers also give the temperatures of lasers, heads and cameras, so only these words may qualify.
_OF_THE_SAMPLE = (
    rf"(?:(?:{_FLUID}|settings?|parameters?|sample|cantilever|thermal|room|ambient|lab|chamber"
    r"|bath|water|air|measurement|calibration|experiment|dynamic|surrounding) )*"
)
_LEVER = r"(?:canti)?lever "
_BEAD = r"(?:bead|particle|(?:micro)?sphere) "
_OWNER = re.compile(rf"(.*?) ?\b((?:{_BEAD}|{_LEVER})(?:diam|radius|length|width).*|stiffness)")
_NUMBER = re.compile(r"([-+]?\d*[.,]?\d+(?:[eE][-+]?\d{1,3})?)\s*(\D.*)?")
_VISCOSITIES = {"pas": 1.0, "mpas": 1e-3, "upas": 1e-6, "cp": 1e-3, "ns/m2": 1.0, "kg/ms": 1.0}
_VISCOSITIES |= {"pns/nm2": 1e6, "pns/um2": 1.0}
_DENSITIES = {"kg/m3": 1.0, "kgm3": 1.0, "g/cm3": 1e3, "g/ml": 1e3}
_STIFFNESSES = {"pn/nm": 1.0, "pn/um": 1e-3, "n/m": 1e3, "mn/m": 1.0, "un/m": 1e-3}
_ZERO_CELSIUS_K = 273.15

_Convert = Callable[[float, str], float | None]


@dataclass(frozen=True)
class Condition:
    """The value that a file gives for a setting; None where its unit or wording is unknown."""

    kind: Setting
    value: float | str | None
    source: str  # in words, for the user
    owner: str = ""  # the words before "bead" or "lever", which may name one trap of several
    may_be_a_devices: bool = False  # as a temperature in a section with an unknown name


def _bare(unit: str) -> str:
    return re.sub(r"[^a-z\d/]", "", plain(unit).lower())


def _celsius(value: float, unit: str) -> float | None:
    scale = re.sub(r"^deg(?:rees?)?", "", _bare(unit))
    if not scale:  # only the temperatures of a lab tell their scale
        scale = "c" if 10 <= value <= 45 else "k" if 280 <= value <= 320 else ""
    if scale in ("k", "kelvin"):
        return value - _ZERO_CELSIUS_K
    if scale in ("f", "fahrenheit"):
        return (value - 32) / 1.8
    return value if scale in ("c", "oc", "celsius") else None


def _scaled(scale_of: Callable[[str], float | None], by: float = 1.0) -> _Convert:
    return lambda value, unit: value * by * scale if (scale := scale_of(unit)) else None


# For each name: the setting, and how to bring a value to the setting's unit.
_QUANTITIES: dict[str, tuple[Setting, _Convert]] = {
    rf"{_OF_THE_SAMPLE}temp(?:eratur|erature)?": ("temperature_c", _celsius),
    rf"{_OF_THE_SAMPLE}viscosity(?: of(?: the)? (?:{_FLUID}|sample))?": (
        "viscosity_pa_s",
        _scaled(lambda unit: _VISCOSITIES.get(_bare(unit))),
    ),
    rf"{_OF_THE_SAMPLE}{_FLUID} density": (
        "fluid_density_kg_m3",
        _scaled(lambda unit: _DENSITIES.get(_bare(unit))),
    ),
    rf"{_BEAD}diam(?:eter)?": ("bead_diameter_um", _scaled(metres_per, 1e6)),
    rf"{_BEAD}radius": ("bead_diameter_um", _scaled(metres_per, 2e6)),
    rf"{_LEVER}length": ("length_um", _scaled(metres_per, 1e6)),
    rf"{_LEVER}width": ("width_um", _scaled(metres_per, 1e6)),
    "stiffness": ("stiffness", _scaled(lambda unit: _STIFFNESSES.get(_bare(unit)))),
}
# A unit may end the name, as in temperature_c, but no other word may, as in temperature_sigma.
_UNIT_AT_THE_END = r"(?: in)?(?: (?P<unit>(?:deg )?[ckf]|kelvin|celsius|[umn]?m|m?pa s|kg m ?3))?"
_NAMES = {re.compile(f"(?:{name}){_UNIT_AT_THE_END}"): use for name, use in _QUANTITIES.items()}
_FLUID_NAME = re.compile(_OF_THE_SAMPLE + _FLUID)
_KNOWN_FLUID = re.compile(r"(?:(?:di|pure|deioni[sz]ed|distilled|ambient) )?(water|h2o|air)")
_ABOUT_THE_FLUID = re.compile(
    r"(?<!immersion )(?<!storage )\b(?:fluid|liquid|medium|media|solvent|buffer|solution|puffer)"
    r"(?: (?:name|type|used|composition|conditions?|conc\w*|\d+))?$"
)
# A "buffer" with such a value is a computer's memory, and no fluid.
_OF_A_MEMORY = re.compile(
    r"[\d.,]+ ?(?:[kmg]?i?b|bytes|samples|points|frames|m?s)?|on|off|true|false"
)
_VISCOSITY = re.compile(r"vis[ck]o|^(?:eta|η)\b")
_THICK_FLUID = re.compile(
    r"(?<![a-z])(?:gl[iy][cz]er(?:ol|ine?)|glycol|sucrose|dextran|ficoll|peg|methyl ?cellulose"
    r"|agarose|ethanol|methanol|(?:iso)?propanol|dmso|d2o|heavy water|cytoplasm)(?![a-z])",
    re.IGNORECASE,
)


def names_a_thick_fluid(text: str) -> bool:
    """One whose viscosity is not water's."""
    return bool(_THICK_FLUID.search(text))


def condition_from(key: str, text: str) -> Condition | None:
    """What `key = text` states, if anything. A word on the fluid counts even if it is unclear."""
    key, text = key.strip()[:100], text.strip(" \t\"',;")[:60]
    if understood := _understood(key, text):
        return understood
    return Condition("fluid", None, f"{key} = {text}") if _is_about_the_fluid(key, text) else None


def _is_about_the_fluid(key: str, text: str) -> bool:
    name, key_unit = split_label(key)
    name, number = words(plain(name)), _NUMBER.fullmatch(text)
    if not re.search(r"[^\W0]", text):  # a field that was never filled in
        return False
    unit = (number[2] if number else "") or key_unit
    if _bare(unit) in _VISCOSITIES or names_a_thick_fluid(f"{name} {text}"):
        return True
    if _VISCOSITY.search(name):  # eta is the viscosity's symbol, but ETA may be a time of arrival
        return name != "eta" or bool(number and not unit)
    return bool(_ABOUT_THE_FLUID.search(name)) and not _OF_A_MEMORY.fullmatch(text.lower())


def _understood(key: str, text: str) -> Condition | None:
    """`text` is a word, or a number and perhaps a unit."""
    name, key_unit = split_label(key)
    name, source = words(plain(name)), f"{key} = {text}"
    number = _NUMBER.fullmatch(text)
    if number is None:
        names_a_fluid = _FLUID_NAME.fullmatch(name) and text[:1].isalpha()
        if not names_a_fluid or _OF_A_MEMORY.fullmatch(text.lower()):
            return None
        known = _KNOWN_FLUID.fullmatch(text.lower())
        return Condition("fluid", known[1].replace("h2o", "water") if known else None, source)
    value, unit = float(number[1].replace(",", ".")), (number[2] or key_unit).strip(" \t,;()[]")
    if name == "t" and _bare(unit) in ("k", "c", "degc"):  # in any other unit it is a time
        name = "temperature"
    if name in ("eta", "η") and _bare(unit) in _VISCOSITIES:
        name = "viscosity"
    owner, name = owned.groups() if (owned := _OWNER.fullmatch(name)) else ("", name)
    for pattern, (setting, convert) in _NAMES.items():
        if match := pattern.fullmatch(name):
            if value == 0 and not unit:  # a field that was never filled in
                return None
            converted = convert(value, unit or match["unit"] or "")
            return Condition(setting, converted and float(f"{converted:.9g}"), source, owner)
    return None


def conditions_for(column_name: str, stated: Iterable[Condition]) -> tuple[Condition, ...]:
    """Where a header gives a size for each trap, only those of the trap in the column's name."""
    stated, name = tuple(stated), words(column_name).replace(" ", "")
    own = [c for c in stated if c.owner and c.owner.replace(" ", "") in name]
    settled = {condition.kind for condition in own}
    return (*own, *(condition for condition in stated if condition.kind not in settled))
