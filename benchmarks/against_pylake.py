"""livecal and pylake on the same data. Needs the `benchmark` extra.

pylake is tried with each of the fit ranges below, and credited with whichever gave the least error.
livecal runs once, with the settings a user would choose.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import click
import lumicks.pylake as pylake
import numpy as np

import livecal
from benchmarks import instruments
from benchmarks.regimes import DIODE, DRIVE, MAINS, Regime, trap
from benchmarks.tables import print_header, print_row
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal_drivers.simulated import simulate

RATE = 78_125
_BLOCK_HZ = 20  # pylake averages neighbouring bins; this resolves the corner amply
_LOWEST_HZ = 5.0
_HIGHEST_HZ = (5000.0, 10_000.0, 31_000.0)
_NAMES = ("stiffness", "sensitivity")


@dataclass(frozen=True)
class Case:
    regime: Regime
    seconds: float
    for_pylake: dict = field(default_factory=dict)

    def run(self, seed: int) -> list[np.ndarray]:
        """(value, sigma) of each name: from livecal, then from each of pylake's tries."""
        regime = self.regime
        samples = simulate(int(self.seconds * RATE), RATE, seed, **regime.signal)
        ours = livecal.fit(samples, RATE, **regime.settings)
        found = [_livecal(ours)]
        extra = dict(self.for_pylake)
        if "drive_hz" in regime.signal:
            phase = 2 * np.pi * DRIVE["drive_hz"] / RATE * np.arange(len(samples))
            extra |= {"driving_data": DRIVE["drive_amplitude_nm"] / 1e3 * np.sin(phase)}
        block = max(round(_BLOCK_HZ * self.seconds), 20)
        for top in _HIGHEST_HZ:
            extra |= {"num_points_per_block": block, "fit_range": (_LOWEST_HZ, top)}
            found.append(_pylake(samples, RATE, regime.settings, extra))
        return [np.array(each) for each in found]


def _livecal(result: livecal.Result) -> list[tuple[float, float]]:
    if result.status != "ok":
        return [(np.nan, np.nan)] * 2
    return [(result.params[name].value, result.params[name].sigma) for name in _NAMES]


