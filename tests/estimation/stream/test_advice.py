"""Following the first warning cures a result, and the size that it quotes is the real one."""

import re

import pytest

import livecal
from benchmarks import instruments
from tests.estimation.helpers import assert_right, bead, fit


def followed(settings, message):
    changed = dict(settings)
    if "auto_model = true" in message:
        changed["auto_model"] = True
    if left_out := re.search(r"[Ll]eave out (.*?):", message):
        for name in left_out[1].split(" and "):
            del changed[name]
    assert changed != settings, message
    return changed


@pytest.mark.parametrize(
    "stated",
    [
        {"auto_model": False},
        {"method": "closed_form"},
        {"auto_model": False, "lowpass_hz": 900, "lowpass_order": 4},
        {"hydrodynamics": False, "noise_floor": True},
        {"fit_range_hz": (3000, 9000)},
    ],
)
def test_the_first_warning_cures_it(stated):
    trap = instruments.trap(7)
    samples, settings = trap.samples(5), trap.settings | stated
    result = livecal.fit(samples, trap.rate, **settings)
    assert result.status != "ok"
    message = result.warnings[0].message
    cured = livecal.fit(samples, trap.rate, **followed(settings, message))
    assert_right(cured, **trap.truth)
    if quoted := re.search(r"off by about (\d+)%", message):
        real = max(abs(result.params[name].value / trap.truth[name] - 1) for name in ("fc", "D"))
        assert int(quoted[1]) / 100 == pytest.approx(real, abs=0.06, rel=0.15)


def test_only_the_setting_at_fault_is_blamed():
    result = fit(bead(), lowpass_hz=1500, lowpass_order=6, aliasing=True, fit_range_hz=(5, 9000))
    assert "Leave out lowpass_hz:" in result.warnings[0].message


def test_no_setting_is_advised_where_none_helps():
    samples = bead(second_fc_hz=100, second_diffusion=0.4)
    for result in (fit(samples), fit(samples, auto_model=False)):
        assert result.status == "unreliable"
        assert "No setting that livecal tried cures it" in result.warnings[0].message
        assert "off by" not in result.warnings[0].message
