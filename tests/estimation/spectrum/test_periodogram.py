"""Single precision is used only where it costs no accuracy."""

import numpy as np
import pytest

from livecal.estimation.spectrum.periodogram import in_double, in_single
from livecal.estimation.spectrum.windows import make_window
from tests.estimation.helpers import (
    bead,
    calibrated,
)


@pytest.mark.parametrize("length", [8192, 512 * 23])
def test_single_precision_periodogram_matches_double(length):
    samples, taper = bead(1)[:length] + 1e4, make_window("hann", length).taper
    exact = in_double(samples, 1e4, taper)[:-1]
    assert np.sqrt(in_single(samples, 1e4)) == pytest.approx(np.sqrt(exact), abs=1e-5)


def test_a_full_scale_line_over_a_24_bit_signal_costs_no_accuracy():
    samples = bead()
    line = 2**22 * samples.std() * np.sin(2 * np.pi * 4096 / 8192 / 2 * np.arange(len(samples)))
    chosen = {"exclude_hz": [(4900, 5100)], "auto_exclude": False}
    with_line, without = (calibrated(x, **chosen).result() for x in (samples + line, samples))
    assert with_line.params["D"].value == pytest.approx(without.params["D"].value, rel=1e-5)
