"""Fits the daemon's own recording with the signals and settings that it stores."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from livecal.errors import SettingsError
from livecal.files.request import (
    ChannelSpec,
    FitRequest,
    Job,
    check_stage,
    configured_job,
    with_partners,
)
from livecal.settings import (
    BEAD_ONLY,
    CANTILEVER_ONLY,
    FLUID_SETTINGS,
    OPEN_UNLESS_STATED,
    Settings,
)
from livecal.signals import Expression
from livecal.text import format_settings
from livecal_drivers.own_recording import OwnRecording
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Doubt, Recording

# The settings that describe the bead or lever and its fluid, and not how it is fitted.
_OF_THE_OBJECT = {*BEAD_ONLY, *CANTILEVER_ONLY, *FLUID_SETTINGS} - {"hydrodynamics", "higher_modes"}
_MOST_CHANGES = 4  # in a note


@dataclass(frozen=True)
class _Stored:
    """One channel's settings at the end of the span, without those at their defaults."""

    channel: str
    values: dict[str, Any]
    changes: list[tuple[float, dict[str, Any]]]  # within the span: when, and the values until then
    last_reset_s: float | None  # within the span


def recorded_jobs(
    path: Path, request: FitRequest, recording: Recording
) -> tuple[FitRequest, list[Job]]:
    """The jobs, and a request in which they find each other, as for cross-talk.

    Unless the user names others, the daemon's channels are what is fitted, not its raw inputs.
    """
    own = OwnRecording(path)
    signals = {name: Expression(text) for name, text in own.signals.items()}
    channels, columns, others = _chosen(request, recording, list(own.settings), signals)
    specs, notices = {}, {}
    for name in own.settings:
        if not request.recorded_settings:
            settings = request.plain_spec().settings
        else:
            given = request.given if name in channels else {}
            settings, notices[name] = _merged(_stored(own, name, request), given)
        inputs = {each: each for each in own.inputs}
        specs[name] = ChannelSpec(
            settings, name, None, request.stage_column, signals.get(name), inputs
        )
    for name in channels:
        check_stage(specs[name])
    paired = with_partners(specs)
    jobs = [
        replace(configured_job(paired[name], recording), notices=notices.get(name, ()))
        for name in channels
    ]
    if not (columns or others):
        return replace(request, specs=tuple(paired.values())), jobs
    plain = replace(request, specs=(request.plain_spec(),), columns=columns, signals=others)
    message = (
        f"Not taken from the recording: the settings of its channels ({', '.join(specs)}), since "
        "this signal is none of them."
    )
    unused = (Notice("file_setting_unused", message),) * request.recorded_settings
    jobs += [replace(job, notices=unused) for job in plain.jobs(recording)]
    return replace(request, specs=(*plain.specs, *paired.values())), jobs


def _chosen(
    request: FitRequest, recording: Recording, names: list[str], signals: Mapping[str, Expression]
) -> tuple[list[str], tuple[str | int, ...], tuple[Expression, ...]]:
    """The channels that were asked for, and the columns and signals that are no channel."""
    if not request.names_its_signals:
        return names, (), ()
    channels, columns, others = [], [], []
    for key in request.columns:
        name = str(key) if key in signals else recording.column(key).name
        if name in signals or name in names:
            channels.append(name)
        else:
            columns.append(key)
    for signal in request.signals:
        same = [name for name, each in signals.items() if each.unspaced == signal.unspaced]
        channels += same
        others += [] if same else [signal]
    return list(dict.fromkeys(channels)), tuple(columns), tuple(others)


