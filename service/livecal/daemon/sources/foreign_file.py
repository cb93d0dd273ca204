"""Finds each channel's columns in a file that another program wrote, for a replay."""

from collections.abc import Iterator
from dataclasses import replace

from livecal.daemon.config.channels import NO_CHANNELS, InputConfig, with_unit
from livecal.daemon.config.loading import Config
from livecal.daemon.config.tables import RawInput, SourceConfig
from livecal.daemon.sources.rows import Rows, lay_out
from livecal.daemon.sources.wiring import NamedInput
from livecal.errors import ConfigError
from livecal.settings import Settings, stated_unit
from livecal.signals import Expression
from livecal_drivers.protocol import Block, DriverError, Notice
from livecal_drivers.readers import Column, ColumnError, Recording, open_recording
from livecal_drivers.replay import Tape


def foreign_tape(config: Config) -> tuple[Tape, Rows, dict[int, float]]:
    """Also gives the factors, by row, that bring the samples to the settings' units."""
    with _open(config.source) as recording:
        if not config.channels:
            raise ConfigError(NO_CHANNELS)
        layout = lay_out(replace(config, inputs=_all_inputs(config, recording)))
        columns = []
        for row in layout.rows:
            if row.wiring.input is None and row.prefix.endswith(".stage_"):
                raise ConfigError(f"{row.prefix}input: stage_nm_per_v needs the stage's column")
            columns.append(_column(recording, row.wiring.input, f"{row.prefix}input"))
        factors, notices = _adopt_units(layout, columns)
        series = recording.series(columns, sample_rate_hz=config.source.sample_rate_hz)
    numbers = [column.number for column in columns]
    tape = Tape(
        series.sample_rate_hz, lambda: _pieces(config.source, numbers), (*series.notices, *notices)
    )
    return tape, layout, {row: factor for row, factor in factors.items() if factor != 1}


def _all_inputs(config: Config, recording: Recording) -> dict[str, InputConfig]:
    """A name that has no `input`, or no table at all, is that of a column."""
    wirings = {name: named.wiring for name, named in config.inputs.items()}
    for name, channel in config.channels.items():
        for used in channel.signal.inputs if channel.signal else ():
            if used not in wirings:
                _column(recording, used, f"channels.{name}.signal")
                wirings[used] = RawInput()
    return {
        name: InputConfig(w.model_copy(update={"input": name}) if w.input is None else w)
        for name, w in wirings.items()
    }


def _adopt_units(layout: Rows, columns: list[Column]) -> tuple[dict[int, float], list[Notice]]:
    """Gives the inputs and channels of `layout` the file's units, unless they state their own."""
    factors, notices = {}, []

    def unit_of(row: int, stated: str | None) -> str:
        conversion = columns[row].conversion(stated)
        factors[row] = conversion.factor
        notices.extend([conversion.notice] if conversion.notice else [])
        return conversion.signal_unit

    for name, named in layout.inputs.items():
        unit = unit_of(named.row, layout.rows[named.row].wiring.unit)
        layout.inputs[name] = NamedInput(named.row, unit)
    units = {name: named.unit for name, named in layout.inputs.items()}
    for number, wiring in enumerate(layout.channels):
        key, settings = f"channels.{wiring.name}", wiring.settings
        if wiring.signal:
            _check_numbers(wiring.signal, layout, columns, key)
            settings = with_unit(settings, wiring.signal, units, key)
        else:
            unit = unit_of(wiring.rows[0], stated_unit(settings))
            settings = Settings.parse(settings.to_dict() | {"signal_unit": unit}, f"{key}.")
        if wiring.stage_row is not None:
            factors[wiring.stage_row] = columns[wiring.stage_row].stage_factor
        layout.channels[number] = replace(wiring, settings=settings)
    return factors, notices


def _check_numbers(signal: Expression, layout: Rows, columns: list[Column], key: str) -> None:
    """A dark offset for a column in mV could be meant in mV or in V."""
    if not signal.has_numbers:
        return
    for name in signal.inputs:
        row, unit = layout.inputs[name].row, layout.inputs[name].unit
        if layout.rows[row].wiring.unit is None and columns[row].conversion().factor != 1:
            raise ConfigError(
                f"{key}.signal: {name} is stored in {columns[row].unit}, and is converted to "
                f'{unit} first. Write the numbers for {unit}, and confirm with unit = "{unit}" '
                f"under [inputs.{name}]"
            )


def _open(source: SourceConfig) -> Recording:
    assert source.path
    return open_recording(source.path, **source.text_options)


def _column(recording: Recording, given: str | int | None, key: str) -> Column:
    try:
        return recording.column(given)
    except ColumnError as error:
        raise DriverError(f"{key}: {error}") from None


def _pieces(source: SourceConfig, numbers: list[int]) -> Iterator[Block]:
    with _open(source) as recording:
        columns = [recording.column(number) for number in numbers]
        for chunk in recording.series(columns, sample_rate_hz=source.sample_rate_hz).chunks():
            yield Block(
                chunk.samples, 0.0, chunk.gap_before, chunk.lost_samples, notices=chunk.notices
            )
