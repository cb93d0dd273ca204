"""Reads the tables [defaults], [inputs] and [channels], which refer to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from livecal.daemon.config.checking import as_table, checked, refuse_unknown
from livecal.daemon.config.simulator_defaults import complete_input, complete_signal
from livecal.daemon.config.tables import DiodeFile, Inputs, RawInput, SourceConfig
from livecal.diode_curve import read_diode
from livecal.errors import ConfigError, SettingsError
from livecal.settings import (
    BEAD_ONLY,
    CANTILEVER_ONLY,
    FLUID_SETTINGS,
    UNSTATED,
    Settings,
    stated_unit,
)
from livecal.signals import Expression
from livecal.validation import brief
from livecal_client import wire

if TYPE_CHECKING:
    from livecal_drivers.simulated import SimulatedSignal

MAX_CHANNELS = 64
MAX_NAME_LENGTH = 64
NO_CHANNELS = 'channels: add at least one, such as [channels.x] with model = "bead"'
DIODE_FILE = "diode_file"
DIODE_CURVE = "diode_curve"  # the setting that the file becomes
WITHOUT_DEFAULTS = "without_defaults"

_SETTING_KEYS = (*Settings.model_fields, DIODE_FILE)
_WIRING_KEYS = ("range_v", "terminal", "coupling")


@dataclass(frozen=True)
class InputConfig:
    wiring: RawInput
    simulate: "SimulatedSignal | None" = None


@dataclass(frozen=True)
class ChannelConfig:
    """With a `signal`, its samples come from named inputs, and not from `inputs.input`."""

    settings: Settings
    inputs: Inputs
    simulate: "SimulatedSignal | None" = None
    signal: Expression | None = None


def read_channels(
    tables: Mapping[str, Any], source: SourceConfig, folder: Path
) -> tuple[dict[str, Any], dict[str, InputConfig], dict[str, ChannelConfig]]:
    """The defaults, the named inputs and the channels, from all of a configuration's tables."""
    defaults = _with_diode(as_table(tables.get("defaults", {}), "defaults"), "defaults", folder)
    for name in defaults.keys() & Inputs.model_fields:
        raise ConfigError(f"defaults.{name}: is wiring; give it for each input or channel")
    refuse_unknown(defaults, _SETTING_KEYS, "defaults.")
    input_tables = _named_tables(tables, "inputs", wire.MAX_INPUTS)
    channel_tables = _named_tables(tables, "channels", MAX_CHANNELS)
    if not channel_tables and source.driver != "replay":
        raise ConfigError(NO_CHANNELS)
    wirings = {name: _raw_input(name, table, source) for name, table in input_tables.items()}
    channels = {
        name: _channel(
            name, _with_diode(table, f"channels.{name}", folder), defaults, wirings, source
        )
        for name, table in channel_tables.items()
    }
    inputs = {name: InputConfig(wiring) for name, wiring in wirings.items()}
    if source.driver == "simulated":
        for name, table in input_tables.items():
            inputs[name] = InputConfig(
                wirings[name], _simulated_input(name, table, channels, source)
            )
    return defaults, inputs, channels


