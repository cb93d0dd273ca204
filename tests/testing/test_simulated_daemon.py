"""`livecal.testing`, used as its page says."""

import subprocess
import sys

import numpy as np
import pytest

from livecal import LivecalError
from livecal.testing import simulated_daemon
from livecal_client import Client, DaemonUnavailable
from tests.checkout import snippets


def test_the_fixture_serves_a_users_own_tests(tmp_path):
    (tmp_path / "test_mine.py").write_text(snippets("testing.md", "python")[0], "utf-8")
    options = ["-q", "--strict-markers", "-Werror", "-p", "livecal.testing.plugin"]
    options += ["-p", "no:asyncio"]  # which warns in a project that does not configure it
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options], capture_output=True, text=True, cwd=tmp_path
    )
    assert "2 passed" in done.stdout, done.stdout + done.stderr


def test_the_context_manager_stops_its_daemon(capsys):
    names = {}
    exec(snippets("testing.md", "python")[1], names)
    assert "'unit': 'Hz'" in capsys.readouterr().out
    gone = names["daemon"]
    assert gone._process.returncode == 0
    with (
        Client(gone.publish, gone.control, timeout=0.1) as client,
        pytest.raises(DaemonUnavailable),
    ):
        client.status()


def test_any_name_and_numpy_values_arrive_and_an_error_stops_it():
    name = 'µ "1".\\ 🔬'
    channel = {"model": "bead", "fit_range_hz": np.array([50, 9e3]), "memory_s": None}
    with pytest.raises(KeyError), simulated_daemon({name: channel}) as daemon:
        assert daemon.client.get(name)["fit_range_hz"] == [50, 9000]
        raise KeyError
    assert daemon._process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channels": {"x": {"model": "bead", "temperature_c": 298}}}, "temperature_c.*°C"),
        ({"timeout": 0}, "no answer in 0 s"),
    ],
)
def test_a_failed_start_says_why(arguments, message):
    with pytest.raises(LivecalError, match=message), simulated_daemon(**arguments):
        pass