def _pylake(
    samples: np.ndarray, rate: float, settings: dict, extra: dict
) -> list[tuple[float, float]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = pylake.calibrate_force(
                samples,
                settings["bead_diameter_um"],
                settings["temperature_c"],
                sample_rate=rate,
                viscosity=settings["viscosity_pa_s"],
                hydrodynamically_correct=settings.get("hydrodynamics", False),
                fast_sensor="diode" not in settings,
                rho_bead=1050,
                **extra,
            )
        except (RuntimeError, ValueError):
            return [(np.nan, np.nan)] * 2
    sensitivity = fit.displacement_sensitivity * 1e3, fit.displacement_sensitivity_std_err * 1e3
    return [(fit.stiffness, fit.stiffness_std_err), sensitivity]


def _case(name: str, seconds: float, signal: dict, for_pylake=None, fc=500, **settings) -> Case:
    aliasing = signal.setdefault("aliasing", False)
    regime = trap(name, 2.0, signal, RATE, fc, aliasing=aliasing, **settings)
    return Case(regime, seconds, for_pylake or {})


_REAL = {"hydrodynamics": True, **DIODE}
_AROUND_DRIVE = [(DRIVE["drive_hz"] - 12, DRIVE["drive_hz"] + 12)]
CASES = [
    _case("Lorentzian, 10 s", 10, {}),
    _case("hydrodynamics and diode, 10 s", 10, {**_REAL}, diode="fit"),
    _case("the same, 0.5 s", 0.5, {**_REAL}, diode="fit"),
    _case("point-sampled, 10 s", 10, {**_REAL, "aliasing": True}, diode="fit"),
    _case("noise floor, 10 s", 10, {**_REAL, "noise_floor": 2e-10}, diode="fit", noise_floor=True),
    _case(
        "mains lines, 10 s (pylake is told where)",
        10,
        {**_REAL, "lines": [[hz, 5 * size] for hz, size in MAINS]},
        {"excluded_ranges": [(hz - 1, hz + 1) for hz, _ in MAINS]},
        diode="fit",
    ),
    _case(
        "active, 10 s",
        10,
        {**_REAL, **DRIVE},
        {
            "active_calibration": True,
            "driving_frequency_guess": 37,
            "excluded_ranges": _AROUND_DRIVE,
        },
        diode="fit",
        **DRIVE,
    ),
]


def _cells(found: np.ndarray, truth: np.ndarray) -> list[str]:
    """`found` is shaped (runs, names, 2)."""
    found = found[np.isfinite(found[:, :, 0]).all(axis=1)]
    errors = found[:, :, 0] / truth - 1
    covered = np.mean(np.abs(found[:, :, 0] - truth) < found[:, :, 1], axis=0)
    columns = zip(errors.mean(axis=0), errors.std(axis=0), covered, strict=True)
    return [f"{bias:+.2%}, {scatter:.2%}, {share:.2f}" for bias, scatter, share in columns]


def _undescribed(seed: int) -> np.ndarray:
    """A random ordinary trap, of which both know only the rate, the bead and the temperature.

    (value, sigma) of each name over its truth: from livecal, then from each of pylake's tries.
    """
    trap = instruments.trap(seed)
    samples, known = trap.samples(trap.usual_s), trap.settings
    ours = livecal.fit(samples, trap.rate, **known)
    found = [_livecal(ours)]
    for hydrodynamics, top in product((False, True), _HIGHEST_HZ):
        settings = known | {"hydrodynamics": hydrodynamics, "diode": "fit", "viscosity_pa_s": None}
        band = (_BLOCK_HZ, min(top, ANTI_ALIAS_EDGE * trap.rate))
        extra = {"num_points_per_block": round(_BLOCK_HZ * trap.usual_s), "fit_range": band}
        found.append(_pylake(samples, trap.rate, settings, extra))
    return np.array(found) / np.array([[trap.truth[name]] for name in _NAMES])


def _print_rows(name: str, found: np.ndarray, truth: np.ndarray) -> None:
    """`found` is shaped (tries, runs, names, 2), with livecal's first."""
    cost = np.nan_to_num((found[1:, :, :, 0] / truth - 1) ** 2, nan=1).mean(axis=(1, 2))
    ok = np.mean(np.isfinite(found[0, :, 0, 0]))
    print_row([name, f"livecal ({ok:.0%} ok)", *_cells(found[0], truth)])
    print_row(["", "pylake", *_cells(found[1 + np.argmin(cost)], truth)])


def _real(path: Path) -> None:
    with np.load(path) as file:
        samples = file["arr_0"]
    print_header("Real 4.4 µm bead, 0.5 s", "Program", "Stiffness (pN/nm)", "Sensitivity (nm/V)")
    for hydrodynamics in (False, True):
        settings = {"bead_diameter_um": 4.4, "temperature_c": 20, "viscosity_pa_s": 1.002e-3}
        settings |= {"hydrodynamics": hydrodynamics, "diode": "fit", "fit_range_hz": (100, 23e3)}
        ours = livecal.fit(samples, RATE, model="bead", aliasing=False, **settings)
        found = {
            f"livecal ({ours.status})": [
                (ours.params[n].value, ours.params[n].sigma) for n in _NAMES
            ],
            "pylake": _pylake(samples, RATE, settings, {"num_points_per_block": 20}),
        }
        for program, (k, beta) in found.items():
            cells = [f"{k[0]:.4f} ± {k[1]:.4f}", f"{beta[0]:.0f} ± {beta[1]:.0f}"]
            print_row([f"with{'' if hydrodynamics else 'out'} hydrodynamics", program, *cells])


@click.command(help=__doc__)
@click.option("--runs", default=200)
@click.option("--recording", type=Path, help="pylake's own test recording of a 4.4 µm bead.")
def main(runs: int, recording: Path | None) -> None:
    triple = "bias, scatter, coverage"
    print_header("Data", "Program", f"Stiffness: {triple}", f"Sensitivity: {triple}")
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            found = np.array(list(pool.map(case.run, range(runs), chunksize=5))).swapaxes(0, 1)
            truth = np.array([case.regime.truth[name] for name in _NAMES])
            _print_rows(case.regime.name.removeprefix("trap, "), found, truth)
        found = np.array(list(pool.map(_undescribed, range(runs), chunksize=5))).swapaxes(0, 1)
        _print_rows("ordinary traps, 10 s (neither is told about them)", found, np.ones(2))
    if recording:
        _real(recording)


if __name__ == "__main__":
    main()
