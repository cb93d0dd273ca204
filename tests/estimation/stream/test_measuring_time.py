"""How long to measure for a wanted precision."""

import pytest

import livecal
from livecal_drivers.simulated import simulate
from tests.estimation.helpers import DIFFUSION, DRIVE, RATE


@pytest.mark.parametrize(
    ("parameter", "expected", "signal", "chosen"),
    [
        ("fc", {"fc": 500}, {"fc_hz": 500}, {"model": "bead"}),
        ("Q", {"f0": 2000, "Q": 30}, {"f0_hz": 2000, "q": 30}, {"model": "cantilever"}),
        (
            "stiffness",
            {"fc": 500, "D": DIFFUSION, "sensitivity": 1000},
            {"fc_hz": 500, "diffusion": DIFFUSION, **DRIVE},
            {"model": "bead", **DRIVE},
        ),
    ],
)
def test_the_planned_time_gives_the_wanted_precision(parameter, expected, signal, chosen):
    seconds = livecal.measuring_time(parameter, 0.02, RATE, expected, **chosen)
    result = livecal.fit(simulate(int(seconds * RATE), RATE, 1, **signal), RATE, **chosen)
    found = result.params[parameter]
    assert found.sigma / found.value == pytest.approx(0.02, rel=0.15)


def test_planning_names_what_is_missing():
    with pytest.raises(livecal.InputError, match="'Q'"):
        livecal.measuring_time("Q", 0.01, RATE, {"f0": 2000}, model="cantilever")
    with pytest.raises(livecal.InputError, match="one of fc, D"):
        livecal.measuring_time("stiffness", 0.01, RATE, {"fc": 500}, model="bead")
