"""Makes the `Source` that a configuration asks for: its driver, and each channel's rows."""

from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from livecal.daemon.config.loading import Config
from livecal.daemon.sources.rows import Row, Rows, lay_out
from livecal.daemon.sources.wiring import Source, raw_rows
from livecal.errors import ConfigError
from livecal.validation import explain
from livecal_drivers.protocol import Driver, DriverError

if TYPE_CHECKING:
    from livecal_drivers.nidaq import NidaqInput


def build_source(config: Config) -> Source:
    """Raises `ConfigError`. Each driver's module is loaded only if it is used."""
    try:
        if config.source.driver == "replay":
            return _replay(config)
        builders = {"simulated": _simulator, "nidaq": _hardware, "push": _push}
        return builders.get(config.source.driver, _installed)(config, lay_out(config))
    except (DriverError, ValueError) as error:
        raise ConfigError(f"{config.origin}: {error}") from None


def _source(driver: Driver, config: Config, layout: Rows, **more: Any) -> Source:
    rate_hz = config.source.sample_rate_hz
    assert rate_hz
    return Source(driver, rate_hz, layout.channels, layout.inputs, layout.origins, **more)


def _replay(config: Config) -> Source:
    from livecal.daemon.sources.foreign_file import foreign_tape
    from livecal.daemon.sources.own_file import own_tape
    from livecal_drivers.own_recording import OwnRecording
    from livecal_drivers.replay import ReplayDriver

    source = config.source
    assert source.path
    factors: dict[int, float] = {}
    if OwnRecording.is_one(source.path):
        tape, layout = own_tape(config, OwnRecording(source.path))
    else:
        tape, layout, factors = foreign_tape(config)
    for wiring in layout.channels:
        named = None if wiring.signal else layout.inputs.get(wiring.name)
        if named and layout.origins[named.row] != layout.origins.get(wiring.rows[0]):
            raise ConfigError(f"channels.{wiring.name}: a column has that name too; rename it")
    driver = ReplayDriver(tape, source.paced, source.loop, source.block_size)
    return Source(
        driver, tape.sample_rate_hz, layout.channels, layout.inputs, layout.origins, factors
    )


def _simulator(config: Config, layout: Rows) -> Source:
    from livecal_drivers.simulated import SimulatedDriver

    source = config.source
    assert source.sample_rate_hz
    signals = [named.simulate for named in config.inputs.values() if named.simulate]
    signals += [channel.simulate for channel in config.channels.values() if channel.simulate]
    stage_of, factors = [], {}
    for wiring in layout.channels:
        if wiring.stage_row is not None and wiring.settings.stage_nm_per_v:
            stage_of.append(wiring.rows[0])
            factors[wiring.stage_row] = 1 / wiring.settings.stage_nm_per_v
    driver = SimulatedDriver(
        signals, source.sample_rate_hz, source.seed, source.paced, source.block_size, stage_of
    )
    return _source(driver, config, layout, factors=factors, simulator=driver)


def _push(config: Config, layout: Rows) -> Source:
    from livecal_drivers.push import PushDriver
    from livecal_drivers.push.messages import Layout

    source = config.source
    assert source.sample_rate_hz
    columns = []
    for row in layout.rows:
        is_the_only_one = source.inputs == len(layout.rows) == 1
        given = 0 if row.wiring.input is None and is_the_only_one else row.wiring.input
        if not isinstance(given, int) or not 0 <= given < source.inputs:
            raise ConfigError(
                f"{row.prefix}input: give its place among the sender's inputs, from 0 to "
                f"{source.inputs - 1}; inputs under [source] says how many there are"
            )
        columns.append(given)
    sent = Layout(source.sample_rate_hz, source.inputs, source.dtype)
    driver = PushDriver(sent, columns, source.addresses, source.scale, source.paced)
    return _source(driver, config, layout, transit_s=source.latency_s, push=driver)


def _installed(config: Config, layout: Rows) -> Source:
    from livecal.daemon.sources.installed import InstalledDriver

    source = config.source
    for row in layout.rows:
        if row.wiring.input is None and len(layout.rows) > 1:
            raise ConfigError(
                f"{row.prefix}input: is required, to say which input of {source.driver} to use"
            )
    inputs = [0 if row.wiring.input is None else row.wiring.input for row in layout.rows]
    return _source(InstalledDriver(source, inputs), config, layout, transit_s=source.latency_s)


def _hardware(config: Config, layout: Rows) -> Source:
    from livecal_drivers.nidaq import NidaqDriver

    source = config.source
    assert source.sample_rate_hz
    inputs = [_hardware_input(row) for row in layout.rows]
    driver = NidaqDriver(inputs, source.sample_rate_hz, source.block_size)
    rows = raw_rows(layout.inputs, layout.channels)
    rails = {name: inputs[row].limits_v for name, row in rows.items()}
    return _source(
        driver, config, layout, rails=rails, transit_s=source.latency_s, abort=driver.abort
    )


def _hardware_input(row: Row) -> "NidaqInput":
    from livecal_drivers.nidaq import NidaqInput

    given = row.wiring.model_dump(exclude={"unit"}, exclude_none=True)
    try:
        return NidaqInput(physical=given.pop("input"), **given)
    except ValidationError as error:
        problem = explain(error, (), row.prefix)
        raise ConfigError(problem.replace(f"{row.prefix}physical", f"{row.prefix}input")) from None
