"""The keys of each table of a configuration, and their allowed values (docs/configuration.md)."""

import re
from importlib.metadata import EntryPoint, entry_points
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from livecal.daemon.config.toml_file import BACKSLASH_ADVICE
from livecal.dashboard.address import parse_address
from livecal.errors import LivecalError
from livecal.settings import SignalUnit
from livecal.validation import brief
from livecal_client import wire

MAX_BLOCK_SIZE = 2**20
DRIVERS = ("simulated", "nidaq", "push", "replay")
DRIVER_ENTRY_POINTS = "livecal.drivers"

_ADDRESS = re.compile(r"(?P<host>\[[^\]]+\]|[^:/]+):(?P<port>\*|[0-9]{1,5})/?")
_ONLY_FOR = {
    "replay": ("path", "loop", "as_recorded", "time_column", "decimal", "encoding"),
    "push": ("inputs", "listen", "listen_raw", "dtype", "scale"),
}
_STAND_IN = ("push", "simulated")  # the second driver accepts the keys of the first


def installed_drivers() -> dict[str, EntryPoint]:
    """Those of other packages, by name. None can take the place of one of livecal's own."""
    points = entry_points(group=DRIVER_ENTRY_POINTS)
    return {point.name: point for point in points if point.name not in DRIVERS}


def _known_driver(name: str) -> str:
    if name not in DRIVERS and name not in (installed := installed_drivers()):
        names = ", ".join(map(repr, [*DRIVERS, *installed]))
        raise ValueError(f"give one of {names}, or install the package that has {brief(name)}")
    return name


def host_and_port(address: str) -> tuple[str, int]:
    """Host and port, where port 0 stands for any free one."""
    found = _ADDRESS.fullmatch(address.strip().removeprefix("tcp://"))
    port = int(found["port"].replace("*", "0")) if found else -1
    if found is None or port > 65535:
        raise ValueError('must look like "tcp://127.0.0.1:5555"; port * takes any free one')
    host = {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(found["host"].lower(), found["host"])
    try:
        ip_address(host.strip("[]"))
    except ValueError:
        raise ValueError("needs one of this computer's IP addresses, or localhost") from None
    return host, port


def _socket_address(address: str) -> str:
    """As ZeroMQ wants it. Raises `ValueError`."""
    host, port = host_and_port(address)
    return f"tcp://{host}:{port or '*'}"


def _raw_address(address: str) -> str:
    """Raises `ValueError`."""
    if not is_loopback(address):
        raise ValueError(
            "plain TCP has no keys, so it must be on 127.0.0.1; from another computer, "
            "send to listen with CURVE keys"
        )
    return _socket_address(address).removeprefix("tcp://")


def _not_zero(value: float) -> float:
    if not value:
        raise ValueError("cannot be 0")
    return value


def _page_address(address: str) -> str:
    """Raises `ValueError` unless the dashboard would take it."""
    try:
        parse_address(address)
    except LivecalError as error:
        raise ValueError(str(error)) from None
    return address


def is_loopback(address: str) -> bool:
    return ip_address(host_and_port(address)[0].strip("[]")).is_loopback


def _beside_the_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str) or not value:
        raise ValueError("must be a path in quotes")
    if any(character < " " for character in value):  # "C:\temp\new" holds a tab and a line break
        raise ValueError(f"a backslash between double quotes is an escape; {BACKSLASH_ADVICE}")
    path = Path(value.replace("\\", "/"))
    folder: Path = (info.context or {})["folder"]
    return Path.home().joinpath(*path.parts[1:]) if path.parts[:1] == ("~",) else folder / path


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _name_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("must be a name in quotes, or a column's number")
    return value


