"""How earlier snapshots settle a choice that the present one leaves open."""

from types import SimpleNamespace

import pytest

from livecal.estimation.choice.survey import choose
from livecal.estimation.choice.trial import Fits

NO, UNSURE, YES = Fits.NO, Fits.UNSURE, Fits.YES
GENERAL = SimpleNamespace(fit=SimpleNamespace(converged=True))


def survey(stated_fits):
    return SimpleNamespace(
        stated="stated",
        stated_fits=lambda: stated_fits,
        general=lambda repairs: GENERAL,
        general_fits=lambda repairs: YES,
        search=SimpleNamespace(named_count=0),
    )


@pytest.mark.parametrize(
    ("newest_first", "expected"),
    [
        ([YES, NO], "stated"),
        ([NO, YES], GENERAL),
        ([UNSURE, YES, NO], "stated"),
        ([UNSURE, UNSURE, NO, YES], GENERAL),
        ([UNSURE], "stated"),
    ],
)
def test_the_newest_clear_answer_decides(newest_first, expected):
    now, *earlier = map(survey, newest_first)
    assert choose(now, earlier) == expected
