"""Finds each channel's columns and settings in livecal's own recording, for a replay."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from livecal.daemon.config.channels import ChannelConfig, quoted, with_defaults, with_unit
from livecal.daemon.config.loading import Config
from livecal.daemon.config.tables import Inputs, RawInput
from livecal.daemon.sources.rows import Rows
from livecal.daemon.sources.wiring import NamedInput, Wiring
from livecal.errors import ConfigError
from livecal.settings import UNSTATED, Settings
from livecal.signals import Expression
from livecal.signals.expression import without_spaces
from livecal.text import format_settings
from livecal.validation import brief
from livecal_drivers.own_recording import OwnRecording, stage_column
from livecal_drivers.protocol import Notice
from livecal_drivers.replay import Tape

# They were measured for the recorded signal, and do not hold for another expression.
_SCALES = (
    "invols_nm_per_v",
    "invols_sigma_nm_per_v",
    "sensitivity_nm_per_v",
    "sensitivity_sigma_nm_per_v",
)


def own_tape(config: Config, recording: OwnRecording) -> tuple[Tape, Rows]:
    given_hz, rate_hz = config.source.sample_rate_hz, recording.sample_rate_hz
    notices = []
    if given_hz and not math.isclose(given_hz, rate_hz):
        text = f"The recording was made at {rate_hz:.10g} Hz, which replaces {given_hz:.10g} Hz."
        notices.append(Notice("recorded_rate", text))
    layout = Rows()
    for name in {**dict.fromkeys(recording.inputs), **config.inputs}:
        wiring = config.inputs[name].wiring if name in config.inputs else RawInput()
        _add_input(layout, recording, name, wiring, f"inputs.{name}.input")
    for name, channel in (config.channels or _recorded_channels(config, recording)).items():
        wired = _wire(layout, recording, name, channel)
        if config.source.as_recorded and wired.recorded_as:
            wired = _following(wired, recording, wired.recorded_as)
            notices.append(_describe(name, wired.pinned))
        layout.channels.append(_with_stage(layout, recording, wired, channel.inputs))
    columns = [str(row.wiring.input) for row in layout.rows]
    tape = recording.tape(columns, config.source.as_recorded)
    return replace(tape, notices=tuple(notices)), layout


def _recorded_channels(config: Config, recording: OwnRecording) -> dict[str, ChannelConfig]:
    """Without channel tables, the defaults are corrections to every recorded channel."""
    channels = {}
    for name, recorded in recording.configured.items():
        kept = {k: v for k, v in recorded.items() if k == "model" or k not in config.defaults}
        kept[UNSTATED] = [k for k in recorded[UNSTATED] if k not in config.defaults]
        settings = with_defaults(kept, config.defaults, f"channels.{name}")
        channels[name] = ChannelConfig(settings, Inputs())
    return channels


def _add_input(layout: Rows, recording: OwnRecording, name: str, given: RawInput, key: str) -> None:
    column = _column(recording, name, given.input, key)
    row = layout.add(key, RawInput(input=column))
    layout.inputs[name] = NamedInput(row, given.unit or recording.units[column])


def _wire(layout: Rows, recording: OwnRecording, name: str, channel: ChannelConfig) -> Wiring:
    key, signal, given = f"channels.{name}", channel.signal, channel.inputs.input
    if signal is None and given is None and name in recording.signals:
        signal = Expression(recording.signals[name])
    if signal is None:
        only = recording.columns[0] if len(recording.settings) == 1 else None
        column = _column(recording, name, given, f"{key}.input", None if recording.inputs else only)
        if column not in recording.inputs:
            row = layout.add(key, RawInput(input=column))
            followed = column if column in recording.settings else None
            return Wiring(name, channel.settings, (row,), recorded_as=followed)
        signal = Expression(quoted(column))
    for used in signal.inputs:
        if used not in layout.inputs:
            _add_input(layout, recording, used, RawInput(input=used), f"{key}.signal")
    units = {used: named.unit for used, named in layout.inputs.items()}
    settings = channel.settings
    if _is_as_recorded(signal, recording, name) and not settings.stated("signal_unit"):
        settings = settings.changed({"signal_unit": recording.configured[name]["signal_unit"]})
    return Wiring(
        name,
        with_unit(settings, signal, units, key),
        tuple(layout.inputs[used].row for used in signal.inputs),
        signal=signal,
        recorded_as=name if name in recording.settings else None,
    )


def _is_as_recorded(signal: Expression, recording: OwnRecording, channel: str) -> bool:
    return signal.unspaced == without_spaces(recording.signals.get(channel, ""))


def _following(wiring: Wiring, recording: OwnRecording, followed: str) -> Wiring:
    """With the settings of the recorded channel `followed`, apart from the user's corrections."""
    configured = recording.configured[followed]
    pinned = _corrections(wiring.settings, configured)
    if wiring.signal and not _is_as_recorded(wiring.signal, recording, followed):
        now = wiring.settings.to_dict()
        pinned |= {key: now.get(key) for key in _SCALES}
        pinned["signal_unit"] = wiring.settings.signal_unit
    wiring = replace(wiring, pinned=pinned)
    recorded = wiring.corrected(recording.settings[followed])
    return replace(wiring, settings=Settings.parse(recorded, f"channels.{wiring.name}."))


def _with_stage(layout: Rows, recording: OwnRecording, wiring: Wiring, given: Inputs) -> Wiring:
    key = f"channels.{wiring.name}.stage_input"
    column = stage_column(wiring.recorded_as or wiring.name)
    if column not in recording.columns:
        if not wiring.settings.stage_nm_per_v:
            return wiring
        stated = column if given.stage_input is None else given.stage_input
        column = _column(recording, column, stated, key)
    return replace(wiring, stage_row=layout.add(key, RawInput(input=column)))


def _column(
    recording: OwnRecording, name: str, given: str | int | None, key: str, only: str | None = None
) -> str:
    columns = recording.columns
    # The configuration that made the recording still names the device's or the sender's input.
    if name in columns and given in (None, recording.origins.get(name)):
        return name
    if given in columns:
        return str(given)
    if isinstance(given, int) and 0 <= given < len(columns):
        return columns[given]
    if name in columns and "/" in str(given):
        return name
    if given is None and only:
        return only
    problem = "is required" if given is None else f"there is no column {brief(given)}"
    raise ConfigError(f"{key}: {problem}; the recording has {', '.join(columns)}")


def _corrections(settings: Settings, configured: Mapping[str, Any]) -> dict[str, Any]:
    """The settings stated now that differ from those with which the recording began."""
    stated = settings.model_dump(mode="json", exclude_unset=True)
    # Stating what was left open is a correction too, but only where livecal would have chosen.
    # Otherwise `hydrodynamics = false` in the live run's own configuration would undo the
    # recorded changes to it, in recordings that do not tell what was stated.
    chooses = stated.get("auto_model", configured["auto_model"])
    was_open = configured[UNSTATED] if chooses else ()
    return {k: v for k, v in stated.items() if v != configured.get(k) or k in was_open}


def _describe(name: str, pinned: Mapping[str, Any]) -> Notice:
    corrected = format_settings({key: value for key, value in pinned.items() if value is not None})
    apart = f", apart from {corrected}" if corrected else ""
    text = f"{name} follows the recorded settings and resets{apart} (as_recorded = false does not)."
    return Notice("recorded_settings", text, "info")
