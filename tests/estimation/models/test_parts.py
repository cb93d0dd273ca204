"""Each part of a model: its formula against independent values, and its limits."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import livecal
from livecal.estimation.models.parts.aliasing import Aliasing
from livecal.estimation.models.parts.blur import Blur
from livecal.estimation.models.parts.diode import diode_gain
from livecal.estimation.models.parts.lowpass import Lowpass
from livecal.estimation.spectrum.groups import Quadrature
from livecal.physics import spectra
from livecal_drivers.simulated import simulate
from tests.estimation.helpers import (
    assert_flagged,
    assert_right,
    bead,
    exact,
    fit,
)
from tests.physics.helpers import at, close


def images(f, rate, pairs):
    return Aliasing(rate).folded(Quadrature(f[None, :], np.ones((1, len(f)))), pairs)


def fold(spectrum, f, rate, pairs=4):
    rule = images(f, rate, pairs)
    return (rule.weights * spectrum(rule.f)).sum(axis=0)


def test_filters():
    assert diode_gain(at(1e4), 8e3, 0.3**2) == close(0.4451220)
    assert Blur(2e-3).gain(at(100)) == close(0.8751402)
    assert Lowpass(1e3, 2).gain(at(1e3, 2e3)) == close([1 / 2, 1 / 17])


@pytest.mark.parametrize("fc", [5, 500, 2500])
def test_folding_matches_the_exact_aliased_lorentzian(fc):
    f = np.linspace(1, 5000, 50)
    folded = fold(lambda x: spectra.lorentzian(x, fc, 1), f, 1e4)
    assert folded == close(spectra.AliasedLorentzian(f, 1e4).spectrum(fc, 1))


def test_folding_cut_off_at_ten_pairs():
    def first_images(f):
        return images(at(f), 1e4, pairs=10).f[:21]

    assert spectra.lorentzian(first_images(1000), 500, 1).sum() == close(8.425826e-8)
    f = first_images(4000)
    filtered = spectra.lorentzian(f, 500, 1) * diode_gain(f, 8e3, 0.09)
    assert filtered.sum() == close(7.362488e-9)


def test_blurred_and_folded_lorentzian():
    def blurred(f):
        return spectra.lorentzian(f, 50, 1) * Blur(2e-3).gain(f)

    assert fold(blurred, at(100), 500, pairs=24) == close(7.137051e-6)
    variance = quad(lambda f: fold(blurred, at(f), 500, pairs=24)[0], 0, 250)[0]
    assert variance * 2 * math.pi * 50 == close(0.8197219)


@pytest.mark.parametrize("q", [0.3, 1.18, 40])
def test_folded_oscillator_is_the_papers_aliased_cantilever(q):
    """Nørrelykke & Flyvbjerg (2010), appendix B, doubled to make it one-sided."""
    f0, rate, f = 15e3, 65_536, np.linspace(100, 32_000, 60)
    half_damping = math.pi * f0 / q
    split = np.sqrt(complex(half_damping**2 - (2 * math.pi * f0) ** 2))
    decay = np.array([half_damping + split, half_damping - split])
    c = np.exp(-decay / rate)
    strength = 2 * (decay.sum() / (decay[0] - decay[1])) ** 2
    cosine = np.cos(2 * math.pi * f / rate)

    def variance(i, j):
        return strength * (1 - c[i] * c[j]) / (decay[i] + decay[j])

    def alpha(i, j):
        return 1 + c[i] * c[j] - (c[i] + c[j]) * cosine

    top = variance(0, 0) * alpha(1, 1) + variance(1, 1) * alpha(0, 0)
    paper = (top - 2 * variance(0, 1) * alpha(0, 1)) / (alpha(0, 0) * alpha(1, 1)) / rate
    folded = fold(lambda x: spectra.oscillator(x, f0, q, 1), f, rate)
    assert folded == close(2 * paper.real, rel=3e-5)


def test_liquid_damping():
    """The area is 1, so D is 2 pi f0 Q."""
    diffusion = 2 * math.pi * 1e4 * 2
    spectrum = spectra.oscillator_in_liquid(at(1e3, 1e4, 2e4), 1e4, 2, diffusion, 0.6)
    assert spectrum == close([1.938910e-5, 1.273240e-4, 4.635420e-6])
    area = quad(lambda x: spectra.oscillator_in_liquid(x * 1e4, 1e4, 2, diffusion, 0.6), 0, np.inf)
    assert 1e4 * area[0] == close(1)
    plain = spectra.oscillator(at(7e3), 1e4, 2, 1)
    assert spectra.oscillator_in_liquid(at(7e3), 1e4, 2, 1, 0) == close(plain)


def test_a_stated_highpass_is_modelled():
    samples = bead(fc_hz=100, highpass_hz=20)
    assert_right(fit(samples, highpass_hz=20, auto_model=False), fc=100, D=1)
    assert fit(samples, auto_model=False).status != "ok"


def test_a_large_bead_without_hydrodynamics_is_flagged():
    samples = bead(3, hydrodynamics=True, bead_diameter_um=4.4, diode_hz=6e3, diode_alpha=0.5)
    chosen = {"bead_diameter_um": 4.4, "temperature_c": 22, "diode": "fit"}
    assert_flagged(fit(samples, hydrodynamics=False, **chosen), "needs_hydrodynamics")
    assert_right(fit(samples, hydrodynamics=True, **chosen), fc=500, D=1)


def test_a_corner_near_the_diodes_is_flagged_unless_the_diode_is_known():
    diode = {"diode_hz": 8000, "diode_alpha": 0.3}
    samples = simulate(2**21, 1e5, 1, fc_hz=4000, **diode)
    assert_flagged(livecal.fit(samples, 1e5, model="bead", diode="fit"), "fc_near_diode")
    assert_right(livecal.fit(samples, 1e5, model="bead", diode="fixed", **diode), fc=4000, D=1)


def test_hydrodynamics_too_near_the_wall_is_flagged():
    chosen = {"hydrodynamics": True, "bead_diameter_um": 1, "wall_distance_um": 0.6}
    assert_flagged(exact([500, 1.0], model="bead", **chosen), "outside_validity")


def test_a_part_needs_only_its_own_file(tmp_path):
    (tmp_path / "halving.py").write_text(
        "from livecal.estimation.models.part import Filter\n"
        "class Halving(Filter):\n"
        "    stated = classmethod(lambda cls, settings, rate: cls())\n"
        "    def gain(self, f): return 0 * f + 0.5\n"
    )
    script = f"""
from livecal.estimation.models import parts
parts.__path__.append({str(tmp_path)!r})
import livecal, numpy as np
f = np.arange(1.0, 5000)
psd = 1 / np.pi**2 / (500**2 + f**2)
print(livecal.fit_spectrum(f, psd, 1e4, model="bead").params["D"].value)
"""
    printed = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    assert float(printed.stdout) == close(2, rel=1e-3)
