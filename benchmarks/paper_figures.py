"""Redraws the result figures of Nørrelykke & Flyvbjerg (2010): simulation beside theory."""

import math
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import click
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator

import livecal
from livecal.physics.spectra import AliasedLorentzian, oscillator
from livecal_drivers.simulated import simulate

FC, D = 500, 0.46
COLOURS = {
    "closed_form": "#0072b2",
    "wls_theory": "#0072b2",
    "wls_experiment": "#d55e00",
    "irls": "#009e73",
    "ols": "#777777",
    "ml": "#e69f00",
    "fc": "#0072b2",
    "D": "#d55e00",
}
PAPER = {"window": "rectangular", "auto_exclude": False, "auto_reset": False}


@dataclass(frozen=True)
class Experiment:
    """The paper's, unless changed."""

    method: str = "closed_form"
    n: int = 16
    samples: int = 2**18
    rate: float = 16_384
    top_hz: float = math.inf
    bias_correction: bool = True

    def fit(self, seed: int) -> livecal.Result:
        return livecal.fit(
            simulate(self.samples, self.rate, seed, fc_hz=FC, diffusion=D),
            self.rate,
            model="bead",
            method=self.method,
            segment_length=self.samples // self.n,
            fit_range_hz=(0, min(self.top_hz, self.rate / 2)),
            bias_correction=self.bias_correction,
            **PAPER,
        )

    def ratios(self, seed: int) -> tuple[float, float]:
        params = self.fit(seed).params
        return (params["fc"].value / FC, params["D"].value / D) if params else (np.nan, np.nan)

    def theory(self) -> np.ndarray:
        """Relative errors of fc and D, from the true spectrum."""
        n, length = self.n, self.samples // self.n
        f = np.arange(2, length // 2) * self.rate / length
        f = f[f <= self.top_hz]
        power = AliasedLorentzian(f, self.rate).spectrum(FC, D)
        slope = np.log(AliasedLorentzian(f, self.rate).spectrum(FC * 1.0001, D) / power) / math.log(
            1.0001
        )
        slopes = np.array([slope, np.ones_like(f)])
        weighted = slopes * (power**2 if self.method == "ols" else 1)
        response = np.linalg.solve(weighted @ slopes.T, weighted)
        excess = (n + 3) / (n + 1) if self.method in ("closed_form", "wls_theory") else 1
        if self.method == "wls_experiment":
            excess = n**2 * (n - 1) / ((n - 2) * (n - 3) * (n - 4)) if n > 4 else np.nan
        return np.sqrt(excess / n * np.sum(response**2, axis=1))


@dataclass(frozen=True)
class Laboratory:
    pool: Executor
    runs: int

    def sweep(self, base: Experiment, name: str, values: list) -> tuple[np.ndarray, np.ndarray]:
        """Ratios to the truth, shaped (values, runs, 2), and the theory's errors."""
        experiments = [replace(base, **{name: value}) for value in values]
        ratios = [
            list(self.pool.map(e.ratios, range(self.runs), chunksize=10)) for e in experiments
        ]
        return np.array(ratios), np.array([e.theory() for e in experiments])


def _bias(axes: plt.Axes, lab: Laboratory) -> None:
    counts, dense = [4, 8, 16, 32, 64], np.geomspace(4, 64)
    laws = {
        "wls_experiment": -2 / dense,
        "wls_theory": 1 / dense,
        "irls": 0 * dense,
        "ols": 0 * dense,
    }
    for method, law in laws.items():
        ratios, _ = lab.sweep(Experiment(method, bias_correction=False), "n", counts)
        mean = 100 * (np.nanmean(ratios[:, :, 1], axis=1) - 1)
        axes.semilogx(
            counts, mean, "x" if method == "ols" else "o", c=COLOURS[method], label=method
        )
        axes.plot(dense, 100 * law, c=COLOURS[method], lw=1)
    axes.set(
        xlabel="spectra averaged, n", ylabel="bias of D (%)", title="Least squares, uncorrected"
    )


def _schemes(axes: plt.Axes, lab: Laboratory, name: str, values: list, label: str) -> None:
    for method in ("wls_experiment", "wls_theory", "ols"):
        usable = [v for v in values if name != "n" or method != "wls_experiment" or v > 4]
        ratios, theory = lab.sweep(Experiment(method), name, usable)
        scatter = 100 * np.nanstd(ratios[:, :, 1], axis=1)
        axes.loglog(usable, scatter, "o", c=COLOURS[method], label=method)
        axes.plot(usable, 100 * theory[:, 1], c=COLOURS[method], lw=1)
    axes.set(xlabel=label, ylabel="scatter of D (%)", title="Least squares, corrected")


def _closed_form(axes: plt.Axes, lab: Laboratory, name: str, values: list, label: str) -> None:
    ratios, theory = lab.sweep(Experiment(), name, values)
    for column, parameter in enumerate(("fc", "D")):
        scatter = 100 * np.nanstd(ratios[:, :, column], axis=1)
        axes.loglog(values, scatter, "o", c=COLOURS[parameter], label=parameter)
        axes.plot(values, 100 * theory[:, column], c=COLOURS[parameter], lw=1)
    axes.set(xlabel=label, ylabel="scatter (%)", title="Closed form")


def _statistics(lab: Laboratory) -> plt.Figure:
    figure, grid = plt.subplots(2, 3, figsize=(12, 7), layout="constrained")
    _bias(grid[0, 0], lab)
    _schemes(grid[0, 1], lab, "n", [2, 4, 8, 16, 32, 64], "spectra averaged, n")
    _schemes(grid[0, 2], lab, "top_hz", [512, 1024, 2048, 4096, 8192], "cut-off (Hz)")
    _closed_form(grid[1, 0], lab, "n", [1, 2, 4, 8, 16, 32], "spectra averaged, n")
    _closed_form(grid[1, 1], lab, "samples", [2**k for k in range(14, 21)], "samples, N")
    _closed_form(grid[1, 2], lab, "rate", [1500, 2000, 4000, 8000, 16e3, 64e3], "sample rate (Hz)")
    for axes in grid.flat:
        axes.legend(frameon=False)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if axis is axes.yaxis else (1, 3)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
    figure.suptitle(f"Points: {lab.runs} simulations each. Lines: theory.")
    return figure


def _example(column: np.ndarray, samples: np.ndarray, rate: float, truth: list, **chosen) -> None:
    length = len(samples) // 16
    f = np.fft.rfftfreq(length, 1 / rate)[2:-1]
    power = np.mean(np.abs(np.fft.rfft(samples.reshape(16, -1))) ** 2, axis=0)[2:-1]
    power *= 2 / (length * rate)

    def curve(values: list) -> np.ndarray:
        return (
            AliasedLorentzian(f, rate).spectrum(*values)
            if len(values) == 2
            else oscillator(f, *values)
        )

    column[0].loglog(f, power, c="#cccccc", lw=0.4, label="mean of 16 spectra")
    column[0].plot(f, curve(truth), "k", lw=2.5, label="truth")
    for method, style in (
        ("ml", "-"),
        ("closed_form", "--"),
        ("wls_experiment", "-"),
        ("wls_theory", ":"),
    ):
        fit = livecal.fit(
            samples,
            rate,
            method=method,
            segment_length=length,
            bias_correction=False,
            **PAPER,
            **chosen,
        )
        fitted = curve([found.value for found in fit.params.values()])
        column[0].plot(f, fitted, style, c=COLOURS[method], lw=1.2, label=method)
        column[1].semilogx(f, 100 * (fitted / curve(truth) - 1), style, c=COLOURS[method])
    column[1].axhline(0, c="k", lw=0.6)
    column[0].set(ylabel="density (µm²/Hz)", title=chosen["model"].capitalize())
    column[1].set(
        xlabel="frequency (Hz)", ylabel="fit over truth − 1 (%)", xlim=(f[-1] / 300, f[-1])
    )


def _examples() -> plt.Figure:
    figure, grid = plt.subplots(2, 2, figsize=(12, 6), sharex="col", layout="constrained")
    bead = simulate(2**18, 16_384, 1, fc_hz=FC, diffusion=D)
    _example(grid[:, 0], bead, 16_384, [FC, D], model="bead")
    q = 15e3 * math.sqrt(6169e-12)
    lever = simulate(2**19, 65_536, 1, f0_hz=15e3, q=q, diffusion=1e-3)
    _example(grid[:, 1], lever, 65_536, [15e3, q, 1e-3], model="cantilever", fit_range_hz=(0, 20e3))
    grid[0, 0].legend(frameon=False)
    return figure


@click.command(help=__doc__)
@click.option("--runs", default=200)
@click.option("--into", type=Path, default=Path("docs/images"))
def main(runs: int, into: Path) -> None:
    plt.switch_backend("agg")
    _examples().savefig(into / "paper-examples.png", dpi=90)
    with ProcessPoolExecutor() as pool:
        _statistics(Laboratory(pool, runs)).savefig(into / "paper-statistics.png", dpi=90)


if __name__ == "__main__":
    main()
