"""One simulated channel: motion, then the detector, then interference, then the converter."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, lru_cache
from itertools import product

import numpy as np

from livecal_drivers.simulated.arrays import Reals
from livecal_drivers.simulated.cascade import Cascade, Sections, flicker_sections, highpass_sections
from livecal_drivers.simulated.filters import decimator_gain
from livecal_drivers.simulated.folding import white_spectrum
from livecal_drivers.simulated.neighbour import PairMode
from livecal_drivers.simulated.optical_lever import OpticalLever
from livecal_drivers.simulated.parameters import TOLERANCE, SimulatedSignal
from livecal_drivers.simulated.response import Body, Detector, Sphere
from livecal_drivers.simulated.shaping import Shape, ShapedNoise, design_shape
from livecal_drivers.simulated.shift import Shift
from livecal_drivers.simulated.thermal import Recursion, ThermalMotion, design_recursion
from livecal_drivers.simulated.tone import Tone

_FLICKER_KNEE = 5e-5  # of the sample rate: 1/f noise levels off below it by default
_SINE_PERIOD = 1237.0  # samples
_SINE_NOISE = 0.03  # of the amplitude, as on NI's simulated devices

_Noise = Callable[[int], Reals]  # gives that many more samples


class _Part(IntEnum):
    """Each part has its own random stream, so adding one leaves the others' samples alone."""

    FIRST = 0
    SECOND = 1
    WAVEFORM = 2
    DRIFT = 3
    FLOOR = 4
    FLICKER = 5
    LINES = 6
    NAN = 7
    INPUT_NOISE = 8
    PAIR = 20  # and onwards, one for each mode of two beads
    BUMPS = 100  # and onwards, one for each


@dataclass(frozen=True)
class _Mode:
    body: Body
    diffusion: float
    recursion: Recursion


@cache
def _flicker_shape() -> Shape:
    return design_shape(lambda cycles: 0.5 / np.hypot(cycles, _FLICKER_KNEE), TOLERANCE)


@lru_cache(maxsize=64)
def _input_noise_shape(detector: Detector, rate_hz: float, tolerance: float) -> Shape:
    """For a density of 1. The noise enters after the diode or the camera."""
    spectrum = white_spectrum(replace(detector, diode_hz=None, exposure_s=None), rate_hz)
    return design_shape(lambda cycles: spectrum(cycles * rate_hz) * rate_hz / 2, tolerance)


def _detector(signal: SimulatedSignal, rate_hz: float) -> Detector:
    detector = Detector(**signal.model_dump(include=set(Detector.__dataclass_fields__)))
    return replace(detector, decimated_to_hz=rate_hz) if signal.delta_sigma else detector


def _noise(design: Shape | Sections, random: np.random.Generator) -> _Noise:
    if isinstance(design, Shape):
        return ShapedNoise(design, random)
    cascade = Cascade(design)
    return lambda n: cascade(random.standard_normal(n))


def _sphere(signal: SimulatedSignal) -> Sphere | None:
    if not (signal.hydrodynamics and signal.bead_diameter_um):
        return None
    return Sphere(
        radius=signal.bead_diameter_um * 0.5e-6,
        density=signal.bead_density_kg_m3,
        fluid_density=signal.fluid_density_kg_m3,
        viscosity=signal.viscosity_pa_s,
        wall_distance=signal.wall_distance_um and signal.wall_distance_um * 1e-6,
    )


def _modes_of(body: Body, signal: SimulatedSignal) -> list[tuple[int, float, Body]]:
    """Each with its random stream, and its share of the signal's power."""
    if not (signal.neighbour_distance_um and signal.bead_diameter_um):
        return [(_Part.FIRST, 1.0, body)]
    radii, sphere = 2 * signal.neighbour_distance_um / signal.bead_diameter_um, body.sphere
    shear_time = sphere.radius**2 * sphere.fluid_density / sphere.viscosity if sphere else None
    along = math.cos(math.radians(signal.neighbour_angle_deg)) ** 2
    return [
        (part, share / 2, replace(body, pair=PairMode(radii, is_along, sign, shear_time)))
        for part, ((is_along, share), sign) in enumerate(
            product(((True, along), (False, 1 - along)), (1, -1)), _Part.PAIR
        )
        if share > 1e-9
    ]


def _seen(signal: SimulatedSignal, mode: int) -> float:
    """The power that an optical lever gets from a mode, over that of its end's deflection."""
    if signal.spot_position is None:
        return 1.0
    names = set(OpticalLever.__dataclass_fields__)
    return OpticalLever(**signal.model_dump(include=names)).seen(mode) ** 2


