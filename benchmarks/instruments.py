"""Random instruments with known truth, whose users know only what is written on the box.

Each function turns a seed into one instrument. A range that spans a decade or more is drawn
log-uniformly, and any other uniformly. docs/simulator.md tabulates the ranges.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from livecal.physics.fluids import water
from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate
from livecal_drivers.simulated.beam import Beam
from livecal_drivers.simulated.response import Body, Detector, Sphere

_BOLTZMANN = 1.380649e-23
_POLYSTYRENE, _SILICA = 1050.0, 2000.0  # kg/m³
_STATIC_FACTOR = 0.8174  # k S² V² / kT, for the first mode and a static InvOLS S
_SECOND_MODE = 6.267  # over the first, for an ideal beam in vacuum
_LEAST_GAIN_AT_F0 = 0.997  # in power: no spectrum could reveal a filter's loss under a narrow peak
_TOLERANCE = 3e-4  # of the spectrum at its worst frequency, which ten minutes cannot resolve
_FLICKER_KNEE = 1e-7  # of the rate: below what any fit looks at
BLOCK = 2**15

Signal = dict[str, Any]


@dataclass(frozen=True)
class Instrument:
    name: str  # such as "trap 7"; it seeds the noise, so that no two instruments share theirs
    rate: float  # Hz
    signal: Signal  # for the simulator
    settings: dict[str, Any]  # for the fitter
    truth: dict[str, float]  # by the result's names, in its units
    usual_s: float  # how long its user would record

    def samples(self, seconds: float, seed: int = 0) -> np.ndarray:
        return simulate(round(seconds * self.rate), self.rate, self._seed(seed), **self.signal)

    def blocks(self, seconds: float, seed: int = 0) -> Iterator[np.ndarray]:
        """The same samples in pieces, for a recording too long to hold."""
        signals = [SimulatedSignal(**self.signal)]
        driver = SimulatedDriver(signals, self.rate, self._seed(seed), False, BLOCK)
        driver.open()
        for left in range(round(seconds * self.rate), 0, -BLOCK):
            yield driver.read().samples[0, :left]
        driver.close()

    def _seed(self, seed: int) -> list[int]:
        return [seed, *self.name.encode()]


class _Dice:
    def __init__(self, name: str) -> None:
        self._random = np.random.default_rng(list(name.encode()))

    def uniform(self, low: float, high: float) -> float:
        return float(self._random.uniform(low, high))

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def pick(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]

    def heads(self) -> bool:
        return self.pick(True, False)


def trap(seed: int, rate: float | None = None) -> Instrument:
    """A photodiode trap with all the ordinary complications at once. `rate` replaces its own."""
    return _trap(f"trap {seed}", rate=rate)


def rough_trap(seed: int) -> Instrument:
    """A trap with at least one of: an unusual filter, AC coupling, bumps, and a silica bead."""
    name = f"rough trap {seed}"
    dice = _Dice(f"{name}, extras")
    extras = [False]
    while not any(extras):
        extras = [dice.heads() for _ in range(4)]
    odd_filter, coupled, bumpy, silica = extras
    kind = dice.pick("chebyshev", "elliptic", "rc") if odd_filter else None
    ordinary = _trap(name, _SILICA if silica else _POLYSTYRENE, kind)
    signal = dict(ordinary.signal)
    if coupled:
        signal["highpass_hz"] = dice.log_uniform(0.5, min(30, signal["fc_hz"] / 5))
    if bumpy:
        centres = [dice.log_uniform(30, 1500) for _ in range(dice.pick(1, 2))]
        signal["bumps"] = [
            [hz, dice.log_uniform(2, 20), dice.log_uniform(0.5, 10) * _motion(signal, hz)]
            for hz in centres
        ]
    return replace(ordinary, signal=signal)


def camera(seed: int) -> Instrument:
    """A bead tracked on video, in µm. Its user knows neither its size nor the exposure."""
    name = f"camera {seed}"
    dice = _Dice(name)
    rate = float(round(dice.log_uniform(50, 2000)))
    fc, temperature_c = rate * dice.log_uniform(1 / 100, 1 / 5), dice.uniform(20, 30)
    signal, truth = _bead(fc, dice.uniform(0.6, 4.4), temperature_c, _POLYSTYRENE)
    signal["exposure_s"] = dice.uniform(1e-6, 1) / rate
    signal["noise_floor"] = dice.log_uniform(0.01, 2) * _motion(signal, rate / 2)
    signal["drift"] = signal["diffusion"] * dice.log_uniform(1 / 300, 1 / 15) ** 2
    settings = {"model": "bead", "signal_unit": "um", "temperature_c": temperature_c}
    return Instrument(name, rate, signal, settings, truth, 20_000 / rate)


def lever_in_air(seed: int) -> Instrument:
    """A narrow peak. Without a filter, the second mode's alias may fall anywhere, even on it."""
    name = f"lever in air {seed}"
    dice = _Dice(name)
    f0, q = dice.log_uniform(10e3, 300e3), dice.log_uniform(30, 600)
    rate = float(round(f0 * dice.uniform(5, 12)))
    signal = {"f0_hz": f0, "q": q}
    signal |= {"second_f0_hz": f0 * dice.uniform(5.8, 6.6), "second_q": q * dice.uniform(2, 3.5)}
    return _lever(
        name,
        dice,
        rate,
        signal,
        temperature_c=dice.uniform(20, 30),
        stiffness=dice.log_uniform(0.05, 40),
        floor_over_peak=dice.log_uniform(1e-4, 3e-2),
        n_samples=2_000_000,
    )


