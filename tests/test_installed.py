"""The daemon runs from a wheel, and from a git URL, with nothing of the checkout in reach.

Only livecal is installed. Its dependencies are borrowed from this environment, to need no network.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import zmq

from tests.checkout import CHECKOUT
from tests.daemon.harness import ANY_PORT, assert_near, bare, first

pytest.importorskip("hatchling", reason="building without a network needs hatchling")
pytest.importorskip("pip", reason="pip is not installed")

OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]


def call(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def fresh_environment(folder):
    venv.create(folder, symlinks=os.name == "posix")
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    python = scripts / "python"
    packages = call(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
    Path(packages, "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return scripts


def wheel(folder):
    call(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not shutil.which("git") or not (CHECKOUT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_demo_runs_outside_the_checkout(tmp_path, monkeypatch, origin):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    scripts = fresh_environment(tmp_path / "env")
    call(
        scripts / "python", "-m", "pip", "install", *OFFLINE, "--ignore-installed", origin(tmp_path)
    )
    home = call(scripts / "python", "-c", "import livecal_client; print(livecal_client.__file__)")
    assert Path(home).resolve().is_relative_to(tmp_path.resolve())

    command = [scripts / "livecal", "serve", "--publish", ANY_PORT, "--control", ANY_PORT]
    command += ["--dashboard", "127.0.0.1:0", "--json", "--until-stdin-closes"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as daemon:
        publish = json.loads(daemon.stdout.readline())["publish"]
        with bare(zmq.SUB, publish, subscribe=b"json/result/x/") as socket:
            results = (json.loads(body) for _, body in iter(socket.recv_multipart, None))
            assert_near(first(results, lambda result: result["status"] == "ok"), fc=500, D=0.46)
        watched = call(scripts / "livecal", "watch", "x", "--json", "-n1", "--publish", publish)
        assert_near(json.loads(watched), fc=500, D=0.46)
    assert daemon.returncode == 0
