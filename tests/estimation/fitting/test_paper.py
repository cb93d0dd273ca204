"""With the paper's settings, results equal the formulas of Nørrelykke & Flyvbjerg (2010).

The formulas are written out here in the paper's own variables, on its two-sided spectra.
"""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

import livecal
from livecal_drivers.simulated import simulate
from tests.estimation.helpers import assert_right, averaged_periodogram, codes

TRAP = {"fc_hz": 500, "diffusion": 0.46}
LEVER = {"f0_hz": 15e3, "q": 15e3 * math.sqrt(6169e-12), "diffusion": 1e-3}
PAPER = {"window": "rectangular", "auto_exclude": False}


def by_the_paper(basis, one_sided, n, parameters):
    """Values, sigmas (through a numerical Jacobian) and backing."""
    power = one_sided / 2
    s2 = (basis * power**2) @ basis.T
    v = (1 + 1 / n) * np.linalg.solve(s2, basis @ power)
    covariance = (n + 3) / n**2 * np.linalg.inv(s2)
    jacobian = np.array([parameters(v + 1e-30j * v * e).imag / 1e-30 for e in np.eye(len(v))]).T / v
    count = len(power)
    backing = math.erfc(abs(power @ (v @ basis) - count) * math.sqrt(n / (2 * count)))
    return parameters(v), np.sqrt(np.diag(jacobian @ covariance @ jacobian.T)), backing


def assert_equal(result, expected):
    values, sigmas, backing = expected
    assert result.method == "closed_form"
    assert [p.value for p in result.params.values()] == pytest.approx(values, rel=1e-9)
    assert [p.sigma for p in result.params.values()] == pytest.approx(sigmas, rel=1e-8)
    assert result.goodness["backing"] == pytest.approx(backing, rel=1e-6)


@pytest.fixture(scope="module")
def trap():
    return simulate(262_144, 16_384, 1, **TRAP)


def test_first_example_the_aliased_lorentzian(trap):
    f, power, n = averaged_periodogram(trap, 16_384, 16_384)

    def parameters(v):
        u = np.arccosh(-v[0] / v[1])
        return np.array([16_384 * u / (2 * np.pi), 16_384**2 * u / (v[0] * np.tanh(u))])

    expected = by_the_paper(np.array([f**0, np.cos(2 * np.pi * f / 16_384)]), power, n, parameters)
    result = livecal.fit(trap, 16_384, model="bead", segment_length=16_384, **PAPER)
    assert_equal(result, expected)
    assert_right(result, fc=500, D=0.46)
    assert result.n_spectra == 16
    assert_equal(livecal.fit_spectrum(f, power, n, sample_rate_hz=16_384, model="bead"), expected)


def test_the_plain_lorentzian_with_a_range_and_an_excluded_band():
    samples = simulate(262_144, 16_384, 1, aliasing=False, **TRAP)
    f, power, n = averaged_periodogram(samples, 16_384, 16_384)
    kept = (f >= 100) & (f <= 3000) & ~((f >= 990) & (f <= 1010))
    expected = by_the_paper(
        np.array([f[kept] ** 0, f[kept] ** 2]),
        power[kept],
        n,
        lambda v: np.array([np.sqrt(v[0] / v[1]), 2 * np.pi**2 / v[1]]),
    )
    chosen = {"aliasing": False, "fit_range_hz": (100, 3000), "exclude_hz": [(990, 1010)]}
    result = livecal.fit(samples, 16_384, model="bead", segment_length=16_384, **PAPER, **chosen)
    assert_equal(result, expected)


def test_second_example_the_cantilever():
    samples = simulate(8 * 65_536, 65_536, 1, aliasing=False, **LEVER)
    f, power, n = averaged_periodogram(samples, 65_536, 32_768)
    x = (f[f <= 20e3] / 1e4) ** 2

    def parameters(v):
        a, b, c = v / [1, 1e8, 1e16]
        f0, damping = (a / c) ** 0.25, b + 2 * np.sqrt(a * c)
        return np.array([f0, f0 * np.sqrt(c / damping), 2 * np.pi**2 / damping])

    expected = by_the_paper(np.array([x**0, x, x**2]), power[f <= 20e3], n, parameters)
    chosen = {"model": "cantilever", "segment_length": 32_768, "fit_range_hz": (0, 20e3)}
    result = livecal.fit(samples, 65_536, **chosen, **PAPER)
    assert_equal(result, expected)
    assert_right(result, f0=15e3, Q=LEVER["q"], D=1e-3)