def lever_in_water(seed: int) -> Instrument:
    """A broad peak with Sader's damping. The second mode is that of the same beam."""
    name = f"lever in water {seed}"
    dice = _Dice(name)
    f0, q = dice.log_uniform(3e3, 40e3), dice.uniform(1.2, 5)
    rate, temperature_c = float(round(f0 * dice.uniform(12, 40))), dice.uniform(20, 30)
    fluid = water(temperature_c)
    beam = None
    while beam is None or q < 1.05 * beam.least_q(f0):  # a wide lever cannot have so low a Q
        beam = Beam(dice.log_uniform(3e-6, 50e-6), fluid.density, fluid.viscosity)
    signal = {"f0_hz": f0, "q": q, "lever_width_um": beam.width * 1e6}
    signal |= {"fluid_density_kg_m3": fluid.density, "viscosity_pa_s": fluid.viscosity}
    return _lever(
        name,
        dice,
        rate,
        signal | _second_mode(beam, f0, q),
        temperature_c=temperature_c,
        stiffness=dice.log_uniform(0.02, 1),
        floor_over_peak=dice.log_uniform(1e-3, 1e-1),
        n_samples=1_000_000,
    )


def _trap(
    name: str,
    density: float = _POLYSTYRENE,
    filter_kind: str | None = None,
    rate: float | None = None,
) -> Instrument:
    dice = _Dice(name)
    own_rate = float(round(dice.uniform(20e3, 100e3)))
    rate = rate or own_rate
    fc, diameter_um = dice.log_uniform(80, min(2000, rate / 30)), dice.uniform(0.6, 4.4)
    temperature_c, gain = dice.uniform(20, 30), dice.log_uniform(0.5, 20)  # V/µm
    signal, truth = _bead(fc, diameter_um, temperature_c, density)
    signal["gain"] = gain
    truth |= {"D": truth["D"] * gain**2, "sensitivity": 1e3 / gain}
    diode = {}
    if dice.heads():
        diode = {"diode_hz": dice.uniform(7e3, 15e3), "diode_alpha": dice.uniform(0.2, 0.6)}

    def detected(hz: float) -> float:
        return gain**2 * _motion(signal, hz) * _power_gain(diode, hz)

    floor = dice.log_uniform(0.01, 3) * detected(rate / 4)
    signal |= diode | _converter(dice, rate, floor, filter_kind)
    crossing_hz = dice.log_uniform(0.5, fc / 15)
    if dice.heads():
        signal |= _flicker(detected(0) * crossing_hz, rate)
    else:
        signal["drift"] = signal["diffusion"] * (crossing_hz / fc) ** 2

    # A line's power is that of the spectrum beneath it, over this many Hz.
    mains_hz, band_hz = dice.pick(50, 60), dice.log_uniform(0.3, 30)
    powers = {n * mains_hz: detected(n * mains_hz) * band_hz / n for n in (1, 3, 5, 7)}
    high_hz = rate * dice.uniform(0.05, 0.45)
    powers[high_hz] = (detected(high_hz) + floor) * dice.log_uniform(3, 300)
    signal["lines"] = [[hz, math.sqrt(2 * power)] for hz, power in powers.items()]
    settings = {"model": "bead", "temperature_c": temperature_c, "bead_diameter_um": diameter_um}
    return Instrument(name, rate, signal, settings, truth, 10.0)


def _bead(
    fc: float, diameter_um: float, temperature_c: float, density: float
) -> tuple[Signal, dict[str, float]]:
    """Far from any wall in water: D = kT/γ in µm²/s and k = 2π γ fc in pN/nm, with Stokes' γ."""
    fluid = water(temperature_c)
    drag = 3 * math.pi * fluid.viscosity * diameter_um * 1e-6
    diffusion = _BOLTZMANN * (temperature_c + 273.15) / drag * 1e12
    signal = {
        "fc_hz": fc,
        "diffusion": diffusion,
        "hydrodynamics": True,
        "bead_diameter_um": diameter_um,
        "bead_density_kg_m3": density,
        "fluid_density_kg_m3": fluid.density,
        "viscosity_pa_s": fluid.viscosity,
        "tolerance": _TOLERANCE,
    }
    return signal, {"fc": fc, "D": diffusion, "stiffness": 2 * math.pi * drag * fc * 1e3}


