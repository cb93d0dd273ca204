"""Spectra made elsewhere: what is refused, and how their averaging is judged."""

import numpy as np
import pytest
from scipy.signal import welch

import livecal
from tests.estimation.helpers import (
    RATE,
    assert_right,
    averaged_periodogram,
    bead,
    codes,
)

F, POWER, N = averaged_periodogram(bead(20), RATE, 16_384)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((F, POWER[1:], N), "must match"),
        ((F - 5000, POWER, N), "one-sided"),
        ((F, 10 * np.log10(POWER), N), "decibels"),
        ((F, POWER, 0), "n_spectra"),
        ((F, POWER, N, RATE / 2), "half of sample_rate_hz"),
        ((F[:50], POWER[:50]), "n_spectra is needed"),
        ((F[:5], POWER[:5], N), "8 usable points"),
    ],
)
def test_spectra_are_refused(arguments, words):
    with pytest.raises(livecal.InputError, match=words):
        livecal.fit_spectrum(*arguments, model="bead")


@pytest.mark.parametrize("stated", [None, 10 * N])
def test_a_missing_or_overstated_count_comes_from_the_scatter(stated):
    honest = livecal.fit_spectrum(F, POWER, N, RATE, model="bead")
    result = livecal.fit_spectrum(F, POWER, stated, RATE, model="bead")
    assert (codes(honest), codes(result)) == ([], ["n_spectra_estimated"])
    assert result.params["fc"].sigma == pytest.approx(honest.params["fc"].sigma, rel=0.05)


def test_a_taper_in_a_spectrum_made_elsewhere_is_allowed_for():
    samples = bead(20)
    own = livecal.fit(samples, RATE, model="bead", segment_length=8192)
    result = livecal.fit_spectrum(
        *welch(samples, RATE, nperseg=8192), own.n_spectra, RATE, model="bead"
    )
    assert_right(result, fc=500, D=1)
    assert "correlated_bins" in codes(result)
    assert result.params["fc"].sigma == pytest.approx(own.params["fc"].sigma, rel=0.08)
