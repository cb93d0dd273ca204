"""Decides which columns of a file are fitted, and with which settings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from livecal.errors import SettingsError
from livecal.files.formulas import Formula, configured_formula, formula_of, parse_signal
from livecal.settings import Band, Settings, stated_unit
from livecal.signals import Expression
from livecal_drivers import own_recording
from livecal_drivers.protocol import Notice
from livecal_drivers.readers import Column, ColumnError, Conversion, Recording

if TYPE_CHECKING:
    from livecal.daemon.config.loading import Config

MAX_SIGNALS = 64


@dataclass(frozen=True)
class ChannelSpec:
    """Settings, and the configured channel that they come from, if any."""

    settings: Settings
    channel: str | None = None
    input: str | int | None = None
    stage: str | int | None = None
    signal: Expression | None = None  # in place of `input`
    named_inputs: Mapping[str, str | int | None] = field(default_factory=dict)  # `input` by name
    is_pushed: bool = False  # a number is then a place among the sender's inputs
    partner: "ChannelSpec | None" = None  # the channel that its `crosstalk_from` names


@dataclass(frozen=True)
class Job:
    """One signal to fit, with its settings."""

    name: str
    column: Column  # a formula's first input
    stage: Column | None
    settings: Settings
    formula: Formula | None = None
    is_unasked: bool = False  # it is fitted only as one of all the file's signals
    notices: tuple[Notice, ...] = ()  # on where its settings came from
    beside: tuple[tuple[str, "Job"], ...] = ()  # by the keywords of `Calibrator.push`

    @property
    def inputs(self) -> tuple[Column, ...]:
        return self.formula.inputs if self.formula else (self.column,)

    @property
    def columns(self) -> tuple[Column, ...]:
        others = [column for _, job in self.beside for column in job.inputs]
        return (*self.inputs, *others, *filter(None, [self.stage]))

    @property
    def conversion(self) -> Conversion:
        return self.formula.conversion if self.formula else self.column.conversion(self.given_unit)

    def settings_in(self, signal_unit: str) -> dict[str, Any]:
        return self.settings.model_dump(exclude_unset=True) | {"signal_unit": signal_unit}

    @property
    def given_unit(self) -> str | None:
        return stated_unit(self.settings)


@dataclass(frozen=True)
class FitRequest:
    """What to fit in each file, and how to read it."""

    specs: tuple[ChannelSpec, ...]
    columns: tuple[str | int, ...]
    reading: dict[str, Any]  # for `open_recording`
    n_spectra: float | None
    span_s: Band | None
    sample_rate_hz: float | None  # wins over the file's
    fallback_rate_hz: float | None  # what the hardware was asked for; the file's wins
    signals: tuple[Expression, ...] = ()
    spectrum_kind: Literal["power", "amplitude"] | None = None
    frequency_unit: str | None = None
    keeps_spectra: bool = False
    given: Mapping[str, Any] = field(default_factory=dict)  # the settings that the user gave
    stage_column: str | int | None = None
    recorded_settings: bool = True  # whether the daemon's recording supplies the other settings

    def plain_spec(self) -> ChannelSpec:
        """For a signal that has only the settings that the user gave."""
        if "model" not in self.given:
            raise SettingsError("give --model bead or --model cantilever, or --config")
        spec = ChannelSpec(Settings.parse(self.given), stage=self.stage_column)
        check_stage(spec)
        return spec

    @property
    def names_its_signals(self) -> bool:
        return bool(self.columns or self.signals)

    def jobs(self, recording: Recording) -> list[Job]:
        if self.names_its_signals:
            columns = dict.fromkeys(map(recording.column, self.columns))
            jobs = [_job(self._spec_for(c, recording), recording, c) for c in columns]
            return jobs + [self._signal_job(signal, recording) for signal in self.signals]
        if len(self.specs) > 1 or self.specs[0].signal:
            return [configured_job(spec, recording) for spec in self.specs]
        spec = self.specs[0]
        if column := _match(spec, recording):
            return [_job(spec, recording, column)]
        if spec.input is not None and len(recording.signals) != 1:
            return [_job(spec, recording, _configured_column(spec, recording))]
        stage = _stage(spec, recording)
        signals = [column for column in recording.signals if column != stage]
        jobs = [_job(spec, recording, column) for column in signals or [recording.column()]]
        return [replace(job, is_unasked=len(jobs) > 1) for job in jobs]

    def side_job(self, job: Job, text: str, recording: Recording) -> Job:
        """What one of the settings of `job` names: a configured channel or input, a column, or an
        expression of columns."""
        spec = next((each for each in self.specs if each.channel == job.name), self.specs[0])
        if spec.partner and spec.partner.channel == text:
            return configured_job(spec.partner, recording)
        bare = replace(spec, settings=Settings(model="bead"), channel=text, stage=None)
        if not spec.named_inputs and (column := _first_found(recording, text)):
            return Job(column.name, column, None, bare.settings)
        return configured_job(replace(bare, signal=parse_signal(text)), recording)

    def _signal_job(self, signal: Expression, recording: Recording) -> Job:
        if recording.is_spectrum:
            raise SettingsError("holds a spectrum, but a derived signal needs a time series")
        inputs = tuple(map(recording.column, signal.inputs))
        spec = self._spec_for(inputs[0], recording)
        formula = formula_of(signal, inputs, stated_unit(spec.settings))
        stage = _stage(spec, recording, inputs[0])
        return Job(signal.text, inputs[0], stage, spec.settings, formula)

    def _spec_for(self, column: Column, recording: Recording) -> ChannelSpec:
        matching = [r for r in self.specs if _match(r, recording) == column] or self.specs
        if derived := [spec.channel for spec in matching if spec.signal]:
            raise SettingsError(
                f"channel {derived[0]} of the configuration has its own signal; choose it with "
                "--channel alone, or leave out --config"
            )
        if len(matching) > 1:
            names = ", ".join(str(spec.channel) for spec in matching)
            raise SettingsError(f"give --channel to say which of {names} suits {column.name!r}")
        return matching[0]


def make_request(
    *,
    columns: Sequence[str | int] = (),
    signals: Sequence[str] = (),
    stage_column: str | int | None = None,
    sample_rate_hz: float | None = None,
    span_s: Band | None = None,
    spectrum: bool | None = None,
    n_spectra: float | None = None,
    spectrum_kind: Literal["power", "amplitude"] | None = None,
    frequency_unit: str | None = None,
    config: str | PathLike[str] | None = None,
    channel: str | None = None,
    recorded_settings: bool = True,
    needs_model: bool = True,
    **settings: Any,
) -> FitRequest:
    """The keywords are the flags of `livecal fit`. They win over those in the file `config`.

    Without `needs_model` the settings are checked only with each file, which may supply others.
    """
    reading = {name: settings.pop(name, None) for name in ("time_column", "decimal", "encoding")}
    describes_spectra = n_spectra is not None or spectrum_kind or frequency_unit
    reading["spectrum"] = True if spectrum is None and describes_spectra else spectrum
    rate, fallback = sample_rate_hz, None
    if span_s and not 0 <= span_s[0] < span_s[1]:
        raise SettingsError("--span-s takes two times in seconds, with 0 <= FROM < TO")
    if len(signals) > MAX_SIGNALS:
        raise SettingsError(f"--signal may be given {MAX_SIGNALS} times at most")
    derived = tuple(dict.fromkeys(map(parse_signal, signals)))
    specs: list[ChannelSpec] = []
    if config is not None:
        from livecal.daemon.config.loading import load_config

        loaded = load_config(config)
        specs = _configured_specs(loaded, channel, settings, stage_column)
        if loaded.source.driver == "replay":
            rate = loaded.source.sample_rate_hz if rate is None else rate
            reading |= {k: v for k, v in loaded.source.text_options.items() if reading[k] is None}
        else:
            fallback = loaded.source.sample_rate_hz
    elif channel is not None:
        raise SettingsError("--channel names a channel of --config; for a file's, give --column")
    if stage_column is not None:
        for spec in specs:
            check_stage(spec)
    request = FitRequest(
        tuple(specs),
        tuple(columns),
        reading,
        n_spectra,
        span_s,
        rate,
        fallback,
        derived,
        spectrum_kind,
        frequency_unit,
        given=settings,
        stage_column=stage_column,
        recorded_settings=recorded_settings,
    )
    return replace(request, specs=(request.plain_spec(),)) if needs_model and not specs else request


def check_stage(spec: ChannelSpec) -> None:
    if spec.stage is not None and not spec.settings.stage_nm_per_v:
        raise SettingsError("--stage-column needs --stage-nm-per-v, the nm in one of its units")


def _configured_specs(
    config: "Config", only: str | None, given: dict[str, Any], stage: str | int | None
) -> list[ChannelSpec]:
    if only is not None and only not in config.channels:
        names = ", ".join(config.channels) or "none"
        raise SettingsError(f"{config.origin} has no channel {only!r}; it has {names}")
    named = {key: raw.wiring.input for key, raw in config.inputs.items()}
    specs = {}
    for name, channel in config.channels.items():
        stage_input = channel.inputs.stage_input if stage is None else stage
        settings = channel.settings.changed(given) if only in (None, name) else channel.settings
        own = (channel.inputs.input, stage_input, channel.signal, named)
        specs[name] = ChannelSpec(settings, name, *own, config.source.driver == "push")
    return [spec for name, spec in with_partners(specs).items() if only in (None, name)]


def with_partners(specs: Mapping[str, ChannelSpec]) -> dict[str, ChannelSpec]:
    """Gives each channel the one that its `crosstalk_from` names."""
    return {
        name: replace(spec, partner=specs.get(spec.settings.crosstalk_from or ""))
        for name, spec in specs.items()
    }


def _match(spec: ChannelSpec, recording: Recording) -> Column | None:
    """A channel's column is named as its input or, in the daemon's recordings, as the channel."""
    return None if spec.signal else _by_input_or_name(spec, spec.input, spec.channel, recording)


def _by_input_or_name(
    spec: ChannelSpec, given: str | int | None, name: str | None, recording: Recording
) -> Column | None:
    keys = [given, _unless_number(name, recording)]
    return _first_found(recording, *(keys[::-1] if spec.is_pushed else keys))


def configured_job(spec: ChannelSpec, recording: Recording) -> Job:
    if spec.signal is None:
        return _job(spec, recording, _configured_column(spec, recording))
    if recording.is_spectrum:
        raise SettingsError(f"holds a spectrum, but the signal of {spec.channel} needs samples")
    inputs = tuple(
        _by_input_or_name(spec, spec.named_inputs.get(name), name, recording)
        or recording.column(name)
        for name in spec.signal.inputs
    )
    formula = configured_formula(spec.signal, inputs, stated_unit(spec.settings))
    recorded = own_recording.stage_column(str(spec.channel))
    stage = _first_found(recording, recorded) if spec.settings.stage_nm_per_v else None
    stage = stage or _stage(spec, recording, inputs[0])
    return Job(str(spec.channel), inputs[0], stage, spec.settings, formula)


def _unless_number(name: str | None, recording: Recording) -> str | None:
    """A channel called "1" does not mean column 1."""
    is_number = name is not None and name.isdecimal()
    return None if is_number and all(c.name != name for c in recording.columns) else name


def _first_found(recording: Recording, *keys: str | int | None) -> Column | None:
    for key in keys:
        if key is not None:
            with suppress(ColumnError):
                return recording.column(key)
    return None


def _configured_column(spec: ChannelSpec, recording: Recording) -> Column:
    try:
        key = spec.channel if spec.input is None else spec.input
        return _match(spec, recording) or recording.column(key)
    except ColumnError as error:
        raise ColumnError(
            f"{error}. For channel {spec.channel!r}, set its input in the configuration, or "
            "give --channel and --column"
        ) from None


def _stage(spec: ChannelSpec, recording: Recording, column: Column | None = None) -> Column | None:
    if not spec.settings.stage_nm_per_v:
        return None
    recorded = own_recording.stage_column(column.name) if column else None
    if found := _first_found(
        recording, spec.stage, spec.named_inputs.get(str(spec.stage)), recorded
    ):
        return found
    if spec.stage is not None:
        return recording.column(spec.stage)
    if column:
        raise SettingsError("stage_nm_per_v needs the stage's position; give --stage-column")
    return None


def _job(spec: ChannelSpec, recording: Recording, column: Column) -> Job:
    stage = _stage(spec, recording, column)
    if stage == column:
        raise SettingsError(f"column {column.name!r} cannot be both the signal and the stage")
    named = spec.channel is not None and _match(spec, recording) == column
    return Job(str(spec.channel) if named else column.name, column, stage, spec.settings)
