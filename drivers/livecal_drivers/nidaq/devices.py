"""Lists the NI hardware of this computer."""

from dataclasses import dataclass
from typing import Any

from livecal_drivers.nidaq.faults import driver_warnings, load_nidaqmx, optional, translated


@dataclass(frozen=True)
class NidaqDevice:
    """What a device says of itself. `None` is for what it would not tell."""

    name: str
    product: str | None
    simulated: bool | None
    inputs: tuple[str, ...]
    ranges_v: tuple[tuple[float, float], ...]
    max_rate_hz: float | None  # with several inputs; they share it unless sampled simultaneously
    simultaneous: bool | None


def list_devices() -> list[NidaqDevice]:
    """Raises `DriverError` where NI-DAQmx is not installed."""
    with translated(worked_before=False), driver_warnings():
        return [_describe(device) for device in load_nidaqmx().system.System.local().devices]


def _describe(device: Any) -> NidaqDevice:
    limits = optional(lambda: device.ai_voltage_rngs) or ()
    return NidaqDevice(
        name=device.name,
        product=optional(lambda: device.product_type),
        simulated=optional(lambda: device.is_simulated),
        inputs=tuple(optional(lambda: device.ai_physical_chans.channel_names) or ()),
        ranges_v=tuple(zip(limits[::2], limits[1::2], strict=False)),
        max_rate_hz=optional(lambda: device.ai_max_multi_chan_rate),
        simultaneous=optional(lambda: device.ai_simultaneous_sampling_supported),
    )
