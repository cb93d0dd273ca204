"""Where a committed task differs from what was asked for, or needs care."""

import math
from collections.abc import Iterator
from typing import Any

from livecal_drivers.nidaq.faults import UNSETTLED, optional
from livecal_drivers.nidaq.inputs import NidaqInput
from livecal_drivers.protocol import Notice


def about_rate(task: Any, asked_hz: float, real_hz: float) -> Iterator[Notice]:
    if not math.isclose(asked_hz, real_hz, rel_tol=1e-9):
        yield Notice(
            "rate_coerced",
            f"The device cannot make {asked_hz:.10g} Hz and samples at {real_hz:.10g} Hz, "
            "which is the rate that livecal uses.",
        )
    highest_hz = optional(lambda: task.timing.samp_clk_max_rate)
    if highest_hz and real_hz > highest_hz * (1 + 1e-9):
        yield Notice(
            "rate_too_high",
            f"The device is rated for {highest_hz:.10g} Hz on these inputs but samples at "
            f"{real_hz:.10g} Hz, {UNSETTLED}",
        )


def about_input(channel: Any, asked: NidaqInput) -> Iterator[Notice]:
    real = optional(lambda: (channel.ai_min, channel.ai_max))
    low, high = asked.limits_v
    if real and math.dist(real, asked.limits_v) > 0.01 * (high - low):
        yield Notice(
            "range_coerced",
            f"{asked.physical} has no range of {low:g} to {high:g} V and uses "
            f"{real[0]:g} to {real[1]:g} V.",
        )
    if asked.coupling is None and optional(lambda: channel.ai_coupling.name) == "AC":
        yield Notice(
            "ac_coupled",
            f"{asked.physical} is AC coupled by default, which removes low frequencies; "
            'set coupling = "dc", or start fit_range_hz well above its cut-off.',
        )


def about_device(device: Any) -> Iterator[Notice]:
    if optional(lambda: device.is_simulated):
        yield Notice(
            "simulated_device",
            f"{device.name} is simulated by NI MAX. Its sine wave tests the connection, "
            "but cannot be calibrated.",
        )
    if optional(lambda: device.product_category.name) == "DSA":
        yield Notice(
            "anti_aliased_device",
            f"{device.name} filters before it samples; set aliasing = false and end "
            "fit_range_hz below 0.4 of the sample rate.",
        )
