"""The catalogue of warnings, against the code that raises them and the manual's tables."""

import re
from collections import defaultdict

from livecal.estimation.catalogue import CATALOGUE
from tests.checkout import CHECKOUT, page_text

OUTSIDE = "".join(
    path.read_text("utf-8")
    for path in (CHECKOUT / "service" / "livecal").rglob("*.py")
    if path.name != "catalogue.py"
)


def test_the_manual_gives_each_code_with_its_gravity():
    expected = defaultdict(set)
    for key, (gravity, _) in CATALOGUE.items():
        expected[key.partition(".")[0]].add(gravity)
    rows = re.findall(r"^\| (`.*?`) \| (`.*?`) \|.*\|.*\|$", page_text("warnings.md"), re.M)
    listed = {
        code: set(re.findall(r"\w+", gravities))
        for codes, gravities in rows
        for code in re.findall(r"\w+", codes)
    }
    assert listed == expected


def test_every_entry_is_used_and_every_key_used_exists():
    assert [key for key in CATALOGUE if f'"{key}"' not in OUTSIDE] == []
    used = re.findall(r'(?<![.\w])(?:warning|FitFailed)\(\s*"([\w.]+)"', OUTSIDE)
    assert len(used) > 40
    assert set(used) - set(CATALOGUE) == set()


def test_no_other_module_words_a_warning():
    assert re.findall(r'Finding\(\s*"', OUTSIDE) == []
