"""`livecal fit --config`, where the channels are derived or were pushed."""

import pytest

from tests.compatibility.traffic import SHARING
from tests.daemon.harness import assert_near
from tests.files.helpers import fitted, refusal

CONFIGURED = (SHARING / "inputs-0001.tdms", "--config", SHARING / "push.toml")


def test_a_channel_is_fitted_by_its_expression():
    (result,) = fitted(*CONFIGURED, "--channel", "x")
    assert result["mean"] == pytest.approx(0.2, abs=0.001)
    assert_near(result, fc=150, D=0.01)


def test_a_place_among_the_senders_inputs_is_not_taken_for_a_column():
    (result,) = fitted(*CONFIGURED, "--channel", "y")
    assert result["mean"] == pytest.approx(-0.5, abs=0.01)


def test_a_derived_channels_settings_are_not_used_for_a_raw_column():
    assert "has its own signal" in refusal(*CONFIGURED, "--channel", "x", "--column", "vx")
