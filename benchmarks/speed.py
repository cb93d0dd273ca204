"""Every speed target. Each figure is the median of several full runs. Needs a quiet machine."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks import calibrator_speed, daemon_speed
from benchmarks.calibrator_speed import Figures, seconds
from benchmarks.tables import print_header, print_row


class Row(NamedTuple):
    """`wording` is filled with `figures`. The first of them is the one that is judged."""

    what: str
    wording: str
    figures: tuple[float, ...]
    target: str = ""
    is_met: Callable[..., bool] | None = None


def _against_pylake(what: str, times: Figures, key: str, least: float | None = None) -> Row:
    figures = times["pylake"] / times[key], 1e3 * times[key], 1e3 * times["pylake"]
    row = Row(what, "{:.3g} times as fast: {:.3g} against {:.0f} ms", figures)
    return row._replace(target=f"≥ {least}", is_met=lambda x, *_: x >= least) if least else row


def _calibrator_rows() -> Iterator[Row]:
    ordinary, stated = calibrator_speed.ordinary_traps(), calibrator_speed.stated_trap()
    yield _against_pylake("A result for an ordinary trap, unaided", ordinary, "fresh", 30)
    yield _against_pylake("The same in its first 10 s", ordinary, "young")
    yield _against_pylake("The same with `memory_s = 10`", ordinary, "forgetting")
    yield _against_pylake("A result with hydrodynamics and diode stated", stated, "fresh", 75)
    yield _against_pylake("`fit` of 10 s from nothing, unaided", ordinary, "cold", 1)
    yield _against_pylake("The same with the model stated", stated, "cold", 3)
    waits = tuple(calibrator_speed.first_ok().values())
    what, wording = "Signal until an ordinary trap's first `ok`", "Median {:.2f} s, worst {:.1f} s"
    yield Row(what, wording, waits, "≤ 2 s", lambda median, _: median <= 2)
    for length, most in ((65_536, 1.8), (16_384, 3)):
        times = calibrator_speed.clean_bead(length)
        yield Row(
            f"A hop and a result for a clean bead, with segments of {length:,}",
            "{:.1f} times one FFT: {:.2f} ms",
            (times["fresh"] / times["fft"], 1e3 * times["fresh"]),
            f"≤ {most}",
            lambda ratio, _, most=most: ratio <= most,
        )
        yield Row(
            "For scale: its spectrum and closed form alone, unchecked",
            "{:.1f} times one FFT: {:.2f} ms",
            (times["unchecked"] / times["fft"], 1e3 * times["unchecked"]),
        )
    old = calibrator_speed.history()
    yield Row(
        "The same with 4,096: after 100,000 spectra, over after 1,000",
        "{:.2f} in time, {:.2f} in memory",
        (old["old"] / old["young"], old["old_bytes"] / old["young_bytes"]),
        "Equal",
        lambda *ratios: max(ratios) < 1.1,
    )
    solved = calibrator_speed.closed_form()
    yield Row(
        "From the sums to parameters and errors: 1,000,000 bins, over 1,000",
        "{:.2f} in time: {:.0f} µs",
        (solved["many"] / solved["few"], 1e6 * solved["many"]),
        "Equal",
        lambda ratio, _: ratio < 1.2,
    )


def _ceiling(what: str, load: Figures, least: float) -> Row:
    return Row(
        f"The most that the daemon takes on 8 channels: {what}",
        "{:.1f} MS/s in all, in {:.0f} MB",
        (load["msamples_per_s"], load["peak_memory_mb"]),
        f"≥ {least}, < 300 MB",
        lambda rate, size: rate >= least and size < 300,
    )


def _latency(what: str, delay: Figures, most: float | None = None) -> Row:
    what = f"From the driver to {what}, 3 × 100 kS/s"
    row = Row(what, "p99 {:.1f} ms, median {:.1f} ms", (delay["p99_ms"], delay["median_ms"]))
    return row._replace(target=f"< {most} ms", is_met=lambda x, _: x < most) if most else row


def _daemon_rows(recording: Path) -> Iterator[Row]:
    load = daemon_speed.throughput()
    yield Row(
        "The daemon with 8 clean channels × 1 MS/s, for 60 s",
        "{:.0f} samples lost, {:.0f} MB, {:.2f} cores",
        (load["lost_samples"], load["peak_memory_mb"], load["cores_used"]),
        "None lost, < 300 MB",
        lambda lost, size, _: lost == 0 and size < 300,
    )
    yield _ceiling("clean", daemon_speed.ceiling(), 24)
    yield _ceiling("ordinary traps", daemon_speed.ceiling_for_traps(recording), 12)
    yield _latency("a subscriber: clean", daemon_speed.latency(), 5)
    yield _latency("a subscriber: ordinary traps", daemon_speed.latency(ordinary=True), 15)
    yield _latency("50 subscribers: clean", daemon_speed.latency(50, seconds=30))
    # A result passes through several sleeping threads, and each must be woken like this.
    late_ms = [1e3 * (seconds(time.sleep, 0.02) - 0.02) for _ in range(300)]
    lateness = tuple(np.percentile(late_ms, [99, 50]))
    yield Row("For scale: how late a bare timer wakes", "p99 {:.1f} ms, median {:.1f} ms", lateness)
    start = daemon_speed.startup(3)
    for what, key, most in (
        ("`livecal --help`", "help_s", 0.3),
        ("Importing the client", "import_client_s", 0.3),
        ("From `livecal serve` to the first `ok` result", "first_ok_result_s", 3),
    ):
        yield Row(what, "{:.2f} s", (start[key],), f"< {most} s", lambda x, most=most: x < most)


def _print(runs: list[list[Row]]) -> None:
    print_header("What", "Measured", "Range of the runs", "Target", "Met")
    for rows in zip(*runs, strict=True):
        row, figures = rows[0], np.array([each.figures for each in rows])
        medians, judged = np.median(figures, axis=0).tolist(), figures[:, 0]
        met = "" if row.is_met is None else "yes" if row.is_met(*medians) else "**no**"
        spread = f"{judged.min():.3g} to {judged.max():.3g}"
        print_row([row.what, row.wording.format(*medians), spread, row.target, met])


@click.command(help=__doc__)
@click.option("--runs", default=3, show_default=True, help="Each takes about seven minutes.")
@click.option("--daemon/--no-daemon", default=True, help="Its rows take five of them.")
def main(runs: int, daemon: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        recording = daemon_speed.record_traps(Path(folder)) if daemon else None
        _print(
            [
                [*_calibrator_rows(), *(_daemon_rows(recording) if recording else ())]
                for _ in range(runs)
            ]
        )


if __name__ == "__main__":
    main()
