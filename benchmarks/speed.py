"""Every speed target, each measured beside its yardstick in one run. Needs a quiet machine."""

import copy
import time
import tracemalloc
from collections.abc import Callable

import click
import lumicks.pylake as pylake
import numpy as np
from scipy.fft import rfft

import livecal
from benchmarks import daemon_speed
from benchmarks.tables import print_header, print_row
from livecal.estimation.fitting.closed_form import ClosedForm
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Counts
from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate

RATE = 78_125
_ROUNDS = _BURST = 24


def _seconds(action: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - began


class Stream:
    """A calibrator with that many spectra behind it, and the samples of the next hops at hand."""

    def __init__(self, length: int, spectra: int, signal: dict, **settings: object) -> None:
        self.calibrator = livecal.Calibrator(RATE, model="bead", segment_length=length, **settings)
        bead = SimulatedSignal(fc_hz=500, **signal)
        source = SimulatedDriver([bead], RATE, seed=1, paced=False, block_size=length // 2)
        source.open()
        for _ in range(spectra + 1):
            self.calibrator.push(source.read().samples[0])
        self.calibrator.result()
        self.hops = [source.read().samples[0] for _ in range(_ROUNDS * _BURST)]

    def update(self) -> None:
        self.calibrator.push(self.hops.pop(0))
        self.calibrator.result()


def _report(what: str, target: str, measured: str, met: bool) -> None:
    print_row([what, target, measured, "yes" if met else "**no**"])


def _against_the_fft(length: int, target: float) -> None:
    """They take turns in short bursts, so that both run with warm caches on the same machine."""
    stream, segment = Stream(length, 400, {}), simulate(length, RATE, 2, fc_hz=500)
    ours, bare = [], []
    for _ in range(_ROUNDS):
        ours += [_seconds(stream.update) for _ in range(_BURST)]
        bare += [_seconds(rfft, segment) for _ in range(_BURST)]
    median, mean, fft = np.median(ours), np.mean(ours), np.median(bare)
    _report(
        f"One hop and a result, against one FFT of {length:,}",
        f"≤ {target}×",
        f"{median / fft:.2f}× ({median * 1e6:.0f} µs); mean, with replanning, {mean / fft:.2f}×",
        mean / fft <= target,
    )


def _bytes_held(calibrator: livecal.Calibrator) -> int:
    tracemalloc.start()
    twin = copy.deepcopy(calibrator)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del twin
    return size


def _against_history() -> None:
    streams = [Stream(4096, spectra, {}) for spectra in (100, 100_000)]
    sizes = [_bytes_held(stream.calibrator) for stream in streams]
    young, old = np.median([[_seconds(s.update) for s in streams] for _ in range(100)], axis=0)
    _report(
        "The same at 4,096, after 100,000 spectra against after 100",
        "equal",
        f"{old * 1e6:.0f} against {young * 1e6:.0f} µs; "
        f"{sizes[1] / 1e3:.0f} against {sizes[0] / 1e3:.0f} kB",
        old < 1.1 * young and sizes[1] < 1.1 * sizes[0],
    )


def _against_bins() -> None:
    model, times = Model(livecal.Settings.parse({"model": "bead"}), RATE), []
    for bins in (1000, 1_000_000):
        f = np.linspace(1, RATE / 2, bins)
        form = ClosedForm(model.inverse_polynomial(f, 0))
        sums = form.sums(curve_at(model, f)(np.array([500.0, 1.0])))
        times.append(np.median([_seconds(form.solve, sums, 1.0, Counts(9, 9)) for _ in range(999)]))
    _report(
        "Sums to parameters and errors, 1,000,000 bins against 1,000",
        "equal",
        f"{times[1] * 1e6:.1f} against {times[0] * 1e6:.1f} µs",
        times[1] < 1.2 * times[0],
    )


def _against_pylake() -> None:
    bead = {"hydrodynamics": True, "bead_diameter_um": 2.0, "aliasing": False}
    signal = {**bead, "diode_hz": 8000, "diode_alpha": 0.4}
    settings = {**bead, "diode": "fit", "temperature_c": 22, "fit_range_hz": (100, 23e3)}
    samples = simulate(10 * RATE, RATE, 3, fc_hz=500, **signal)
    stream = Stream(32_768, 46, signal, memory_s=10, **settings)

    def theirs() -> None:
        pylake.calibrate_force(samples, 2.0, 22, sample_rate=RATE, hydrodynamically_correct=True)

    def cold() -> None:
        livecal.fit(samples, RATE, model="bead", **settings)

    fresh, theirs_s, cold_s = [], [], []
    for _ in range(_ROUNDS):
        theirs_s.append(_seconds(theirs))
        cold_s.append(_seconds(cold))
        fresh += [_seconds(stream.update) for _ in range(_BURST)]
    yardstick, median, mean, once = (
        np.median(theirs_s),
        np.median(fresh),
        np.mean(fresh),
        np.median(cold_s),
    )
    _report(
        f"A fresh result with hydrodynamics and diode, against pylake ({yardstick * 1e3:.0f} ms)",
        "≥ 50×",
        f"{yardstick / median:.0f}× ({median * 1e3:.2f} ms); mean {yardstick / mean:.0f}×",
        yardstick / mean >= 50,
    )
    measured = f"{yardstick / once:.1f}× ({once * 1e3:.1f} ms)"
    _report("Cold `fit` of those 10 s, against the same", "≥ 3×", measured, yardstick / once >= 3)


def _timer_lateness() -> str:
    """A result passes through three sleeping threads, and each must be woken like this."""
    late_ms = [1000 * (_seconds(time.sleep, 0.02) - 0.02) for _ in range(500)]
    return "p99 {:.1f} ms, median {:.1f} ms".format(*np.percentile(late_ms, [99, 50]))


def _daemon() -> None:
    load = daemon_speed.throughput()
    _report(
        "Daemon, 8 channels × 1 MS/s for 60 s",
        "none lost, < 300 MB",
        "{lost_samples} lost, {peak_memory_mb:.0f} MB, {cores_used:.2f} cores".format(**load),
        load["lost_samples"] == 0 and load["peak_memory_mb"] < 300,
    )
    print_row(
        ["Its ceiling", "", f"{daemon_speed.ceiling()['msamples_per_s']:.0f} MS/s in all", ""]
    )
    for subscribers in (1, 50):
        delay = daemon_speed.latency(subscribers, seconds=60)
        _report(
            f"Hand-over to {subscribers} subscriber{'s' * (subscribers > 1)}, 3 × 100 kS/s",
            "p99 < 5 ms",
            "p99 {p99_ms:.1f} ms, median {median_ms:.1f} ms".format(**delay),
            delay["p99_ms"] < 5,
        )
    print_row(["For scale: how late a bare timer wakes", "", _timer_lateness(), ""])
    start = daemon_speed.startup()
    for what, key, most in (
        ("`livecal --help`", "help_s", 0.3),
        ("Importing the client", "import_client_s", 0.3),
        ("First `ok` result of `livecal serve`", "first_ok_result_s", 3),
    ):
        _report(what, f"< {most} s", f"{start[key]:.2f} s", start[key] < most)


@click.command(help=__doc__)
@click.option("--daemon/--no-daemon", default=True, help="Its rows take four minutes.")
def main(daemon: bool) -> None:
    print_header("What", "Target", "Measured", "Met")
    _against_the_fft(65_536, 2)
    _against_the_fft(16_384, 3)
    _against_history()
    _against_bins()
    _against_pylake()
    if daemon:
        _daemon()


if __name__ == "__main__":
    main()