class Plan:
    """All that follows from the parameters alone. It can be slow to make, and holds no state."""

    def __init__(self, signal: SimulatedSignal, rate_hz: float, sum_v: float = 0.0) -> None:
        """`sum_v` is the light on the signal's detector."""
        signal.check_rate(rate_hz)
        self.signal, self.rate_hz, self.sum_v = signal, rate_hz, sum_v
        self._detector = _detector(signal.lit_by(sum_v), rate_hz)
        self._driven: list[tuple[float, Body]] = []  # each with its share of the stage's motion
        self.modes: dict[int, _Mode] = {}
        if signal.waveform == "thermal" and (first_hz := signal.fc_hz or signal.f0_hz):
            body = Body(first_hz, signal.q, _sphere(signal), signal.beam)
            for part, share, each in _modes_of(body, signal):
                self.modes[part] = self._mode(each, share * signal.diffusion * _seen(signal, 1))
                if not each.pair or each.pair.sign > 0:  # the flow moves both beads alike
                    self._driven.append((2 * share if each.pair else share, each))
        if signal.second_diffusion and (second_hz := signal.second_fc_hz or signal.second_f0_hz):
            body = Body(second_hz, signal.second_q, beam=signal.beam if signal.second_q else None)
            self.modes[_Part.SECOND] = self._mode(body, signal.second_diffusion * _seen(signal, 2))
        for part, (centre_hz, q, height) in enumerate(signal.bumps, _Part.BUMPS):
            # At its resonance an oscillator has the density D / (π f0)².
            self.modes[part] = self._mode(Body(centre_hz, q), height * (np.pi * centre_hz) ** 2)
        self.flicker: Shape | Sections | None = None
        if signal.flicker_noise:
            knee_hz = signal.flicker_knee_hz
            self.flicker = flicker_sections(knee_hz / rate_hz) if knee_hz else _flicker_shape()
        self.input_noise: Shape | None = None
        if signal.input_noise:
            self.input_noise = _input_noise_shape(self._detector, rate_hz, signal.tolerance)
        self.highpass: Sections | None = None
        if signal.highpass_hz:
            self.highpass = highpass_sections(signal.highpass_hz / rate_hz)
        self.stage: Tone | None = None
        self.motion: Tone | None = None
        if signal.drive_hz and signal.drive_amplitude_nm:
            self._drive(signal.drive_hz, 1j * signal.drive_amplitude_nm)  # the phase of a sine
        if signal.waveform == "sine":
            self.motion = Tone(rate_hz / _SINE_PERIOD, rate_hz, 1j)

    def passes(self, frequency_hz: float) -> bool:
        return frequency_hz < self._detector.stop_hz(self.rate_hz)

    def line_gain(self, frequency_hz: float) -> float:
        """Lines enter after the analog filters, so only the converter acts on them."""
        if not self.signal.delta_sigma:
            return 1.0
        return float(decimator_gain(np.array(frequency_hz / self.rate_hz)))

    def _mode(self, body: Body, diffusion: float) -> _Mode:
        recursion = design_recursion(body, self._detector, self.rate_hz, self.signal.tolerance)
        return _Mode(body, diffusion, recursion)

    def _drive(self, drive_hz: float, stage_nm: complex) -> None:
        self.stage = Tone(drive_hz, self.rate_hz, stage_nm)
        if self._driven and self.passes(drive_hz):
            at = np.array([drive_hz])
            moved = sum(share * body.stage_response(at) for share, body in self._driven)
            response = moved * self._detector.transfer(at)
            self.motion = Tone(drive_hz, self.rate_hz, complex(response[0]) * stage_nm / 1000)


