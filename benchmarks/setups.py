"""Regimes with more than one bead, axis, recording or height, and a lever that is not ideal."""

import math
from dataclasses import dataclass, replace

import livecal
from benchmarks.regimes import DRIVE, FILTERED, GAIN, KT, VISCOSITY, Regime, lever, trap
from livecal.estimation.choice.shared_diode import Recorded, measure_diode
from livecal.estimation.stream.offline import RecordingFit
from livecal_drivers.simulated import simulate, simulate_together
from livecal_drivers.simulated.optical_lever import OpticalLever, stiffness_of_mode

# The corner and alpha rise with the light, from 10 kHz and 0.45.
LIT_DIODE = {"diode_hz": 14_000, "diode_alpha": 0.5, "diode_dark": (10_000, 0.45)}
LIT_DIODE |= {"diode_rates": (1.25, 1.0)}
SURFACE_UM, FOCAL_SHIFT = 1.0, 0.8


@dataclass(frozen=True)
class Axes(Regime):
    """`signal` is x's. The other axis differs from it by `other`."""

    other: dict | None = None

    def run(self, seed: int) -> livecal.Result:
        tables = self.signal, self.signal | self.other
        x, y = simulate_together(self.samples, self.rate, [seed, *self.name.encode()], *tables)
        return livecal.fit(x, self.rate, partner=y, segment_length=self.length, **self.settings)


def axes(name, share, other, signal=None, **settings) -> Axes:
    plain = trap(
        name,
        1.0,
        {"crosstalk": [[1, share]], **(signal or {})},
        20e3,
        length=4096,
        spectra=96,
        **settings,
    )
    return Axes(**vars(plain) | {"truth": plain.truth | {"crosstalk": share}}, other=other)


def lit(signal: dict, power_v: float, samples: int, rate: float, seed: list[int]):
    """X over SUM, and SUM."""
    light = {"fc_hz": 100, "gain": 0.001, "sum_v": power_v}
    x, total = simulate_together(samples, rate, seed, signal | {"beam_offset": 0.01}, light)
    return x / total, total


def diode_from(series, rate: float, **settings):
    """From (samples, power) pairs, as `livecal diode` does from files."""
    recordings = []
    for samples, power_v in series:
        whole = RecordingFit(len(samples), rate, model="bead", **settings)
        whole.push(samples)
        recordings.append(Recorded(whole.settings, whole.gathered()[0], power_v))
    return measure_diode(recordings).curve


@dataclass(frozen=True)
class StiffTrap(Regime):
    """The diode is measured anew for each run, so that its errors are tested too."""

    effort = 70

    def run(self, seed: int) -> livecal.Result:
        def record(number: int, power_v: float, fc: float):
            seeds = [seed, number, *self.name.encode()]
            return lit(self.signal | {"fc_hz": fc}, power_v, self.samples, self.rate, seeds)

        powers = (0.5, 1.0, 2.0, 4.0)
        series = [(record(n, power, 800 * power)[0], power) for n, power in enumerate(powers, 1)]
        known = {k: v for k, v in self.settings.items() if k != "model"}
        curve = diode_from(series, self.rate, **known)
        x, total = record(0, 3.0, self.truth["fc"])
        return livecal.fit(x, self.rate, power=total, diode_curve=curve, **self.settings)


@dataclass(frozen=True)
class Heights(Regime):
    effort = 150

    def run(self, seed: int):
        distances = [1.0 * 1.35**step for step in range(8)]  # from two radii outwards
        results = []
        for number, distance in enumerate(distances):
            u = 0.5 / distance
            slower = 1 - 9 * u / 16 + u**3 / 8 - 45 * u**4 / 256 - u**5 / 16
            near = {name: self.signal[name] * slower for name in ("fc_hz", "diffusion")}
            samples = simulate(self.samples, self.rate, [seed, number], **self.signal | near)
            results.append(livecal.fit(samples, self.rate, **self.settings))
        heights = [SURFACE_UM + distance / FOCAL_SHIFT for distance in distances]
        return livecal.fit_heights(heights, results, bead_diameter_um=1, focal_shift=FOCAL_SHIFT)


