"""A setting that was stated stays apart from one that was left open, even at the same value."""

import json

import pytest

import livecal
from livecal import Settings, SettingsError

BEAD = {"model": "bead", "bead_diameter_um": 1.0}
OFF = {"hydrodynamics": False, "diode": "none"}


def stated(settings):
    return {name: getattr(settings, name) for name in OFF if settings.stated(name)}


@pytest.mark.parametrize("given", [{}, OFF, {"diode": "none"}, {"hydrodynamics": True}], ids=str)
def test_plain_values_keep_what_was_stated(given):
    settings = Settings.parse(BEAD | given)
    plain = json.loads(json.dumps(settings.to_dict()))
    assert {name: plain[name] for name in OFF} == OFF | given
    for copy in (
        Settings.parse(plain),
        Settings(**plain),
        settings.changed(plain),
        Settings.parse(BEAD | {"hydrodynamics": False, "diode": "fit"}).changed(plain),
        livecal.Calibrator(20_000, **plain).settings,
    ):
        assert stated(copy) == given
        assert copy.changes_from(settings) == {}


@pytest.mark.parametrize("edit", [{"temperature_c": 25}, {"hydrodynamics": True}], ids=str)
def test_an_edit_of_the_plain_values_changes_only_that(edit):
    settings = Settings.parse(BEAD)
    assert settings.changed(settings.to_dict() | edit).changes_from(settings) == edit


def test_a_default_can_be_stated_and_opened_again():
    opened = Settings.parse(BEAD)
    off = opened.changed(OFF)
    assert off.changes_from(opened) == OFF
    assert off.changed({"diode": None}).changes_from(off) == {"diode": None}


@pytest.mark.parametrize("unstated", ["diode", 3, ["window"], [["diode"]]], ids=str)
def test_a_wrong_list_of_unstated_settings_is_refused(unstated):
    with pytest.raises(SettingsError, match=r"^channels\.x: unstated m"):
        Settings.parse(BEAD | {"unstated": unstated}, "channels.x.")
