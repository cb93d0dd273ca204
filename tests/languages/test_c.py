"""The C client against the real daemon."""

import re
import shutil
import subprocess

import pytest

from tests.checkout import CHECKOUT, program, require, snippets
from tests.daemon.harness import PATIENCE_S

SOURCES = sorted((CHECKOUT / "clients/c").glob("*.c"))
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    headers = "#include <zmq.h>\n#include <cjson/cJSON.h>\n"
    found = run(program("cc"), "-E", "-", input=headers).returncode == 0
    require(found, "libzmq3-dev or libcjson-dev")
    path = tmp_path_factory.mktemp("c") / "example"
    checked = [*STRICT, "-std=c11", "-fsanitize=address,undefined"]  # a leak fails the run
    built = run("cc", *checked, *SOURCES, "-lzmq", "-lcjson", "-o", path)
    assert built.returncode == 0, built.stderr
    return path


def values(output):
    return [tuple(map(float, pair)) for pair in re.findall(r"= (\S+) \+- (\S+)", output)]


@pytest.mark.usefixtures("example")
def test_the_manual_builds_it_and_it_measures_the_truth(daemon, true_stiffness, tmp_path):
    shutil.copytree(CHECKOUT / "clients/c", tmp_path / "clients/c")
    daemon.client.set("x", temperature_c=22, fit_range_hz=None, bead_diameter_sigma_um=0.05)
    (commands,) = snippets("languages.md", "sh", daemon)
    done = run("sh", "-ec", commands, cwd=tmp_path)
    daemon.client.set("x", bead_diameter_sigma_um=None)
    assert done.returncode == 0, done.stderr
    stiffness, total = values(done.stdout)[0]
    sigma = float(re.search(r"\(sigma (\S+)\)", done.stdout)[1])
    assert stiffness == pytest.approx(true_stiffness, abs=4.5 * sigma)
    assert sigma < 0.021 * stiffness
    assert total > 1.5 * sigma  # the bead's size is uncertain


def test_it_resets_and_then_follows_new_results(example, daemon):
    epoch = daemon.client.latest('µ "2"')["epoch"]
    done = run(example, 'µ "2"', "fc", daemon.publish, daemon.control)
    assert (done.returncode, done.stderr) == (0, "")
    assert len(set(values(done.stdout))) == 6
    assert daemon.client.latest('µ "2"')["epoch"] == epoch + 1


@pytest.mark.parametrize(
    ("channel", "parameter", "message"),
    [("y", "fc", "refused: no channel 'y'"), ("x", "Q", "does not give this parameter")],
)
def test_it_says_why_it_failed(example, daemon, channel, parameter, message):
    done = run(example, channel, parameter, daemon.publish, daemon.control)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr and done.stderr.count("\n") == 1


def test_it_gives_up_on_a_silent_daemon(example, silent_address):
    done = run(example, "x", "fc", silent_address, silent_address)
    assert done.returncode == 1 and "no answer" in done.stderr


@pytest.mark.usefixtures("example")
def test_it_is_also_cpp():
    done = run(program("c++"), *STRICT, "-std=c++17", "-x", "c++", "-fsyntax-only", *SOURCES)
    assert done.returncode == 0, done.stderr
