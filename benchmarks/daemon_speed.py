"""The daemon's throughput, latency and start-up time, measured on real processes.

Each function returns plain numbers, with their units in the keys.
"""

import json
import subprocess
import sys
import time
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

import msgpack
import numpy as np
import psutil
import zmq

import livecal
from benchmarks import instruments
from livecal.testing import SimulatedDaemon, simulated_daemon
from livecal_client import Client

_SETTLING_S = 2.0
_CHANNELS, _RATE_HZ, _RECORDED_S = 8, 1e6, 60
# Default settings, with a bead size so that stiffness is computed too.
_CLEAN = {"model": "bead", "bead_diameter_um": 1.0, "temperature_c": 22.0}


def _simulated(
    count: int, rate_hz: float, paced: bool = True, ordinary: bool = False
) -> AbstractContextManager[SimulatedDaemon]:
    traps = [instruments.trap(seed, rate_hz) for seed in range(count)]
    tables = [trap.settings | {"simulate": trap.signal} if ordinary else _CLEAN for trap in traps]
    channels = {f"c{number}": table for number, table in enumerate(tables)}
    return simulated_daemon(channels, sample_rate_hz=rate_hz, paced=paced)


def _load(client: Client, seconds: float) -> dict[str, float]:
    """Of the newest child process, until the time is up or its recording ends.

    There is a subscriber to every result, at each of which the resident memory is sampled.
    """
    process = max(psutil.Process().children(), key=psutil.Process.create_time)
    first, cpu_before = client.status(), sum(process.cpu_times()[:2])
    peak, deadline = 0, time.monotonic() + seconds
    for result in client.results():
        peak = max(peak, process.memory_info().rss)
        if time.monotonic() > deadline or result["state"] == "ended":
            break
    last, cpu_s = client.status(), sum(process.cpu_times()[:2]) - cpu_before

    def total(status: dict, name: str) -> int:
        return sum(channel[name] for channel in status["channels"].values())

    elapsed_s = last["uptime_s"] - first["uptime_s"]
    used = total(last, "used_samples") - total(first, "used_samples")
    return {
        "msamples_per_s": used / elapsed_s / 1e6,
        "lost_samples": _CHANNELS * last["source"]["lost_samples"] + total(last, "dropped_samples"),
        "peak_memory_mb": peak / 1e6,
        "cores_used": cpu_s / elapsed_s,
    }


def throughput(seconds: float = 60.0, paced: bool = True) -> dict[str, float]:
    with _simulated(_CHANNELS, _RATE_HZ, paced) as daemon:
        return _load(daemon.client, seconds)


def ceiling(seconds: float = 15.0) -> dict[str, float]:
    """The same with the simulator unpaced: it makes samples as fast as they are used."""
    return throughput(seconds, paced=False)


def record_traps(folder: Path) -> Path:
    """A file of 2 GB. The simulator could not make ordinary traps as fast as they are used."""
    path, count = folder / "traps.npy", round(_RECORDED_S * _RATE_HZ)
    rows = np.lib.format.open_memmap(path, "w+", np.float32, (_CHANNELS, count))
    for seed, row in enumerate(rows):
        for number, block in enumerate(instruments.trap(seed, _RATE_HZ).blocks(_RECORDED_S)):
            first = number * instruments.BLOCK
            row[first : first + len(block)] = block
    rows.flush()
    return path


def ceiling_for_traps(recording: Path) -> dict[str, float]:
    """Over the whole of `record_traps`, the many plans of its first seconds included."""
    source = {"driver": "replay", "path": str(recording), "paced": False}
    channels = {
        f"c{seed}": instruments.trap(seed, _RATE_HZ).settings | {"input": seed}
        for seed in range(_CHANNELS)
    }
    config = {
        "source": source | {"sample_rate_hz": _RATE_HZ},
        "server": dict.fromkeys(("publish", "control"), "tcp://127.0.0.1:*"),
        "channels": channels,
    }
    with livecal.start(config, dashboard=False) as daemon:
        return _load(daemon.client, seconds=600)


def latency(
    subscribers: int = 1, ordinary: bool = False, seconds: float = 60.0
) -> dict[str, float]:
    """From the driver's hand-over until a subscriber has the result, over all subscribers.

    Each subscriber has its own connection and takes every channel. They share this process, so
    bodies are decoded afterwards, and none waits while another decodes.
    """
    arrivals = []
    with ExitStack() as stack:
        daemon = stack.enter_context(_simulated(3, 1e5, ordinary=ordinary))
        context = stack.enter_context(zmq.Context())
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