def _stored(own: OwnRecording, channel: str, request: FitRequest) -> _Stored:
    """The last settings count, since a change most often corrects a mistake."""
    start_s, stop_s = request.span_s or (0.0, float("inf"))
    # The recorded signal_unit is kept even at its default, unless the column itself says volts.
    names_unit = own.units.get(channel) != "V" or channel in own.signals
    values, changes = _without_defaults(own.settings[channel], names_unit), []
    last_reset_s = None
    for seconds, settings in own.commands(channel):
        if seconds >= stop_s:
            break
        if settings is None:
            last_reset_s = seconds if seconds > start_s else None
            continue
        if seconds > start_s:
            changes.append((seconds, values))
        values = _without_defaults(settings, names_unit)
    return _Stored(channel, values, changes, last_reset_s)


def _without_defaults(stored: Mapping[str, Any], names_unit: bool) -> dict[str, Any]:
    try:
        settings = Settings.parse(stored)
    except SettingsError as error:
        raise SettingsError(
            f"its settings cannot be used ({error}). Update livecal, or give --no-recorded-settings"
        ) from None
    kept = {*OPEN_UNLESS_STATED, *["signal_unit"] * names_unit} & settings.model_fields_set
    return settings.model_dump(mode="json", exclude_defaults=True) | settings.model_dump(
        mode="json", include=kept
    )


def _merged(stored: _Stored, given: Mapping[str, Any]) -> tuple[Settings, tuple[Notice, ...]]:
    """What the user gives wins. If the rest cannot go with it, none of the rest is taken."""
    taken = {name: value for name, value in stored.values.items() if name not in given}
    if "fluid" in given and given["fluid"] != stored.values.get("fluid"):
        taken = {name: value for name, value in taken.items() if name not in FLUID_SETTINGS}
    if given.get("model", stored.values["model"]) != stored.values["model"]:
        return _given_alone(given, f"they are for a {stored.values['model']}")
    try:
        settings = Settings.parse(taken | dict(given))
    except SettingsError as error:
        if "model" not in given:
            raise SettingsError(
                f"with the recorded settings of {stored.channel!r}: {error}. --column chooses "
                "other channels, and --no-recorded-settings leaves the settings out"
            ) from None
        return _given_alone(given, f"they do not go with yours ({error})")
    told = f"Taken from the recording: {format_settings(taken)}. What you give wins over each."
    sentences = [told] if taken else []
    sentences += _changes_in_words(stored, given)
    notes = (Notice("file_settings", " ".join(sentences)),) if sentences else ()
    return settings, notes + _of_another_object(stored, given)


def _of_another_object(stored: _Stored, given: Mapping[str, Any]) -> tuple[Notice, ...]:
    """With a reset, a change may describe a new bead, and be wrong for the samples before it."""
    if stored.last_reset_s is None or not stored.changes:
        return ()
    first = stored.changes[0][1]
    names = sorted(
        name
        for name in _OF_THE_OBJECT - given.keys()
        if first.get(name) not in (None, stored.values.get(name)) and "sigma" not in name
    )
    message = (
        f"{' and '.join(names)} changed during this recording, which was last reset at "
        f"{stored.last_reset_s:.4g} s, so the earlier samples may be of another bead or lever. "
        "Pick a part with --span-s, or give the value that holds throughout."
    )
    return (Doubt("file_settings", message),) if names else ()


def _given_alone(given: Mapping[str, Any], reason: str) -> tuple[Settings, tuple[Notice, ...]]:
    message = f"Not taken from the recording: its settings, since {reason}."
    return Settings.parse(given), (Notice("file_setting_unused", message),)


def _changes_in_words(stored: _Stored, given: Mapping[str, Any]) -> list[str]:
    told = []
    later = [*(values for _, values in stored.changes[1:]), stored.values]
    for (seconds, before), after in zip(stored.changes, later, strict=False):
        names = [k for k in before | after if k not in given and before.get(k) != after.get(k)]
        if names:
            earlier = format_settings({name: before.get(name) for name in names})
            told.append(f"until {seconds:.4g} s, {earlier}")
    if not told:
        return []
    text = "; ".join(told[-_MOST_CHANGES:]) + ("; and others" * (len(told) > _MOST_CHANGES))
    return [f"Settings changed during it ({text}); the last ones were used. --span-s picks a part."]
