"""`livecal devices`: the NI hardware that a configuration can name."""

import json
from dataclasses import asdict

import click

from livecal.errors import LivecalError
from livecal_drivers.nidaq import NidaqDevice, list_devices
from livecal_drivers.protocol import DriverError


@click.command("devices")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object per device.")
def command(as_json: bool) -> None:
    """List NI-DAQmx hardware, with its analog inputs and their limits."""
    try:
        devices = list_devices()
    except DriverError as error:
        raise LivecalError(str(error)) from None
    if not devices:
        click.echo("NI-DAQmx finds no device. Plug one in, and look for it in NI MAX.", err=True)
    for device in devices:
        known = {name: value for name, value in asdict(device).items() if value is not None}
        click.echo(json.dumps(known) if as_json else _describe(device))


def _describe(device: NidaqDevice) -> str:
    title = f"{device.name}: {device.product or 'unknown product'}"
    lines = [title + (" (simulated)" if device.simulated else "")]
    if not device.inputs:
        return f"{lines[0]}\n  no analog inputs"
    span = " to ".join(dict.fromkeys([device.inputs[0], device.inputs[-1]]))
    lines.append(f"  inputs   {span} ({len(device.inputs)})")
    if device.ranges_v:
        ranges = (f"±{hi:g}" if lo == -hi else f"{lo:g} to {hi:g}" for lo, hi in device.ranges_v)
        lines.append(f"  ranges   {', '.join(ranges)} V")
    if device.max_rate_hz:
        share = "on each input" if device.simultaneous else "shared among the inputs in use"
        lines.append(f"  rate     up to {device.max_rate_hz:.10g} Hz, {share}")
    return "\n".join(lines)