def _motion(bead: Signal, hz: float) -> float:
    """The bead's density in µm²/Hz, before any detector."""
    materials = bead["bead_density_kg_m3"], bead["fluid_density_kg_m3"], bead["viscosity_pa_s"]
    body = Body(bead["fc_hz"], sphere=Sphere(bead["bead_diameter_um"] * 0.5e-6, *materials, None))
    return bead["diffusion"] * float(body.thermal_spectrum(np.array([hz]))[0])


def _power_gain(parts: Signal, hz: float) -> float:
    return float(abs(Detector(**parts).transfer(np.array([hz]))[0]) ** 2)


def _flicker(density_at_1_hz: float, rate: float) -> Signal:
    return {"flicker_noise": density_at_1_hz, "flicker_knee_hz": _FLICKER_KNEE * rate}


def _converter(
    dice: _Dice, rate: float, floor: float, filter_kind: str | None = None, flat_to_hz: float = 0
) -> Signal:
    """Point sampling, an analog filter or delta-sigma; with the floor ahead of it, or after."""
    converter = "filter" if filter_kind else dice.pick("point", "filter", "delta-sigma")
    if converter == "point":
        return {"noise_floor": floor}
    noise = {dice.pick("noise_floor", "input_noise"): floor}
    if converter == "delta-sigma":
        return {"delta_sigma": True, **noise}
    lowpass = {
        "lowpass_kind": filter_kind or dice.pick("bessel", "butterworth"),
        "lowpass_order": dice.pick(1, 2) if filter_kind == "rc" else dice.pick(*range(2, 9)),
        "lowpass_hz": rate * dice.uniform(0.25, 0.5),
    }
    while _power_gain(lowpass, flat_to_hz) < _LEAST_GAIN_AT_F0:
        lowpass["lowpass_hz"] *= 1.1
    return lowpass | noise


def _second_mode(beam: Beam, f0: float, q: float) -> Signal:
    """A mode resonates where f² (m + Re Γ) equals its stiffness, and Q = (m + Re Γ) / Im Γ."""

    def gamma(hz: float) -> complex:
        return complex(beam.hydrodynamic_function(np.array(2 * math.pi * hz)))

    mass = q * gamma(f0).imag - gamma(f0).real
    stiffness = (_SECOND_MODE * f0) ** 2 * (mass + gamma(f0).real)
    hz = brentq(lambda hz: hz**2 * (mass + gamma(hz).real) - stiffness, f0, 100 * f0)
    return {"second_f0_hz": hz, "second_q": (mass + gamma(hz).real) / gamma(hz).imag}


def _lever(
    name: str,
    dice: _Dice,
    rate: float,
    modes: Signal,
    *,
    temperature_c: float,
    stiffness: float,
    floor_over_peak: float,
    n_samples: int,
) -> Instrument:
    """Sizes the `modes` by equipartition for a stiffness in N/m, and adds the electronics."""
    f0, q, invols = modes["f0_hz"], modes["q"], dice.log_uniform(20, 200)
    energy = _BOLTZMANN * (temperature_c + 273.15)
    variance = _STATIC_FACTOR * energy / (stiffness * (invols * 1e-9) ** 2)  # V²
    diffusion = 2 * math.pi * f0 * q * variance
    second_variance = variance * dice.uniform(0.05, 0.31)  # from a real lever to the ideal beam
    peak = diffusion / (math.pi * f0) ** 2
    floor = floor_over_peak * peak
    background = floor + peak / q**2
    signal = modes | {
        "diffusion": diffusion,
        "second_diffusion": 2
        * math.pi
        * modes["second_f0_hz"]
        * modes["second_q"]
        * second_variance,
        "lines": [
            [
                rate * dice.uniform(0.01, 0.45),
                math.sqrt(2 * variance * dice.log_uniform(1e-4, 0.03)),
            ]
            for _ in range(dice.pick(1, 2))
        ],
        "tolerance": _TOLERANCE,
    }
    signal |= _converter(dice, rate, floor, flat_to_hz=f0)
    signal |= _flicker(background * f0 * dice.log_uniform(1 / 300, 1 / 15), rate)
    settings = {"model": "cantilever", "invols_nm_per_v": invols, "temperature_c": temperature_c}
    truth = {"f0": f0, "Q": q, "D": diffusion, "stiffness": stiffness}
    return Instrument(name, rate, signal, settings, truth, n_samples / rate)