class SignalGenerator:
    """Makes the samples of a `Plan`. The caller counts them, and says where each block starts."""

    def __init__(self, plan: Plan, seed: np.random.SeedSequence) -> None:
        self._seed = seed
        self._streams: dict[int, np.random.Generator] = {}
        self._walks = {_Part.WAVEFORM: 0.0, _Part.DRIFT: 0.0}
        self._motions: dict[int, ThermalMotion] = {}
        self._noises: dict[_Part, tuple[Shape | Sections, _Noise]] = {}
        self._highpass: Cascade | None = None
        self._line_phases: list[complex] = []
        self._shift = Shift()
        self.plan = plan
        self.follow(plan)

    def follow(self, plan: Plan) -> None:
        """Switch to other parameters. Positions and phases carry on."""
        self._motions = {part: self._motion(part, mode) for part, mode in plan.modes.items()}
        for part, design in ((_Part.FLICKER, plan.flicker), (_Part.INPUT_NOISE, plan.input_noise)):
            if design and (part not in self._noises or self._noises[part][0] != design):
                self._noises[part] = design, _noise(design, self._random(part))
        self._highpass = Cascade(plan.highpass, self._highpass) if plan.highpass else None
        while len(self._line_phases) < len(plan.signal.lines):
            self._line_phases.append(cmath.exp(2j * np.pi * self._random(_Part.LINES).random()))
        self._lines = [
            Tone(hz, plan.rate_hz, amplitude * plan.line_gain(hz) * phase)
            for (hz, amplitude), phase in zip(plan.signal.lines, self._line_phases, strict=False)
            if plan.passes(hz)
        ]
        self.plan = plan

    def fill_motion(self, samples: Reals, first_index: int) -> None:
        """The position, times the gain."""
        signal = self.plan.signal
        samples.fill(0)
        if signal.waveform == "dead":
            return
        self._add_position(samples, first_index)
        if signal.gain != 1:
            samples *= signal.gain

    def add_light(self, samples: Reals) -> None:
        """For a quadrant detector's X or Y, the outcome is a share of the sum."""
        signal = self.plan.signal
        if signal.waveform == "dead":
            return
        if signal.beam_offset:
            samples += signal.beam_offset
        if signal.sum_v is not None:
            samples[:] = signal.sum_v * np.maximum(1 + samples, 0)  # light is never negative

    def add_electronics(self, samples: Reals, first_index: int) -> None:
        if self.plan.signal.waveform != "dead":
            self._add_interference(samples, first_index)
        self._convert(samples)

    def fill_stage(self, samples: Reals, first_index: int) -> None:
        """The stage's position in nm."""
        samples.fill(0)
        if self.plan.stage:
            self.plan.stage.add_to(samples, first_index)

    def _motion(self, part: int, mode: _Mode) -> ThermalMotion:
        previous, old = self._motions.get(part), self.plan.modes.get(part)
        if previous and old == mode:
            return previous
        same_kind = old is not None and bool(old.body.q) == bool(mode.body.q)
        return ThermalMotion(
            mode.recursion, mode.diffusion, self._random(part), previous if same_kind else None
        )

    def _add_position(self, samples: Reals, first_index: int) -> None:
        signal, n = self.plan.signal, samples.size
        for motion in self._motions.values():
            motion.add_to(samples)
        if self.plan.motion:
            self.plan.motion.add_to(samples, first_index)
        if signal.waveform == "white":
            samples += self._random(_Part.WAVEFORM).standard_normal(n)
        elif signal.waveform == "sine":
            samples += self._random(_Part.WAVEFORM).uniform(-_SINE_NOISE, _SINE_NOISE, n)
        elif signal.waveform == "random_walk":
            samples += self._walk(_Part.WAVEFORM, signal.diffusion, n)
        if signal.drift:
            samples += self._walk(_Part.DRIFT, signal.drift, n)
        self._shift.add_to(samples, first_index, signal, self.plan.rate_hz)

    def _add_interference(self, samples: Reals, first_index: int) -> None:
        if self._highpass:  # the floor is the converter's own, so it escapes the AC coupling
            self._add_pickup(samples, first_index)
            samples[:] = self._highpass(samples)
            self._add_floor(samples)
        else:
            self._add_floor(samples)
            self._add_pickup(samples, first_index)

    def _add_floor(self, samples: Reals) -> None:
        if density := self.plan.signal.noise_floor:
            rms = math.sqrt(density * self.plan.rate_hz / 2)
            samples += self._random(_Part.FLOOR).normal(0, rms, samples.size)

    def _add_pickup(self, samples: Reals, first_index: int) -> None:
        signal = self.plan.signal
        densities = {_Part.FLICKER: signal.flicker_noise, _Part.INPUT_NOISE: signal.input_noise}
        for part, density in densities.items():
            if density:
                _, noise = self._noises[part]
                samples += math.sqrt(density) * noise(samples.size)
        for line in self._lines:
            line.add_to(samples, first_index)

    def _convert(self, samples: Reals) -> None:
        signal = self.plan.signal
        if signal.offset:
            samples += signal.offset
        if signal.quantisation_step:
            samples[:] = np.rint(samples / signal.quantisation_step) * signal.quantisation_step
        if signal.clip:
            np.clip(samples, -signal.clip, signal.clip, out=samples)
        if signal.nan_rate:
            samples[self._random(_Part.NAN).random(samples.size) < signal.nan_rate] = np.nan

    def _walk(self, part: _Part, diffusion: float, n: int) -> Reals:
        steps = self._random(part).normal(0, math.sqrt(2 * diffusion / self.plan.rate_hz), n)
        steps[0] += self._walks[part]
        walk = np.cumsum(steps)
        self._walks[part] = walk[-1]
        return walk

    def _random(self, part: int) -> np.random.Generator:
        if part not in self._streams:
            key = (*self._seed.spawn_key, int(part))
            seed = np.random.SeedSequence(self._seed.entropy, spawn_key=key)
            self._streams[part] = np.random.Generator(np.random.SFC64(seed))
        return self._streams[part]