def heights() -> Heights:
    drive = {"drive_hz": 37.3, "drive_amplitude_nm": 1000}
    plain = trap("height series", 1.0, dict(drive), 20e3, length=8192, spectra=12, **drive)
    truth = {"surface": SURFACE_UM, "bulk_drag": 3 * math.pi * VISCOSITY * 1e-6}
    return Heights(**vars(plain) | {"truth": truth})


def dual(name, angle_deg, signal=None, **settings) -> Regime:
    pair = {"neighbour_distance_um": 5, "neighbour_angle_deg": angle_deg, "bead_diameter_um": 2}
    return trap(name, 2.0, {**pair, **(signal or {})}, 20e3, length=8192, **pair, **settings)


def _tilted(known_stiffness: bool) -> Regime:
    """A lever of 100 µm, whose free end has 0.1 N/m, read with 50 nm/V."""
    shape = {"tilt_deg": 12, "tip_height": 0.1, "tip_setback": 0.05}
    shape |= {"spot_position": 0.8, "spot_size": 0.3}
    given = {"length_um": 100, "tilt_deg": 12, "tip_height_um": 10, "tip_setback_um": 5}
    given |= {"spot_position": 0.8, "spot_size_um": 30}
    plain = lever("tilted, with a tip and a wide spot", {}, **given)
    f0, q, at_tip = plain.truth["f0"], plain.truth["Q"], 0.1 / 0.95**3
    diffusion = KT / (0.1 * stiffness_of_mode(1)) * 1e18 * 2 * math.pi * f0 * q  # in nm
    signal = plain.signal | shape | {"diffusion": diffusion, "gain": 1 / 50}
    vertical = 0.1 * OpticalLever(**shape).vertical_stiffness
    truth = {"f0": f0, "Q": q, "force_per_volt": vertical * 50e3}
    if not known_stiffness:
        truth |= {"stiffness": at_tip, "stiffness_vertical": vertical}
        return replace(plain, signal=signal, truth=truth)
    settings = plain.settings | {"invols_nm_per_v": None, "stiffness_n_per_m": at_tip}
    name = "lever, the same with its stiffness known"
    return replace(
        plain, name=name, signal=signal, settings=settings, truth=truth | {"sensitivity": 50}
    )


@dataclass(frozen=True)
class SecondMode(Regime):
    def run(self, seed: int):
        result = super().run(seed)
        return result.modes[0] if result.modes else replace(result, status="failed")


def second_mode() -> SecondMode:
    signal = {"second_f0_hz": 62e3, "second_q": 110, "second_diffusion": 8e3, "aliasing": False}
    plain = lever("its second mode", signal, higher_modes=True)
    return SecondMode(
        **vars(plain) | {"rate": 200e3, "length": 16384, "truth": {"f0": 62e3, "Q": 110}}
    )


_LIT = {**LIT_DIODE, "hydrodynamics": True, "tolerance": 3e-4}
SETUPS = [
    axes("x with y", 0.1, {"fc_hz": 800, "crosstalk": [[0, -0.05]]}),
    axes("x with y, equal corners", 0.1, {"crosstalk": [[0, 0.1]]}),
    axes("x with z", 0.6, {"fc_hz": 100, "gain": GAIN / 3, "crosstalk": []}),
    axes(
        "x with y, scan delay",
        0.2,
        {"fc_hz": 800, "crosstalk": [[0, 0.1]], "scan_delay": 0.5},
        FILTERED,
        **FILTERED,
    ),
    dual("dual, passive", 0),
    dual("dual, hydrodynamics", 0, {"hydrodynamics": True}),
    dual("dual, active at 60°", 60, {**DRIVE, "hydrodynamics": True}, **DRIVE),
    StiffTrap(
        **vars(trap("stiff, measured diode", 1.0, _LIT, 78125, 5000, 8192, 36, aliasing=True))
    ),
    heights(),
    _tilted(known_stiffness=False),
    _tilted(known_stiffness=True),
    second_mode(),
]
