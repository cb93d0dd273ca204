"""Cross-talk, dual traps, stiff traps and height series on random instruments, undescribed."""

import math
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np

import livecal
from benchmarks import instruments
from benchmarks.setups import FOCAL_SHIFT, LIT_DIODE, SURFACE_UM, diode_from, lit
from benchmarks.tables import print_header, print_row
from livecal.errors import InputError
from livecal_drivers.simulated import simulate, simulate_together

SECONDS = 10


def crosstalk(seed: int):
    """Up to 0.2 each way; y up to 1.6 times stiffer or weaker; a scan delay behind any filter."""
    trap, random = instruments.trap(seed), np.random.default_rng([seed, 2])
    p, q = random.uniform(-0.2, 0.2, 2).tolist()
    x = trap.signal | {"crosstalk": [[1, p]]}
    y = x | {"crosstalk": [[0, q]], "fc_hz": x["fc_hz"] * 1.6 ** random.uniform(-1, 1)}
    if x.get("delta_sigma") or x.get("lowpass_hz"):
        y["scan_delay"] = random.uniform(0, 0.5)
    x, y = simulate_together(round(SECONDS * trap.rate), trap.rate, [seed, 3], x, y)
    return livecal.fit(x, trap.rate, partner=y, **trap.settings), trap.truth | {"crosstalk": p}


def dual_trap(seed: int):
    """Three to ten radii apart at any angle, under a drive."""
    trap, random = instruments.trap(seed), np.random.default_rng([seed, 4])
    distance = trap.settings["bead_diameter_um"] * random.uniform(1.5, 5)
    known = {"neighbour_distance_um": distance, "neighbour_angle_deg": random.uniform(0, 90)}
    known |= {"drive_hz": 17.3, "drive_amplitude_nm": 1000}
    samples = simulate(round(SECONDS * trap.rate), trap.rate, [seed, 5], **trap.signal | known)
    return livecal.fit(samples, trap.rate, **trap.settings | known), trap.truth


def stiff_trap(seed: int):
    """fc from 3 to 8 kHz at 60 to 100 kS/s, with the diode measured at four other powers."""
    traps = map(instruments.trap, range(20 * seed, 20 * seed + 20))
    trap, random = next(each for each in traps if each.rate > 6e4), np.random.default_rng([seed, 6])
    fc, count = random.uniform(3000, 8000), round(SECONDS / 2 * trap.rate)
    signal = trap.signal | LIT_DIODE

    def record(number: int, power_v: float):
        at_that_power = signal | {"fc_hz": fc * power_v / 3}
        return lit(at_that_power, power_v, count, trap.rate, [seed, number])

    known = {name: value for name, value in trap.settings.items() if name != "model"}
    series = [(record(n, power)[0], power) for n, power in enumerate((0.4, 1, 2, 4), 1)]
    try:
        curve = diode_from(series, trap.rate, **known)
    except InputError:
        return None, {}
    x, total = record(0, 3.0)
    truth = {"fc": fc, "D": trap.truth["D"]}
    return livecal.fit(x, trap.rate, power=total, diode_curve=curve, **trap.settings), truth


def height_series(seed: int):
    """Six heights from two radii outwards, 4 s each, with no wall stated."""
    trap = instruments.trap(seed)
    diameter = trap.settings["bead_diameter_um"]
    drive = {"drive_hz": 17.3, "drive_amplitude_nm": 2000}
    distances = (diameter * 1.6 ** np.arange(6)).tolist()
    results = []
    for number, distance in enumerate(distances):
        signal = trap.signal | drive | {"wall_distance_um": distance}
        samples = simulate(round(4 * trap.rate), trap.rate, [seed, number], **signal)
        results.append(livecal.fit(samples, trap.rate, **trap.settings | drive))
    heights = [SURFACE_UM + distance / FOCAL_SHIFT for distance in distances]
    truth = {
        "surface": SURFACE_UM,
        "bulk_drag": 3e-6 * math.pi * trap.signal["viscosity_pa_s"] * diameter,
    }
    try:
        return livecal.fit_heights(
            heights, results, bead_diameter_um=diameter, focal_shift=FOCAL_SHIFT
        ), truth
    except InputError:
        return None, {}


def _errors(run, seed: int) -> dict[str, tuple[float, float]] | None:
    """Each value's error over its sigma and its inputs' error together, and over its total."""
    result, truth = run(seed)
    if result is None or result.status != "ok":
        return None
    found = {name: (result.params[name], true) for name, true in truth.items()}
    return {
        name: (
            (p.value - true) / math.hypot(p.sigma, p.systematic or 0),
            (p.value - true) / p.total,
        )
        for name, (p, true) in found.items()
    }


SHARES_OF_RUNS = {crosstalk: 1, dual_trap: 1, stiff_trap: 0.25, height_series: 0.25}


@click.command(help=__doc__)
@click.option("--runs", default=100, type=click.IntRange(4))
@click.option("--only", default="", help="A part of the row's name.")
def main(runs: int, only: str) -> None:
    print_header(
        "Set-up", "Runs", "ok", "Within one sigma", "Within one total", "ok, over 3 total off"
    )
    with ProcessPoolExecutor(2) as pool:
        for run, share in SHARES_OF_RUNS.items():
            if only not in run.__name__:
                continue
            count = round(share * runs)
            good = list(filter(None, pool.map(_errors, [run] * count, range(count))))
            z = {name: abs(np.array([each[name] for each in good])) for name in good[0]}
            within = [
                ", ".join(f"{name} {np.mean(each[:, n] < 1):.2f}" for name, each in z.items())
                for n in (0, 1)
            ]
            wrong = np.any([each[:, 1] > 3 for each in z.values()], axis=0).sum()
            name = run.__name__.replace("_", " ")
            print_row([name, count, f"{len(good) / count:.0%}", *within, f"{wrong / count:.0%}"])


if __name__ == "__main__":
    main()