def test_the_second_example_as_point_sampled_needs_the_aliased_spectrum():
    samples = simulate(8 * 65_536, 65_536, 1, **LEVER)
    result = livecal.fit(samples, 65_536, model="cantilever", aliasing=True)
    assert result.method == "ml"
    assert_right(result, f0=15e3, Q=LEVER["q"], D=1e-3)


def test_ml_finds_the_minimum_of_the_papers_cost_function(trap):
    f, power, n = averaged_periodogram(trap, 16_384, 16_384)

    def cost(logs):
        u = 2 * np.pi * np.exp(logs[0]) / 16_384
        curve = 2 * np.exp(logs[1]) / 16_384**2 / u * np.sinh(u)
        curve /= np.cosh(u) - np.cos(2 * np.pi * f / 16_384)
        return np.sum(power / curve + np.log(curve))

    options = {"xatol": 1e-7, "fatol": 1e-9}
    best = np.exp(minimize(cost, np.log([500, 0.46]), method="Nelder-Mead", options=options).x)
    result = livecal.fit_spectrum(f, power, n, sample_rate_hz=16_384, model="bead", method="ml")
    for found, expected in zip(result.params.values(), best, strict=True):
        assert abs(found.value - expected) < 0.1 * found.sigma


@pytest.mark.parametrize(
    ("method", "bias"),
    [("wls_experiment", 14 / 16), ("wls_theory", 17 / 16), ("irls", 1), ("ols", 1)],
)
def test_least_squares_bias_and_its_removal(trap, method, bias):
    chosen = {"model": "bead", "method": method, "segment_length": 16_384, **PAPER}
    raw = livecal.fit(trap, 16_384, bias_correction=False, **chosen)
    corrected = livecal.fit(trap, 16_384, **chosen)
    assert_right(corrected, fc=500, D=0.46)
    assert raw.params["fc"].value == corrected.params["fc"].value
    assert raw.params["D"].value == pytest.approx(bias * corrected.params["D"].value)
    elsewhere = livecal.correct_diffusion(raw.params["D"].value, 16, method)
    assert elsewhere == pytest.approx(corrected.params["D"].value)
    assert ("estimator_bias" in codes(raw)) == (bias != 1) == (raw.status != "ok")


@pytest.mark.parametrize(("spectra", "status"), [(2, "failed"), (4, "unreliable"), (8, "ok")])
def test_experimental_weights_need_enough_spectra(trap, spectra, status):
    chosen = {"model": "bead", "method": "wls_experiment", "segment_length": 16_384, **PAPER}
    result = livecal.fit(trap[: spectra * 16_384], 16_384, **chosen)
    assert result.status == status
    assert ("too_few_spectra" in codes(result)) == (status != "ok")


def test_correct_diffusion_refuses_and_warns():
    with pytest.raises(livecal.InputError, match="more than 2"):
        livecal.correct_diffusion(1.0, 2, "wls_experiment")
    with pytest.raises(livecal.InputError, match="wls_theory"):
        livecal.correct_diffusion(1.0, 8, "ml")
    with pytest.warns(UserWarning, match="4 spectra or fewer"):
        assert livecal.correct_diffusion(1.0, 4, "wls_experiment") == 2


@pytest.mark.parametrize("q", [0.4, 3, 30_000])
@pytest.mark.parametrize("size", [1e-25, 1, 1e12])
def test_closed_form_keeps_its_precision_at_any_q_and_size(q, size):
    f0 = 70e3
    f = np.linspace(f0 * max(1 - 300 / q, 0.01), f0 * min(1 + 3000 / q, 3), 100_000)
    power = size / np.pi**2 / ((q / f0) ** 2 * (f0**2 - f**2) ** 2 + f**2)
    result = livecal.fit_spectrum(f, power, 1e12, model="cantilever", fit_range_hz=(f[0], f[-1]))
    values = [p.value for p in result.params.values()]
    assert values == pytest.approx([f0, q, size], rel=1e-7, abs=0)
