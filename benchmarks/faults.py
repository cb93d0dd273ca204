"""How small a fault is noticed, how soon a change is, and how often either is imagined."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click
import numpy as np

import livecal
from benchmarks.tables import print_header, print_row
from livecal_drivers.simulated import simulate

RATE, FC, SECONDS = 20_000, 500, 10
SPREAD = (2 * np.pi * FC) ** -0.5
AT_NYQUIST = 2 / RATE**2
SIZES = np.geomspace(1e-3, 1, 16)

# Each is swept from harmless to gross.
FAULTS = {
    "noise floor": lambda size: {"noise_floor": 3 * size * AT_NYQUIST},
    "drift": lambda size: {"drift": 1e-2 * size},
    "1/f noise": lambda size: {"flicker_noise": 2e-5 * size},
    "second corner at fc / 5": lambda size: {"second_fc_hz": FC / 5, "second_diffusion": size / 3},
    "second corner at 5 fc": lambda size: {"second_fc_hz": 5 * FC, "second_diffusion": size},
    "roll-off": lambda size: {"diode_hz": 5e3 / size, "diode_alpha": 0.5},
    "clipping": lambda size: {"clip": SPREAD * (1.5 - np.log10(size))},
    "quantisation": lambda size: {"quantisation_step": 2 * SPREAD * size},
    "a line at 50 Hz": lambda size: {"lines": [[50, 3 * SPREAD * size]]},
}
STEADY = {
    "bead": ({"fc_hz": 600}, {"model": "bead"}),
    "bead with mains, forgetting": (
        {"fc_hz": 600, "lines": [[50, 0.1], [150, 0.02]]},
        {"model": "bead", "memory_s": 3},
    ),
    "cantilever": ({"f0_hz": 3000, "q": 100}, {"model": "cantilever"}),
}


def _errors(signal: dict, seed: int) -> tuple[bool, float, float, float]:
    """Whether it said ok; the larger error of fc and D, over `total` and relative; fc's `total`."""
    result = livecal.fit(
        simulate(SECONDS * RATE, RATE, seed, fc_hz=FC, **signal), RATE, model="bead"
    )
    if result.status != "ok":
        return False, 0, 0, 0
    pairs = [(result.params["fc"], FC), (result.params["D"], 1)]
    worst = max((abs(p.value - true) / p.total, abs(p.value / true - 1)) for p, true in pairs)
    return True, *worst, result.params["fc"].total / FC


def _delay(fc_hz: float, before_s: float, seed: int) -> float:
    calibrator = livecal.Calibrator(RATE, model="bead")
    calibrator.push(simulate(int(before_s * RATE) + 41 * seed % 4096, RATE, seed, fc_hz=600))
    epoch = calibrator.epoch
    for index, block in enumerate(
        simulate(10 * RATE, RATE, [seed, 1], fc_hz=fc_hz).reshape(-1, 500)
    ):
        calibrator.push(block)
        if calibrator.epoch > epoch:
            return (index + 1) * 500 / RATE
    return np.inf


def _resets_in_ten_minutes(name: str, seed: int) -> int:
    signal, settings = STEADY[name]
    calibrator = livecal.Calibrator(RATE, **settings)
    calibrator.push(simulate(600 * RATE, RATE, seed, **signal))
    return calibrator.epoch


@click.command(help=__doc__)
@click.option("--runs", default=100)
@click.option("--hours", default=12, help="Of each steady signal.")
def main(runs: int, hours: int) -> None:
    with ProcessPoolExecutor() as pool:
        print_header("Fault", "At its worst size: ok, but over 3 total off", "Those are off by")
        for name, fault in FAULTS.items():
            sweep = [
                np.array(list(pool.map(partial(_errors, fault(size)), range(runs), chunksize=20)))
                for size in SIZES
            ]
            worst = max(sweep, key=lambda errors: np.mean(errors[:, 1] > 3))
            wrong = worst[worst[:, 1] > 3]
            off = f"{np.median(wrong[:, 2]):.1%}" if len(wrong) else "–"
            print_row([name, f"{len(wrong) / runs:.0%}", off])
        clean = np.array(list(pool.map(partial(_errors, {}), range(5 * runs), chunksize=20)))
        totals = clean[clean[:, 0] > 0, 3]
        print(f"\nWith no fault, fc's total has the median {np.median(totals):.1%},", end=" ")
        print(f"and is under 3 % in {np.mean(totals < 0.03):.1%} of the runs.")

        print_header("Step from 600 Hz", "After", "Median delay", "Noticed within 2 s")
        for fc_hz, before_s in ((480, 2), (720, 2), (480, 10), (720, 10)):
            delays = np.array(list(pool.map(partial(_delay, fc_hz, before_s), range(5 * runs))))
            within = f"{np.mean(delays <= 2):.1%}"
            print_row([f"to {fc_hz} Hz", f"{before_s} s", f"{np.median(delays):.2f} s", within])

        print_header("Steady signal", f"False resets in {hours} h")
        for name in STEADY:
            print_row(
                [name, sum(pool.map(partial(_resets_in_ten_minutes, name), range(6 * hours)))]
            )


if __name__ == "__main__":
    main()