def defaults_for(table: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that a channel with this table takes."""
    is_bead = table.get("model", defaults.get("model")) == "bead"
    foreign: tuple[str, ...] = CANTILEVER_ONLY if is_bead else BEAD_ONLY
    # What the defaults say of their fluid does not hold for a channel in another.
    if "fluid" in table and table["fluid"] != defaults.get("fluid"):
        foreign += FLUID_SETTINGS
    refused = [setting_of(key) for key in table.get(WITHOUT_DEFAULTS, ())]
    return {k: v for k, v in defaults.items() if k not in (*foreign, *refused, *table)}


def setting_of(key: str) -> str:
    """The setting that a key of the configuration gives."""
    return DIODE_CURVE if key == DIODE_FILE else key


def with_defaults(table: Mapping[str, Any], defaults: Mapping[str, Any], key: str) -> Settings:
    """A channel's settings, with those of the defaults that its model has."""
    refused = table.get(WITHOUT_DEFAULTS, [])
    if not (isinstance(refused, list) and all(isinstance(name, str) for name in refused)):
        raise ConfigError(f'{key}.{WITHOUT_DEFAULTS}: must be a list of names, as in ["memory_s"]')
    refuse_unknown(refused, _SETTING_KEYS, f"{key}.{WITHOUT_DEFAULTS}: ")
    taken = defaults_for(table, defaults)
    own = {name: value for name, value in table.items() if name != WITHOUT_DEFAULTS}
    try:
        return Settings.parse(taken | own, f"{key}.")
    except SettingsError as error:
        message = str(error)
        for name in taken:
            message = message.replace(f"{key}.{name}:", f"defaults.{name}:")
        raise ConfigError(message) from None


def with_unit(
    settings: Settings, signal: Expression, input_units: Mapping[str, str], key: str
) -> Settings:
    """`settings` with the `signal_unit` that follows from the expression, unless one is stated."""
    try:
        return settings.changed({"signal_unit": signal.unit(input_units, stated_unit(settings))})
    except SettingsError as error:
        raise ConfigError(f"{key}.signal: {error}") from None


def quoted(name: str) -> str:
    """An input's name as an expression."""
    if name.isidentifier():
        return name
    return f'"{name}"' if "'" in name else f"'{name}'"


def _with_diode(table: dict[str, Any], key: str, folder: Path) -> dict[str, Any]:
    """The file is read here, once, so that settings and recordings hold the diode itself."""
    if DIODE_FILE not in table:
        return table
    if DIODE_CURVE in table:
        raise ConfigError(f"{key}: give diode_file or diode_curve, not both")
    path = checked(DiodeFile, {DIODE_FILE: table[DIODE_FILE]}, key, folder).diode_file
    try:
        curve = read_diode(path).model_dump(mode="json")
    except SettingsError as error:
        raise ConfigError(f"{key}.{DIODE_FILE}: {error}") from None
    others = {name: value for name, value in table.items() if name != DIODE_FILE}
    return others | {DIODE_CURVE: curve}


def _named_tables(tables: Mapping[str, Any], key: str, most: int) -> dict[str, dict[str, Any]]:
    named = as_table(tables.get(key, {}), key)
    if len(named) > most:
        raise ConfigError(f"{key}: at most {most} are allowed, not {len(named)}")
    for name in named:
        if not 0 < len(name) <= MAX_NAME_LENGTH or "/" in name or not name.isprintable():
            raise ConfigError(
                f"{key}: the name {brief(name)} must have 1 to {MAX_NAME_LENGTH} printable "
                'characters and no "/"; a name such as "Dev1/ai0" belongs in its input key'
            )
    return {name: as_table(table, f"{key}.{name}") for name, table in named.items()}


def _raw_input(name: str, table: Mapping[str, Any], source: SourceConfig) -> RawInput:
    key = f"inputs.{name}"
    refuse_unknown(table, [*RawInput.model_fields, "simulate"], f"{key}.")
    wiring = checked(RawInput, {k: v for k, v in table.items() if k != "simulate"}, key)
    _check_hardware_input(wiring.input, f"{key}.input", source)
    return wiring


def _channel(
    name: str,
    given: Mapping[str, Any],
    defaults: Mapping[str, Any],
    named: Mapping[str, RawInput],
    source: SourceConfig,
) -> ChannelConfig:
    key, table = f"channels.{name}", dict(given)
    known = [*_SETTING_KEYS, *Inputs.model_fields, UNSTATED, "simulate", WITHOUT_DEFAULTS]
    refuse_unknown(table, known, f"{key}.")
    simulate = table.pop("simulate", None)
    inputs = checked(Inputs, {k: table.pop(k) for k in Inputs.model_fields if k in table}, key)
    channel = ChannelConfig(with_defaults(table, defaults, key), inputs)
    if inputs.stage_input is not None and not channel.settings.stage_nm_per_v:
        raise ConfigError(f"{key}.stage_input: needs stage_nm_per_v, the stage signal's scale")
    signal = _expression(name, inputs, named, source)
    if signal is None:
        _check_hardware_input(inputs.input, f"{key}.input", source)
    if channel.settings.stage_nm_per_v and inputs.stage_input not in named:
        _check_hardware_input(inputs.stage_input, f"{key}.stage_input", source)
    if signal is not None:
        return _derived(replace(channel, signal=signal), simulate, named, source, key)
    if source.driver != "simulated":
        return channel
    assert source.sample_rate_hz
    simulate = None if simulate is None else as_table(simulate, f"{key}.simulate")
    values = complete_signal(simulate, channel.settings, source.sample_rate_hz)
    return replace(channel, simulate=_simulated(values, f"{key}.simulate", source.sample_rate_hz))


def _expression(
    name: str, inputs: Inputs, named: Mapping[str, RawInput], source: SourceConfig
) -> Expression | None:
    """A channel that takes one named input as it is has that name as its expression."""
    key, text = f"channels.{name}", inputs.signal
    if text is not None and inputs.input is not None:
        raise ConfigError(f"{key}: give signal or input, not both")
    if text is None:
        wanted = name if inputs.input is None else inputs.input
        if wanted not in named and name in named:
            raise ConfigError(f"{key}: [inputs.{name}] is another signal; rename one of the two")
        if wanted not in named:
            return None
        text = quoted(str(wanted))
    try:
        # A replayed file's columns have names already, which are known once it is opened.
        return Expression(text, None if source.driver == "replay" else named)
    except SettingsError as error:
        raise ConfigError(f"{key}.signal: {error}") from None


def _derived(
    channel: ChannelConfig,
    simulate: object,
    named: Mapping[str, RawInput],
    source: SourceConfig,
    key: str,
) -> ChannelConfig:
    assert channel.signal
    misplaced = [name for name in _WIRING_KEYS if name in channel.inputs.model_fields_set]
    if simulate is not None and source.driver == "simulated":
        misplaced.append("simulate")
    if misplaced:
        example = f"[inputs.{channel.signal.inputs[0]}]"
        raise ConfigError(f"{key}.{misplaced[0]}: belongs to an input; move it to {example}")
    if source.driver == "replay":
        return channel  # the file may state the units
    units = {name: wiring.unit or "V" for name, wiring in named.items()}
    return replace(channel, settings=with_unit(channel.settings, channel.signal, units, key))


def _check_hardware_input(given: object, key: str, source: SourceConfig) -> None:
    if source.driver == "nidaq" and not isinstance(given, str):
        raise ConfigError(f'{key}: give one such as "Dev1/ai0"; see `livecal devices`')


def _simulated_input(
    name: str, table: Mapping[str, Any], channels: Mapping[str, ChannelConfig], source: SourceConfig
) -> "SimulatedSignal":
    key, rate_hz = f"inputs.{name}.simulate", source.sample_rate_hz
    assert rate_hz
    given = as_table(table["simulate"], key) if "simulate" in table else None
    users = [(c.signal, c.settings) for c in channels.values() if c.signal]
    return _simulated(complete_input(given, name, users, rate_hz), key, rate_hz)


def _simulated(values: dict[str, Any], key: str, rate_hz: float) -> "SimulatedSignal":
    from livecal_drivers.simulated import SimulatedSignal  # slow, and only the simulator needs it

    signal = checked(SimulatedSignal, values, key)
    try:
        signal.check_rate(rate_hz)
    except ValueError as error:
        raise ConfigError(f"{key}: {error}") from None
    return signal
