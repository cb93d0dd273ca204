"""The fundamental is told from spurs, aliases and higher modes, or the candidates are listed."""

import re

import numpy as np
import pytest

import livecal
from livecal.estimation.models.model import KINDS
from livecal.estimation.spectrum.imported import imported_spectrum
from tests.estimation.helpers import KT, assert_flagged, assert_right, codes

RATE, SPECTRA = 500e3, 100
F = np.arange(2, 8192) * RATE / 16384
F0, Q = 75e3, 150
VARIANCE = 0.9707 * KT / 2 * 1e18  # nm², for 2 N/m
SIZE = {"length_um": 225, "width_um": 30}  # for which Sader's method gives about that too


def peak(hz, q, share):
    """A point-sampled oscillator with that share of the fundamental's power."""
    u = (F + RATE * np.arange(-4, 5)[:, None]) / hz
    return (share * VARIANCE * 2 / (np.pi * hz * q) / ((1 - u * u) ** 2 + (u / q) ** 2)).sum(0)


def measured(*others, f0=F0, q=Q, seed=1):
    psd = peak(f0, q, 1) + sum(others) + 0.05 * VARIANCE / RATE
    return psd * np.random.default_rng(seed).gamma(SPECTRA, 1 / SPECTRA, len(F))


def fit(psd, **chosen):
    chosen = {"model": "cantilever", "signal_unit": "nm", "temperature_c": 25, **chosen}
    return livecal.fit_spectrum(F, psd, SPECTRA, RATE, **chosen)


def select(psd, **chosen):
    settings = livecal.Settings.parse({"model": "cantilever", "signal_unit": "nm", **chosen})
    spectrum, _ = imported_spectrum(F, psd, SPECTRA, RATE, settings)
    return KINDS["cantilever"].select(spectrum, settings, [])


def advised_ranges(result):
    found = re.findall(r"fit_range_hz = \[(\S+), (\S+)\]", result.warnings[0].message)
    return [(float(low), float(high)) for low, high in found]


SECOND_BELOW = peak(470e3, 450, 0.3)  # shows at 30 kHz
OTHERS = {
    "second mode folded below": SECOND_BELOW,
    "second mode folded to a fifth of f0": peak(485e3, 450, 0.2),
    "second mode folded just below": peak(431e3, 400, 0.3),
    "second mode folded just above": peak(419e3, 400, 0.3),
    "second and third modes folded": SECOND_BELOW + peak(1290e3, 800, 0.1),
    "torsional mode": peak(690e3, 700, 0.08),
    "narrow spur below": peak(21e3, 150, 0.08),
    "broad spur below": peak(7e3, 4, 0.08),
    "broad spur above": peak(160e3, 20, 0.08),
    "strong vibration of the room": peak(200, 2, 10),
    "wandering tone": 0.5 * VARIANCE * np.exp(-(((F - 22e3) / 200) ** 2) / 2) / 500,
}


@pytest.mark.parametrize("other", OTHERS)
def test_the_fundamental_is_told_from_another_peak(other):
    selection = select(measured(OTHERS[other]))
    assert selection.peak.centre_hz == pytest.approx(F0, rel=0.002)
    assert selection.findings == []
    assert selection.neighbours


@pytest.mark.parametrize(
    ("f0", "q", "second"), [(30e3, 60, (130e3, 500, 1.4)), (15e3, 2, (155e3, 7, 0.3))]
)
def test_a_strong_or_distant_second_mode_is_known_for_one(f0, q, second):
    selection = select(measured(peak(*second), f0=f0, q=q), aliasing=False)
    assert selection.peak.centre_hz == pytest.approx(f0, rel=0.15)
    assert selection.findings == []


def test_without_auto_model_the_lowest_strong_peak_is_taken():
    selection = select(measured(SECOND_BELOW), auto_model=False)
    assert selection.peak.centre_hz == pytest.approx(30e3, rel=0.002)
    assert selection.neighbours == ()


def test_a_neighbour_is_measured():
    (neighbour,) = select(measured(SECOND_BELOW)).neighbours
    assert neighbour.centre_hz == pytest.approx(30e3, rel=0.002)
    assert neighbour.width_hz == pytest.approx(470e3 / 450, rel=0.2)
    assert neighbour.area == pytest.approx(0.3 * VARIANCE, rel=0.2)


@pytest.mark.parametrize("share", [0.5, 3])
def test_rival_peaks_are_listed_until_a_range_or_the_levers_size_decides(share):
    psd = measured(peak(7e3, 50, share))
    result = fit(psd)
    assert_flagged(result, "ambiguous_resonance")
    low, high = sorted(advised_ranges(result))
    assert low[0] < 7e3 < low[1] < high[0] < F0 < high[1]
    assert_right(fit(psd, fit_range_hz=high, noise_floor=True), f0=F0, Q=Q, stiffness=2)
    assert_right(fit(psd, **SIZE), f0=F0, Q=Q, stiffness=2)


def test_a_range_around_an_alias_is_not_ok_and_names_the_right_one():
    psd = measured(SECOND_BELOW)
    result = fit(psd, fit_range_hz=(27e3, 33e3))
    assert_flagged(result, "ambiguous_resonance")
    (band,) = advised_ranges(result)
    assert_right(fit(psd, fit_range_hz=band, noise_floor=True), f0=F0, Q=Q, stiffness=2)


def test_a_higher_mode_may_be_fitted_on_purpose_but_needs_its_own_factor():
    psd, band = measured(peak(188e3, 200, 0.2), f0=30e3, q=70), (180e3, 196e3)
    assert "ambiguous_resonance" in codes(fit(psd, fit_range_hz=band))
    assert "ambiguous_resonance" not in codes(fit(psd, fit_range_hz=band, mode_factor=0.25))
    assert "ambiguous_resonance" not in codes(fit(psd, fit_range_hz=band, signal_unit="V"))


def test_in_a_range_with_several_peaks_the_others_are_masked():
    selection = select(measured(peak(130e3, 500, 1.4), f0=30e3, q=60), fit_range_hz=(1e4, 2e5))
    assert selection.peak.centre_hz == pytest.approx(30e3, rel=0.002)
    assert any(F[start] < 130e3 < F[stop] for start, stop in selection.masked)
    assert selection.background_span == selection.span
