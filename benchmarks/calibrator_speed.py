"""What a `Calibrator` and `fit` cost, each beside its yardstick. Times are means, in seconds.

The two take turns in short bursts, so that a change in the machine's speed affects both alike.
"""

import copy
import time
import tracemalloc
from collections.abc import Callable
from functools import cache, partial

import lumicks.pylake as pylake
import numpy as np
from scipy.fft import rfft

import livecal
from benchmarks import instruments
from livecal.estimation.fitting.closed_form import ClosedForm
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.spectrum.averaged import Counts
from livecal.estimation.spectrum.running import RunningSpectrum
from livecal.estimation.spectrum.segments import Segmenter
from livecal.estimation.spectrum.selection import ANTI_ALIAS_EDGE
from livecal.estimation.spectrum.windows import make_window
from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal, simulate

RATE = 78_125
TRAPS, REFITTED_S, FOLLOWED_S = 10, 10, 120
_ROUNDS = _BURST = 24
_PYLAKES_RANGE = (100, 23e3)  # its default

Figures = dict[str, float]


def seconds(action: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - began


class Stream:
    """A calibrator, and the samples of its next hops."""

    def __init__(self, calibrator: livecal.Calibrator, samples: np.ndarray) -> None:
        self.calibrator, hop = calibrator, calibrator.hop
        self.hops = list(samples[: len(samples) // hop * hop].reshape(-1, hop))

    @classmethod
    def of_bead(cls, length: int, spectra: int, signal: dict, **settings: object) -> "Stream":
        """With that many spectra behind it."""
        calibrator = livecal.Calibrator(RATE, model="bead", segment_length=length, **settings)
        bead = SimulatedSignal(fc_hz=500, **signal)
        source = SimulatedDriver([bead], RATE, seed=1, paced=False, block_size=length // 2)
        source.open()
        for _ in range(spectra + 1):
            calibrator.push(source.read().samples[0])
        calibrator.result()
        blocks = [source.read().samples[0] for _ in range(_ROUNDS * _BURST)]
        return cls(calibrator, np.concatenate(blocks))

    def update(self) -> None:
        """All of the work: the plans and checks too, which the daemon does while it waits."""
        self.calibrator.push(self.hops.pop(0))
        self.calibrator.result()

    def timed(self, hops: int) -> list[float]:
        return [seconds(self.update) for _ in range(min(hops, len(self.hops)))]


def _pylake(samples: np.ndarray, rate: float, settings: dict) -> None:
    """With hydrodynamics and a fitted diode, over its default range as far as the rate allows."""
    bead = settings["bead_diameter_um"], settings["temperature_c"]
    band = _PYLAKES_RANGE[0], min(_PYLAKES_RANGE[1], ANTI_ALIAS_EDGE * rate)
    pylake.calibrate_force(
        samples, *bead, sample_rate=rate, hydrodynamically_correct=True, fit_range=band
    )


@cache
def _recorded(seed: int) -> np.ndarray:
    return instruments.trap(seed).samples(REFITTED_S + FOLLOWED_S)


def ordinary_traps() -> Figures:
    """Random traps with default settings: in the first 10 s, and in the two minutes after."""
    times: dict[str, list[float]] = {
        key: [] for key in ("pylake", "cold", "young", "fresh", "forgetting")
    }
    for seed in range(TRAPS):
        trap, samples = instruments.trap(seed), _recorded(seed)
        first = samples[: round(REFITTED_S * trap.rate)]
        usual, forgetting = (
            Stream(livecal.Calibrator(trap.rate, **trap.settings, memory_s=memory_s), samples)
            for memory_s in (None, REFITTED_S)
        )
        hops = len(first) // usual.calibrator.hop
        times["young"].append(np.mean(usual.timed(hops)))
        forgetting.timed(hops)
        own: dict[str, list[float]] = {key: [] for key in times.keys() - {"young"}}
        for _ in range(FOLLOWED_S // REFITTED_S):
            own["pylake"].append(seconds(_pylake, first, trap.rate, trap.settings))
            own["cold"].append(seconds(partial(livecal.fit, first, trap.rate, **trap.settings)))
            own["fresh"] += usual.timed(hops)
            own["forgetting"] += forgetting.timed(hops)
        for key, each in own.items():
            times[key].append(np.mean(each))
    return {key: float(np.mean(each)) for key, each in times.items()}


def first_ok(traps: int = 100, longest_s: float = 10.0) -> Figures:
    """Seconds of signal until an ordinary trap's first `ok` result."""
    waits = []
    for trap in map(instruments.trap, range(traps)):
        stream = Stream(livecal.Calibrator(trap.rate, **trap.settings), trap.samples(longest_s))
        hops = len(stream.hops)
        while stream.hops and stream.calibrator.result().status != "ok":
            stream.update()
        waited_s = (hops - len(stream.hops)) * stream.calibrator.hop / trap.rate
        waits.append(waited_s if stream.calibrator.result().status == "ok" else np.inf)
    return {"median": float(np.median(waits)), "worst": max(waits)}


def stated_trap() -> Figures:
    """With hydrodynamics and a fitted diode stated, and a memory as long as pylake's record."""
    bead = {"hydrodynamics": True, "bead_diameter_um": 2.0, "aliasing": False}
    signal = {**bead, "diode_hz": 8000, "diode_alpha": 0.4}
    settings = {**bead, "diode": "fit", "temperature_c": 22, "fit_range_hz": _PYLAKES_RANGE}
    samples = simulate(REFITTED_S * RATE, RATE, 3, fc_hz=500, **signal)
    stream = Stream.of_bead(32_768, 46, signal, memory_s=REFITTED_S, **settings)
    theirs, cold, fresh = [], [], []
    for _ in range(_ROUNDS):
        theirs.append(seconds(_pylake, samples, RATE, settings))
        cold.append(seconds(partial(livecal.fit, samples, RATE, model="bead", **settings)))
        fresh += stream.timed(_BURST)
    return {"pylake": np.mean(theirs), "cold": np.mean(cold), "fresh": np.mean(fresh)}


class _Unchecked:
    """The paper's estimator alone, on the same parts: no checks, plan, units or `recent`."""

    def __init__(self, length: int) -> None:
        window = make_window("hann", length)
        self.hop, self._segments = window.hop, Segmenter(length, window.hop)
        self._running = RunningSpectrum(window, RATE, decay=1.0)
        self.push(simulate(length, RATE, 4, fc_hz=500))
        self._running.choose_precision()
        model = Model(livecal.Settings.parse({"model": "bead"}), RATE)
        self._form = ClosedForm(model.inverse_polynomial(self._running.spectrum().f, 0))

    def push(self, samples: np.ndarray) -> None:
        segment = self._segments.fill(samples)
        self._running.add(self._running.periodogram(segment, samples.min(), samples.max()), 1, 1)
        self._segments.advance()

    def result(self) -> None:
        spectrum = self._running.spectrum()
        self._form.solve(self._form.sums(spectrum.power), spectrum.scale, spectrum.counts)


def clean_bead(length: int) -> Figures:
    stream, segment = Stream.of_bead(length, 400, {}), simulate(length, RATE, 2, fc_hz=500)
    unchecked = Stream(_Unchecked(length), np.concatenate(stream.hops))
    times: dict[str, list[float]] = {"fresh": [], "unchecked": [], "fft": []}
    for _ in range(_ROUNDS):
        times["fresh"] += stream.timed(_BURST)
        times["unchecked"] += unchecked.timed(_BURST)
        times["fft"] += [seconds(rfft, segment) for _ in range(_BURST)]
    return {key: np.mean(each) for key, each in times.items()}


def _bytes_held(calibrator: livecal.Calibrator) -> int:
    tracemalloc.start()
    twin = copy.deepcopy(calibrator)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del twin
    return size


def history() -> Figures:
    """Time and bytes after 1,000 spectra, and after 100,000."""
    young, old = (Stream.of_bead(4096, spectra, {}) for spectra in (1000, 100_000))
    sizes = {"young_bytes": _bytes_held(young.calibrator), "old_bytes": _bytes_held(old.calibrator)}
    times = np.mean([[young.timed(_BURST), old.timed(_BURST)] for _ in range(_ROUNDS)], axis=(0, 2))
    return sizes | {"young": times[0], "old": times[1]}


def closed_form() -> Figures:
    """From the sums to parameters and errors, for 1,000 bins and for 1,000,000."""
    model, solvers = Model(livecal.Settings.parse({"model": "bead"}), RATE), []
    for bins in (1000, 1_000_000):
        f = np.linspace(1, RATE / 2, bins)
        form = ClosedForm(model.inverse_polynomial(f, 0))
        sums = form.sums(curve_at(model, f)(np.array([500.0, 1.0])))
        solvers.append(partial(form.solve, sums, 1.0, Counts(9, 9)))
    few, many = np.mean([[seconds(solve) for solve in solvers] for _ in range(2000)], axis=0)
    return {"few": few, "many": many}
