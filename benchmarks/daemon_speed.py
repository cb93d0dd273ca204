"""The daemon's throughput, latency and start-up time, measured on real processes.

    python -m benchmarks.daemon_speed [--quick]

Each function returns plain numbers, with their units in the keys.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import msgpack
import numpy as np
import psutil
import zmq

from livecal.testing import SimulatedDaemon, simulated_daemon
from livecal_client import Client

_SETTLING_S = 2.0


@contextmanager
def _beads(
    count: int, rate_hz: float, paced: bool = True
) -> Iterator[tuple[SimulatedDaemon, psutil.Process]]:
    """Default settings, with a bead size so that stiffness is computed too."""
    table = {"model": "bead", "bead_diameter_um": 1.0, "temperature_c": 22.0}
    channels = {f"c{number}": table for number in range(count)}
    with simulated_daemon(channels, sample_rate_hz=rate_hz, paced=paced) as daemon:
        yield daemon, max(psutil.Process().children(), key=psutil.Process.create_time)


def throughput(
    channels: int = 8, rate_hz: float = 1e6, seconds: float = 60.0, paced: bool = True
) -> dict[str, float]:
    """With a subscriber to every result, at each of which the resident memory is sampled."""
    with _beads(channels, rate_hz, paced) as (daemon, process):
        first, cpu_before = daemon.client.status(), sum(process.cpu_times()[:2])
        peak, deadline = 0, time.monotonic() + seconds
        for _ in daemon.client.results():
            peak = max(peak, process.memory_info().rss)
            if time.monotonic() > deadline:
                break
        last, cpu_s = daemon.client.status(), sum(process.cpu_times()[:2]) - cpu_before

    def total(status: dict, name: str) -> int:
        return sum(channel[name] for channel in status["channels"].values())

    elapsed_s = last["uptime_s"] - first["uptime_s"]
    used = total(last, "used_samples") - total(first, "used_samples")
    return {
        "msamples_per_s": used / elapsed_s / 1e6,
        "lost_samples": channels * last["source"]["lost_samples"] + total(last, "dropped_samples"),
        "behind_s": last["uptime_s"] - last["source"]["produced_samples"] / rate_hz if paced else 0,
        "peak_memory_mb": peak / 1e6,
        "cores_used": cpu_s / elapsed_s,
    }


def ceiling(channels: int = 8, rate_hz: float = 1e6, seconds: float = 15.0) -> dict[str, float]:
    """The same with the simulator unpaced: it makes samples as fast as they are used."""
    return throughput(channels, rate_hz, seconds, paced=False)


def latency(
    subscribers: int = 1, channels: int = 3, rate_hz: float = 1e5, seconds: float = 30.0
) -> dict[str, float]:
    """From the driver's hand-over until a subscriber has the result, over all subscribers.

    Each subscriber has its own connection and takes every channel. They share this process, so
    bodies are decoded afterwards, and none waits while another decodes.
    """
    arrivals = []
    with _beads(channels, rate_hz) as (daemon, _), zmq.Context() as context, ExitStack() as stack:
        poller = zmq.Poller()
        for _ in range(subscribers):
            socket = stack.enter_context(context.socket(zmq.SUB))
            socket.linger = 0
            socket.connect(daemon.publish)
            socket.subscribe(b"msgpack/result/")
            poller.register(socket, zmq.POLLIN)
        began_at = time.time() + _SETTLING_S
        while time.time() < began_at + seconds:
            for socket, _ in poller.poll(1000):
                socket.recv()
                arrivals.append((socket.recv(), time.time()))
    stamps = [(msgpack.unpackb(body)["acquired_at"], arrived) for body, arrived in arrivals]
    delays_ms = [1000 * (arrived - handed) for handed, arrived in stamps if handed > began_at]
    median, p99, worst = np.percentile(delays_ms, [50, 99, 100]).tolist()
    return {"median_ms": median, "p99_ms": p99, "worst_ms": worst, "messages": len(delays_ms)}


def startup(repeats: int = 5) -> dict[str, float]:
    """Medians of whole processes, the interpreter's own start included."""

    def seconds_for(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - began

    runs = [
        {
            "help_s": seconds_for("-m", "livecal", "--help"),
            "import_client_s": seconds_for("-c", "import livecal_client"),
            **_first_results(),
        }
        for _ in range(repeats)
    ]
    return {key: float(np.median([run[key] for run in runs])) for key in runs[0]}


def _first_results() -> dict[str, float]:
    """Of the built-in demo, with its dashboard."""
    command = [sys.executable, "-m", "livecal", "serve", "--json", "--until-stdin-closes"]
    command += [f"--{name}=127.0.0.1:0" for name in ("publish", "control", "dashboard")]
    began, times = time.perf_counter(), {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **pipes) as process:
        with Client(json.loads(process.stdout.readline())["publish"]) as client:
            for result in client.results("x", timeout=30):
                times.setdefault("first_result_s", time.perf_counter() - began)
                if result["status"] == "ok":
                    break
        return times | {"first_ok_result_s": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a sixth of the measuring time")
    share = 1 / 6 if parser.parse_args().quick else 1
    rows = {
        "8 channels x 1 MS/s": lambda: throughput(seconds=60 * share),
        "ceiling": lambda: ceiling(seconds=15 * share),
        "latency, 1 subscriber": lambda: latency(1, seconds=30 * share),
        "latency, 50 subscribers": lambda: latency(50, seconds=30 * share),
        "start-up": lambda: startup(max(1, round(5 * share))),
    }
    for name, measure in rows.items():
        figures = ", ".join(f"{key} {value:.4g}" for key, value in measure().items())
        print(f"{name:<25}{figures}", flush=True)


if __name__ == "__main__":
    main()
