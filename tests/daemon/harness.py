"""Real daemon processes on free ports, for tests."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
import zmq

from livecal_client import Client
from tests.checkout import CHECKOUT, DATA

ANY_PORT = "tcp://127.0.0.1:*"
PATIENCE_S = 40  # only ever waited out by a failing test
FINDABLE = {"aliasing", "diode", "noise_floor", "fit_range_hz", "hydrodynamics", "exposure_s"}


def bead(source="", channel="", simulate="", more=""):
    """A configuration with quick results: 39 a second."""
    return f"""
[source]
driver = "simulated"
sample_rate_hz = 20000
seed = 1
{source}
[channels.x]
model = "bead"
segment_length = 1024
bead_diameter_um = 1.0
temperature_c = 22.0
{channel}
[channels.x.simulate]
fc_hz = 500
diffusion = 0.46
{simulate}
{more}
"""


SECOND_CHANNEL = '[channels.y]\nmodel = "bead"\nsegment_length = 1024\n'


def shared_data(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the recording {name} is not beside this checkout")
    return path


def livecal(*arguments, **options):
    command = [sys.executable, "-m", "livecal", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=PATIENCE_S, **options
    )


class Served:
    """`livecal serve`, or another `program` that takes the same arguments."""

    def __init__(self, folder, config, program=("livecal",), like=None, client=None):
        folder.mkdir(exist_ok=True)
        path = config
        if isinstance(config, str):
            path = folder / "livecal.toml"
            path.write_text(config, encoding="utf-8")
        publish, control = (like.publish, like.control) if like else (ANY_PORT, ANY_PORT)
        arguments = ["serve", *([path] if path else []), "--publish", publish, "--control", control]
        arguments += ["--no-dashboard", "--json", "--until-stdin-closes"]
        self._log = folder / "stderr.txt"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", *map(str, [*program, *arguments])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=CHECKOUT,
            )
        with self.process.stdout:
            line = self.process.stdout.readline()
        if not line:
            raise RuntimeError(f"the daemon exited with {self.stop()}: {self.log}")
        ready = json.loads(line)
        self.publish, self.control, self.run_id = (
            ready[k] for k in ("publish", "control", "run_id")
        )
        self.client = Client(self.publish, self.control, timeout=PATIENCE_S, **(client or {}))

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8", errors="replace")

    def stop(self):
        self.process.stdin.close()
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.client.close()
        self.stop()

    def result(self, condition=lambda result: result["status"] == "ok", channel="x"):
        return first(self.client.results(channel, PATIENCE_S), condition)

    def status(self, condition):
        """Asks, since the published status comes only twice a second."""
        return until(lambda: condition(status := self.client.status()) and status)

    def event(self, code):
        def matching(status):
            return [event for event in status["recent_events"] if event["code"] == code]

        return matching(self.status(matching))[-1]

    def ended(self, channel="x"):
        return self.result(lambda result: result["state"] == "ended", channel)


@contextmanager
def daemons(folder):
    """Gives a function that starts daemons, and stops them all afterwards."""
    with ExitStack() as stack:
        started = []

        def start(config, **options):
            started.append(Served(folder / f"daemon{len(started)}", config, **options))
            stack.callback(started[-1].close)
            return started[-1]

        yield start


def first(stream, condition=lambda message: True):
    deadline = time.monotonic() + PATIENCE_S
    for message in stream:
        if condition(message):
            return message
        assert time.monotonic() < deadline, f"gave up at {message}"


def until(probe):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := probe()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


@contextmanager
def bare(kind, address, **options):
    """A plain ZeroMQ socket, as a program without our client has."""
    with zmq.Context() as context, context.socket(kind) as socket:
        for name, value in ({"linger": 0, "rcvtimeo": PATIENCE_S * 1000} | options).items():
            setattr(socket, name, value)
        socket.connect(address)
        yield socket


def assert_near(result, **truths):
    for name, truth in truths.items():
        entry = result["params"][name]
        assert abs(entry["value"] - truth) < 4.5 * entry["sigma"], (name, entry, truth)


def numbers(params):
    return {(name, key): entry[key] for name, entry in params.items() for key in ("value", "sigma")}


def assert_balanced(status):
    source = status["source"]
    for channel in status["channels"].values():
        kinds = ("used", "skipped", "dropped", "queued")
        delivered = sum(channel[f"{kind}_samples"] for kind in kinds)
        assert source["lost_samples"] + delivered == source["produced_samples"]


def codes(result):
    return [warning["code"] for warning in result["warnings"]]
