"""Are the error bars true? Exits with 1 if a regime misses a target by more than chance."""

import re
import sys
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np

from benchmarks import regimes, setups
from benchmarks.monte_carlo import ONE_SIGMA, Tally, tally
from benchmarks.tables import print_header, print_row

_MOST_SAMPLES = 5e6  # a longer regime gets fewer runs
_SAMPLES_PER_SPECTRUM = 1000  # a spectrum costs as much as so many samples, however short it is
_CHANCE = 1e-4  # for each of some 500 checks


def _spread(values: dict[str, float], form: str) -> str:
    if not values:
        return "–"
    low, high = (format(end(values.values()), form) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def _row(found: Tally) -> list[object]:
    worst = max(found.mean_z, key=lambda name: abs(found.mean_z[name]), default=None)
    return [
        found.regime.name,
        found.regime.spectra,
        found.runs,
        f"{found.ok / found.runs:.1%}",
        _spread(found.coverage, ".2f"),
        f"{found.mean_z[worst]:+.2f}" if worst else "–",
        _spread(found.scatter, ".2f"),
    ]


@click.command(help=__doc__)
@click.option("--runs", default=1000, help="For each regime.")
@click.option("--only", default="", help="A pattern that the regime's name must match.")
def main(runs: int, only: str) -> None:
    print_header("Regime", "Spectra", "Runs", "ok", "Coverage", "Worst mean z", "Scatter / bound")
    tallies = []
    with ProcessPoolExecutor() as pool:
        for regime in regimes.ALL + setups.SETUPS:
            if re.search(only, regime.name):
                cost = (regime.samples + _SAMPLES_PER_SPECTRUM * regime.spectra) * regime.effort
                count = min(runs, round(runs * _MOST_SAMPLES / cost))
                tallies.append(
                    tally(regime, list(pool.map(regime.run, range(count), chunksize=10)))
                )
                print_row(_row(tallies[-1]))
    z = np.concatenate([each for found in tallies for each in found.z.values()])
    shape_p = np.concatenate([found.shape_p for found in tallies])
    print(f"\nWithin 1, 2, 3 sigma (normal: {ONE_SIGMA}, 0.9545, 0.9973):", end=" ")
    print(*(f"{np.mean(np.abs(z) < k):.4f}" for k in (1, 2, 3)))
    print(
        "shape_p under 0.05, 0.01, 0.001:",
        *(f"{np.mean(shape_p < p):.4f}" for p in (0.05, 0.01, 1e-3)),
    )
    misses = [f"{found.regime.name}: {miss}" for found in tallies for miss in found.misses(_CHANCE)]
    print("Missed:", *misses or ["nothing"], sep="\n  ")
    sys.exit(bool(misses))


if __name__ == "__main__":
    main()
