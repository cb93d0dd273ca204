"""Are random instruments calibrated rightly when nobody describes them?

Exits with 1 if a row misses a target by more than chance.
"""

import math
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import click
import numpy as np
from scipy.stats import binom

import livecal
from benchmarks import instruments
from benchmarks.instruments import Instrument
from benchmarks.tables import print_header, print_row

COVERAGE = (0.63, 0.73)  # of one sigma, among results that are ok
MOST_WRONG = 0.03  # share of all runs that are ok, yet over 3 total errors off
_CHANCE = 1e-3  # for each of some 40 checks
_LONGEST_HELD_S = 60.0  # a longer recording of a stated length is streamed
_WORKERS = 2


@dataclass(frozen=True)
class Outcome:
    """What the tally needs of one run. Unless it was ok, the mappings are empty."""

    seed: int
    complaint: str | None  # the first warning's code, or else the status; None if ok
    z: dict[str, float]  # error over sigma
    z_total: dict[str, float]  # error over total
    relative_sigma: dict[str, float]

    @property
    def wrong(self) -> bool:
        return not all(abs(z) <= 3 for z in self.z_total.values())


@dataclass(frozen=True)
class Row:
    name: str
    population: Callable[[int], Instrument]
    seconds: float | None = None  # None is each instrument's usual duration
    share_of_runs: float = 1.0
    least_ok: float = 0.0
    most_sigma: float = math.inf  # median, relative, of fc or Q
    holds_coverage: bool = True

    def calibrate(self, instrument: Instrument) -> livecal.Result:
        if self.seconds is None or self.seconds <= _LONGEST_HELD_S:
            samples = instrument.samples(self.seconds or instrument.usual_s)
            return livecal.fit(samples, instrument.rate, **instrument.settings)
        calibrator = livecal.Calibrator(instrument.rate, **instrument.settings)
        for block in instrument.blocks(self.seconds):
            calibrator.push(block)
        return calibrator.result()

    def run(self, seed: int) -> Outcome:
        instrument = self.population(seed)
        return judge(seed, instrument.truth, self.calibrate(instrument))


ROWS = [
    Row("traps, 1 s", instruments.trap, 1),
    Row("traps, 10 s", instruments.trap, 10, least_ok=0.95, most_sigma=0.022),
    Row("traps, 10 min", instruments.trap, 600, share_of_runs=0.2),
    Row("rough traps, 10 s", instruments.rough_trap, 10, holds_coverage=False),
    Row("cameras", instruments.camera),
    Row("levers in air", instruments.lever_in_air),
    Row("levers in water", instruments.lever_in_water),
]


def judge(seed: int, truth: dict[str, float], result: livecal.Result) -> Outcome:
    if result.status != "ok":
        complaint = result.warnings[0].code if result.warnings else result.status
        return Outcome(seed, complaint, {}, {}, {})
    z, z_total, relative_sigma = {}, {}, {}
    for name, true in truth.items():
        found = result.params[name]
        z[name] = (found.value - true) / found.sigma
        z_total[name] = (found.value - true) / found.total
        relative_sigma[name] = found.sigma / true
    return Outcome(seed, None, z, z_total, relative_sigma)


@dataclass(frozen=True)
class Tally:
    row: Row
    runs: int
    ok: int
    wrong_seeds: list[int]
    complaints: Counter[str]
    covered: dict[str, int]  # how many of the ok results lie within one sigma
    sigmas: np.ndarray  # relative, of fc or Q, in the ok results

    def misses(self, chance: float = _CHANCE) -> list[str]:
        """Targets missed by more than sampling error explains, at this chance for each."""
        if not self.ok:
            return [f"none of {self.runs} ok"]
        found = []
        if binom.cdf(self.ok, self.runs, self.row.least_ok) < chance:
            found.append(f"only {self.ok} of {self.runs} ok")
        if binom.sf(len(self.wrong_seeds) - 1, self.runs, MOST_WRONG) < chance:
            found.append(f"{len(self.wrong_seeds)} of {self.runs} ok and wrong")
        # Were the median on target, each sigma would be as likely below it as above.
        if binom.cdf(np.sum(self.sigmas < self.row.most_sigma), self.ok, 0.5) < chance:
            found.append(f"median sigma {np.median(self.sigmas):.1%}")
        for name, count in self.covered.items():
            too_few = binom.cdf(count, self.ok, COVERAGE[0]) < chance
            too_many = binom.sf(count - 1, self.ok, COVERAGE[1]) < chance
            if self.row.holds_coverage and (too_few or too_many):
                found.append(f"{name} coverage {count / self.ok:.2f}")
        return found


def tally(row: Row, outcomes: Iterable[Outcome]) -> Tally:
    """For example, `tally(row, map(row.run, range(20))).misses()`."""
    outcomes = list(outcomes)
    good = [outcome for outcome in outcomes if outcome.complaint is None]
    names = good[0].z if good else {}
    headline = "fc" if "fc" in names else "Q"
    return Tally(
        row,
        runs=len(outcomes),
        ok=len(good),
        wrong_seeds=[outcome.seed for outcome in good if outcome.wrong],
        complaints=Counter(outcome.complaint for outcome in outcomes if outcome.complaint),
        covered={name: sum(abs(outcome.z[name]) < 1 for outcome in good) for name in names},
        sigmas=np.array([outcome.relative_sigma[headline] for outcome in good]),
    )


def _cells(found: Tally) -> list[object]:
    return [
        found.row.name,
        found.runs,
        f"{found.ok / found.runs:.1%}",
        ", ".join(f"{name} {n / found.ok:.2f}" for name, n in found.covered.items()) or "–",
        f"{len(found.wrong_seeds) / found.runs:.1%}",
        f"{np.median(found.sigmas):.2%}" if found.ok else "–",
    ]


@click.command(help=__doc__)
@click.option("--runs", default=500, type=click.IntRange(1), help="A row; a fifth at 10 min.")
@click.option("--only", default="", help="A pattern that the row's name must match.")
def main(runs: int, only: str) -> None:
    rows = [row for row in ROWS if re.search(only, row.name)]
    if not rows:
        names = "; ".join(row.name for row in ROWS)
        raise click.BadParameter(f"it matches none of: {names}", param_hint="--only")
    print_header(
        "Instruments", "Runs", "ok", "Coverage", "ok, over 3 total off", "Median sigma, fc or Q"
    )
    tallies = []
    with ProcessPoolExecutor(_WORKERS) as pool:
        for row in rows:
            seeds = range(math.ceil(runs * row.share_of_runs))
            tallies.append(tally(row, pool.map(row.run, seeds)))
            print_row(_cells(tallies[-1]))
    print("\nCommonest first warnings of the results that were not ok:")
    for found in tallies:
        codes = ", ".join(f"{code} {n}" for code, n in found.complaints.most_common(4))
        print(f"  {found.row.name}: {codes or 'none'}")
    print("First seeds that were ok and wrong:")
    for found in tallies:
        print(f"  {found.row.name}:", *found.wrong_seeds[:10] or ["none"])
    misses = [f"{found.row.name}: {miss}" for found in tallies for miss in found.misses()]
    print("Missed:", *misses or ["nothing"], sep="\n  ")
    sys.exit(bool(misses))


if __name__ == "__main__":
    main()