def _as_range(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = [-value, value]
    if not (isinstance(value, list) and len(value) == 2):
        raise ValueError("must be [low, high] in volts, or one number for plus and minus that")
    return tuple(value)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("must be [low, high] with low < high")
    return pair


_Path = Annotated[Path, BeforeValidator(_beside_the_file)]
_Column = Annotated[str | int, BeforeValidator(_name_or_number)]
_Range = Annotated[tuple[float, float], BeforeValidator(_as_range), AfterValidator(_ascending)]
_Socket = Annotated[str, AfterValidator(_socket_address)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class SourceConfig(Table):
    driver: Annotated[str, AfterValidator(_known_driver)]
    sample_rate_hz: Annotated[float, Field(ge=1, le=1e9)] | None = None
    block_size: Annotated[int, Field(ge=1, le=MAX_BLOCK_SIZE)] | None = None
    paced: bool = True
    seed: Annotated[int, Field(ge=0)] | None = None
    path: _Path | None = None
    loop: bool = False
    as_recorded: bool = True
    time_column: _Column | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    inputs: Annotated[int, Field(ge=1, le=wire.MAX_INPUTS)] = 1
    listen: _Socket | None = None
    listen_raw: Annotated[str, AfterValidator(_raw_address)] | None = None
    dtype: wire.Dtype = "float64"
    scale: Annotated[float, AfterValidator(_not_zero)] = 1.0
    latency_s: Annotated[float, Field(ge=0, le=60)] = 0.1
    options: dict[str, Any] = {}

    @property
    def addresses(self) -> dict[str, str]:
        """Where the push driver listens, by key."""
        stated = self.model_dump(include={"listen", "listen_raw"}, exclude_none=True)
        return (stated or {"listen": wire.DEFAULT_LISTEN}) if self.driver == "push" else {}

    @property
    def text_options(self) -> dict[str, Any]:
        return self.model_dump(include={"time_column", "decimal", "encoding"})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for driver, names in _ONLY_FOR.items():
            misplaced = [name for name in names if name in self.model_fields_set]
            # The simulator stands in for a sender as it does for hardware.
            if misplaced and self.driver != driver and (driver, self.driver) != _STAND_IN:
                raise ValueError(
                    f'{misplaced[0]} is for driver = "{driver}"; change one of the two'
                )
        if self.options and self.driver in DRIVERS and self.driver != "simulated":
            raise ValueError("options is for a driver from another package; remove it")
        if self.driver == "replay":
            if self.path is None:
                raise ValueError('driver = "replay" needs path, the file to play')
            return self
        if self.sample_rate_hz is None:
            raise ValueError("sample_rate_hz is required")
        if self.paced and (self.block_size or 0) > self.sample_rate_hz:
            raise ValueError("block_size must be at most one second of samples")
        return self


class ServerConfig(Table):
    publish: _Socket = wire.DEFAULT_PUBLISH
    control: _Socket = wire.DEFAULT_CONTROL
    dashboard: Annotated[str, AfterValidator(_page_address)] | None = None

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.publish == self.control and not self.publish.endswith("*"):
            raise ValueError("publish and control need a port each")
        return self


class SecurityConfig(Table):
    secret_key: _Path | None = None
    allowed_clients: Annotated[list[_Path], BeforeValidator(_as_list), Field(max_length=256)] = []
    open_publish: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.secret_key) != bool(self.allowed_clients):
            raise ValueError("give both secret_key and allowed_clients, a list of .key files")
        return self


class RecordingConfig(Table):
    directory: _Path
    results: bool = True
    samples: bool = False
    rotate_mb: Annotated[float, Field(ge=0.01, le=1e6)] = 500.0


class Inputs(Table):
    """The keys of a channel's table that say where its samples come from."""

    input: _Column | None = None
    signal: str | None = None
    stage_input: _Column | None = None
    range_v: _Range | None = None
    stage_range_v: _Range | None = None
    terminal: str | None = None
    coupling: str | None = None


class DiodeFile(Table):
    """A key of a channel's table, or of [defaults]."""

    diode_file: _Path


class RawInput(Table):
    """An [inputs.NAME] table."""

    input: _Column | None = None
    unit: SignalUnit | None = None
    range_v: _Range | None = None
    terminal: str | None = None
    coupling: str | None = None
