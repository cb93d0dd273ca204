"""Values rounded to their error bars, and settings in words."""

import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livecal.text import format_measurement, format_settings
from tests.strategies import quick


@quick
@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1e9))
def test_rounding_keeps_two_figures_of_the_error_bar(value, sigma):
    shown = re.fullmatch(r"\(?(\S+) ± ([\d.]+)(?:\)(e\S+))?", format_measurement(value, sigma))
    shown_value, shown_sigma = (float(shown[n] + (shown[3] or "")) for n in (1, 2))
    assert shown_sigma == pytest.approx(sigma, rel=0.051)
    assert abs(shown_value - value) <= 0.051 * shown_sigma + 4 * math.ulp(value)


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [
        (501.23, 7.91, "501.2 ± 7.9"),
        (501.23, 9.97, "501 ± 10"),
        (29_234, 1040, "29200 ± 1000"),
        (1.834e-5, 1.2e-6, "(1.83 ± 0.12)e-5"),
        (-0.001, 0.5, "0.00 ± 0.50"),
        (3.0, 0.0, "3"),
    ],
)
def test_rounding_examples(value, sigma, text):
    assert format_measurement(value, sigma) == text


def test_each_kind_of_setting_has_its_words():
    settings = {"a": 22.0, "b": [(49.5, 51.0)], "c": False, "d": "air", "e": None, "f": {"x": 1}}
    words = "a = 22, b = [[49.5, 51]], c = false, d = air, e = default, f = a measured diode"
    assert format_settings(settings) == words
