"""Decides which columns of a file are fitted, and with which settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from livecal.errors import SettingsError
from livecal.settings import Band, Settings
from livecal_drivers.readers import Column, ColumnError, Recording

if TYPE_CHECKING:
    from livecal.daemon.config.loading import Config

_TEXT_OPTIONS = ("time_column", "decimal", "encoding")


@dataclass(frozen=True)
class Recipe:
    """Settings, and the configured channel that they come from, if any."""

    settings: Settings
    channel: str | None = None
    input: str | int | None = None
    stage: str | int | None = None


@dataclass(frozen=True)
class Job:
    name: str
    column: Column
    stage: Column | None
    settings: Settings

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column, self.stage) if self.stage else (self.column,)

    def settings_in(self, signal_unit: str) -> dict[str, Any]:
        return self.settings.model_dump(exclude_unset=True) | {"signal_unit": signal_unit}

    @property
    def given_unit(self) -> str | None:
        return (
            self.settings.signal_unit if "signal_unit" in self.settings.model_fields_set else None
        )


@dataclass(frozen=True)
class Request:
    """All that the command line and the configuration ask for."""

    recipes: tuple[Recipe, ...]
    columns: tuple[str, ...]
    reading: dict[str, Any]  # for `open_recording`
    n_spectra: float | None
    span_s: Band | None
    sample_rate_hz: float | None  # wins over the file's
    fallback_rate_hz: float | None  # what the hardware was asked for; the file's wins

    def jobs(self, recording: Recording) -> list[Job]:
        if self.columns:
            columns = dict.fromkeys(map(recording.column, self.columns))
            return [_job(self._recipe_for(c, recording), recording, c) for c in columns]
        if len(self.recipes) > 1:
            return [_job(r, recording, _configured_column(r, recording)) for r in self.recipes]
        recipe = self.recipes[0]
        if column := _match(recipe, recording):
            return [_job(recipe, recording, column)]
        if recipe.input is not None and len(recording.signals) != 1:
            return [_job(recipe, recording, _configured_column(recipe, recording))]
        stage = _stage(recipe, recording)
        signals = [column for column in recording.signals if column != stage]
        return [_job(recipe, recording, column) for column in signals or [recording.column()]]

    def _recipe_for(self, column: Column, recording: Recording) -> Recipe:
        matching = [r for r in self.recipes if _match(r, recording) == column] or self.recipes
        if len(matching) > 1:
            names = ", ".join(str(recipe.channel) for recipe in matching)
            raise SettingsError(f"give --channel to say which of {names} suits {column.name!r}")
        return matching[0]


def make_request(options: Mapping[str, Any], typed: dict[str, Any], needs_model: bool) -> Request:
    """`typed` are the settings given as flags, which win over the configuration's."""
    reading = {name: options[name] for name in ("spectrum", *_TEXT_OPTIONS)}
    if options["n_spectra"] is not None and reading["spectrum"] is None:
        reading["spectrum"] = True
    rate, fallback, stage = options["sample_rate_hz"], None, options["stage_column"]
    span = options["span_s"]
    if span and not 0 <= span[0] < span[1]:
        raise SettingsError("--span-s takes two times in seconds, with 0 <= FROM < TO")
    recipes: list[Recipe] = []
    if options["config"] is not None:
        from livecal.daemon.config.loading import load_config

        config = load_config(options["config"])
        recipes = _configured_recipes(config, options["channel"], typed, stage)
        if config.source.driver == "replay":
            rate = config.source.sample_rate_hz if rate is None else rate
            unset = [name for name in _TEXT_OPTIONS if reading[name] is None]
            reading |= {name: getattr(config.source, name) for name in unset}
        else:
            fallback = config.source.sample_rate_hz
    elif options["channel"] is not None:
        raise SettingsError("--channel names a channel of --config; for a file's, give --column")
    if not recipes and needs_model:
        if "model" not in typed:
            raise SettingsError("give --model bead or --model cantilever, or --config")
        recipes = [Recipe(Settings.parse(typed), stage=stage)]
    if stage is not None and not all(recipe.settings.stage_nm_per_v for recipe in recipes):
        raise SettingsError("--stage-column needs --stage-nm-per-v, the nm in one of its units")
    return Request(
        tuple(recipes), options["columns"], reading, options["n_spectra"], span, rate, fallback
    )


def _configured_recipes(
    config: "Config", only: str | None, typed: dict[str, Any], stage: str | None
) -> list[Recipe]:
    if only is not None and only not in config.channels:
        names = ", ".join(config.channels) or "none"
        raise SettingsError(f"{config.origin} has no channel {only!r}; it has {names}")
    return [
        Recipe(
            c.settings.changed(typed),
            name,
            c.inputs.input,
            c.inputs.stage_input if stage is None else stage,
        )
        for name, c in config.channels.items()
        if only in (None, name)
    ]


def _match(recipe: Recipe, recording: Recording) -> Column | None:
    """A channel's column is named as its input or, in the daemon's recordings, as the channel."""
    return _first_found(recording, recipe.input, _unless_number(recipe.channel, recording))


def _unless_number(name: str | None, recording: Recording) -> str | None:
    """A channel called "1" does not mean column 1."""
    is_number = name is not None and name.isdecimal()
    return None if is_number and all(c.name != name for c in recording.columns) else name


def _first_found(recording: Recording, *keys: str | int | None) -> Column | None:
    for key in keys:
        try:
            if key is not None:
                return recording.column(key)
        except ColumnError:
            continue
    return None


def _configured_column(recipe: Recipe, recording: Recording) -> Column:
    try:
        key = recipe.channel if recipe.input is None else recipe.input
        return _match(recipe, recording) or recording.column(key)
    except ColumnError as error:
        raise ColumnError(
            f"{error}. For channel {recipe.channel!r}, set its input in the configuration, or "
            "give --channel and --column"
        ) from None


def _stage(recipe: Recipe, recording: Recording, column: Column | None = None) -> Column | None:
    if not recipe.settings.stage_nm_per_v:
        return None
    recorded = f"{column.name}/stage" if column else None
    if found := _first_found(recording, recipe.stage, recorded):
        return found
    if recipe.stage is not None:
        return recording.column(recipe.stage)
    if column:
        raise SettingsError("stage_nm_per_v needs the stage's position; give --stage-column")
    return None


def _job(recipe: Recipe, recording: Recording, column: Column) -> Job:
    stage = _stage(recipe, recording, column)
    if stage == column:
        raise SettingsError(f"column {column.name!r} cannot be both the signal and the stage")
    named = recipe.channel is not None and _match(recipe, recording) == column
    return Job(str(recipe.channel) if named else column.name, column, stage, recipe.settings)
