"""A model's slopes, the folding of its groups, and the reuse of another curve's work."""

import numpy as np
import pytest

import livecal
from livecal.estimation.fitting.fit import LinearFit
from livecal.estimation.fitting.likelihood import minimise
from livecal.estimation.models.curve import Curve, curve_at
from livecal.estimation.models.model import Model
from livecal.estimation.models.parts.bump import Bump
from livecal.estimation.models.parts.diode import TYPICAL_DIODE
from livecal.estimation.models.parts.hydrodynamics import UnsizedHydrodynamics
from livecal.estimation.models.parts.slow_noise import Drift, Flicker
from livecal.estimation.models.parts.smooth_gain import SmoothGain
from livecal.estimation.spectrum.averaged import Counts, Spectrum
from livecal.estimation.spectrum.groups import Groups, edges

RATE = 50_000
SPECTRUM = Spectrum(np.arange(2, 8192) * RATE / 16384, np.ones(8190), 1, Counts(1, 1), None, RATE)
GROUPS = Groups(SPECTRUM, edges(SPECTRUM, (0, 8190), None, 0.1, 1), [])
VALUES = {"fc": 500, "f0": 6000, "Q": 3, "D": 2, "diode_hz": 9000, "alpha_squared": 0.2}
VALUES |= {"noise_floor": 1e-10, "flicker": 1e-6, "gain_0": -0.7, "gain_1": 0.4}


def model(*added, **settings):
    return Model(livecal.Settings.parse({"model": "bead", **settings}), RATE, added)


MODELS = {
    "diode, aliased": model(diode="fit", hydrodynamics=True, bead_diameter_um=2, noise_floor=True),
    "general": model(
        UnsizedHydrodynamics(),
        SmoothGain((5, 1e4), 5e3, 12e3, 1e6),
        Bump(200, 3, 1e-7),
        Flicker(),
        Drift(),
        aliasing=False,
    ),
    "camera": model(exposure_s=0.9 / RATE),
    "lever, aliased": model(model="cantilever", aliasing=True, lowpass_hz=3e4),
}


@pytest.mark.parametrize("name", MODELS)
def test_slopes_are_those_of_the_whole_curve(name):
    curve, theta = Curve(MODELS[name], GROUPS.quadrature()), MODELS[name].vector(VALUES)
    value, slopes = curve.linearised(theta)
    assert value == pytest.approx(curve(theta), rel=1e-12)
    for row, size, direction in zip(slopes, theta, np.eye(len(theta)), strict=True):
        step = 1e-4 * min(abs(size) or np.inf, 1 / np.abs(row).max())
        expected = np.log(curve(theta + step * direction) / curve(theta - step * direction))
        assert 2 * step * row == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("name", MODELS)
def test_a_group_gets_the_mean_of_its_bins(name):
    theta = MODELS[name].vector(VALUES)
    by_bins = GROUPS.totals(curve_at(MODELS[name], SPECTRUM.f)(theta)) / GROUPS.width
    grouped = Curve(MODELS[name], GROUPS.quadrature())(theta)
    smooth = GROUPS.f < 9e3 if name == "general" else slice(None)  # its gain has a kink at the top
    assert grouped[smooth] == pytest.approx(by_bins[smooth], rel=3e-4)


@pytest.mark.parametrize("name", MODELS)
def test_reusing_a_curve_changes_no_value(name):
    own, quadrature = MODELS[name], GROUPS.quadrature()
    for other in (
        own.variant(TYPICAL_DIODE),
        own.variant(aliasing=not own.settings.aliased),
        own.variant(bead_diameter_um=4.0),
    ):
        theta = other.vector(VALUES)
        reused = Curve(other, quadrature, like=Curve(own, quadrature))
        assert reused(theta).tolist() == Curve(other, quadrature)(theta).tolist()


def test_one_step_gives_the_full_fit_nearby_and_nothing_far_away():
    own, n = MODELS["diode, aliased"], 200
    curve, theta = Curve(own, GROUPS.quadrature()), own.vector(VALUES)
    noise = np.random.default_rng(1).gamma(n * GROUPS.width) / (n * GROUPS.width)
    data, linear = curve(theta) * noise, LinearFit(GROUPS, curve, theta, n)
    step, (full, _) = linear.refitted(data, n), minimise(curve, data, n * GROUPS.width, theta)
    assert np.abs((step.theta - full.theta) / full.sigma).max() < 0.1
    assert step.sigma == pytest.approx(full.sigma, rel=0.03)
    assert linear.refitted(curve(own.vector(VALUES | {"fc": 650})), n) is None
