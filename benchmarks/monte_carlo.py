"""Repeats a regime, and compares the quoted errors with the real ones."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

import livecal
from benchmarks.regimes import Regime
from livecal.estimation.models.curve import curve_at
from livecal.estimation.models.model import Model

ONE_SIGMA = 0.6827
LEAST_OK = 0.97
MOST_MEAN_Z = 0.15


@dataclass(frozen=True)
class Tally:
    regime: Regime
    runs: int
    ok: int
    codes: Counter
    z: dict[str, np.ndarray]  # of the runs that said ok
    scatter: dict[str, float]  # over the Cramér-Rao bound
    shape_p: np.ndarray

    @property
    def coverage(self) -> dict[str, float]:
        return {name: float(np.mean(np.abs(z) < 1)) for name, z in self.z.items()}

    @property
    def mean_z(self) -> dict[str, float]:
        return {name: float(np.mean(z)) for name, z in self.z.items()}

    def misses(self, chance: float = 1e-3) -> list[str]:
        """Targets missed by more than sampling error explains, at this chance for each."""
        found = []
        if binom.cdf(self.ok, self.runs, LEAST_OK) < chance:
            found.append(f"only {self.ok} of {self.runs} ok: {dict(self.codes)}")
        for name, z in self.z.items():
            low, high = binom.interval(1 - chance, len(z), ONE_SIGMA)
            if not low <= np.sum(np.abs(z) < 1) <= high:
                found.append(f"{name} coverage {self.coverage[name]:.2f}")
            if abs(z.mean()) > max(MOST_MEAN_Z, 3.3 / math.sqrt(len(z))):
                found.append(f"{name} mean z {z.mean():+.2f}")
        return found


def tally(regime: Regime, results: list[livecal.Result]) -> Tally:
    good = [result for result in results if result.status == "ok"]
    codes = Counter(w.code for r in results if r.status != "ok" for w in r.warnings[:1])
    z, scatter = {}, {}
    # The bound is that of one spectrum with everything else known.
    bounds = _cramer_rao(regime, good) if good and type(regime) is Regime else {}
    for name, truth in regime.truth.items():
        found = [result.params[name] for result in good if name in result.params]
        if found:
            z[name] = np.array(
                [(p.value - truth) / math.hypot(p.sigma, p.systematic or 0) for p in found]
            )
        if name in bounds:
            scatter[name] = float(np.std([p.value for p in found], ddof=1) / bounds[name])
    shape_p = np.array([r.goodness["shape_p"] for r in results if getattr(r, "goodness", None)])
    return Tally(regime, len(results), len(good), codes, z, scatter, shape_p)


def _cramer_rao(regime: Regime, results: list[livecal.Result]) -> dict[str, float]:
    """For all the samples, untapered, over the range that was fitted (Whittle's information)."""
    settings = results[0].settings
    if settings.memory_s or any(r.masked_hz for r in results[:3]) or "nan_rate" in regime.signal:
        return {}
    floor = np.mean(["noise_floor" in result.params for result in results]) > 0.5
    model = Model(settings, regime.rate).variant(noise_floor=bool(floor))
    truth = {"noise_floor": regime.signal.get("noise_floor", 0), **regime.truth}
    if "D" not in truth:
        return {}
    truth["alpha_squared"] = truth.get("diode_alpha", 0) ** 2
    low, high = np.median([result.fit_range_hz for result in results], axis=0)
    half_bin = regime.rate / regime.length / 2
    edges = np.linspace(low - half_bin, high + half_bin, 20_001)
    curve = curve_at(model, (edges[1:] + edges[:-1]) / 2)
    _, slopes = curve.linearised(np.array([truth[name] for name in model.names]))
    slopes /= (sizes := np.linalg.norm(slopes, axis=1))[:, None]
    values = (edges[1] - edges[0]) * regime.samples / regime.rate
    bounds = np.sqrt(np.linalg.inv(slopes @ slopes.T * values).diagonal()) / sizes
    return dict(zip(model.names[: model.main], bounds, strict=False))
