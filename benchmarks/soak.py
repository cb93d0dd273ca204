"""A day of samples through a real daemon, unpaced, with faults and with clients coming and going.

    python -m benchmarks.soak [--hours 24] [--rate-hz 50000] [--segment-length N]

Exits with 1 unless memory and the time per result stay flat, and every sample that the driver
produced was either given to the calibrator or reported as lost or skipped. The driver and the
calibrator are counted here, apart from the daemon's own books.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import psutil
import zmq

from livecal_client import Client, WaitTimeout

PARTS = 10
MOST_GROWTH_MB = 10.0
MOST_SLOWING = 1.3
FAULTS = ("gap", "failure", "nan", "step")
FAULTS_PER_HOUR = 20
RESULTS_PER_VISIT = 200  # few enough that the visitors keep up, and each part has as many


class FaultyDriver:
    """The simulator with gaps, failures, NaN bursts and steps, which ends after `total` samples."""

    def __init__(self, simulator, rate_hz: float, total: int, counts: Counter) -> None:
        self._simulator, self._rate_hz = simulator, rate_hz
        self._total, self._counts = total, counts
        self._random = random.Random(1)
        self._lost = 0
        self._simulator_s = 0.0
        self.marks = []  # the process's use of memory and time, after each part of the run
        self.open, self.close = simulator.open, simulator.close

    def _mark(self) -> None:
        self.marks.append(
            {
                "memory_mb": psutil.Process().memory_info().rss / 1e6,
                "cpu_s": time.process_time(),
                "simulator_s": self._simulator_s,
                "spectra": self._counts["spectra"],
            }
        )

    def read(self):
        from livecal_drivers.protocol import DriverError

        if self._counts["produced"] * PARTS >= self._total * len(self.marks):
            self._mark()
        if self._counts["produced"] >= self._total and not self._lost:
            return None
        began = time.thread_time()
        block = self._simulator.read()
        self._simulator_s += time.thread_time() - began
        count = block.samples.shape[1]
        self._counts["produced"] += count
        if self._random.random() < FAULTS_PER_HOUR * count / self._rate_hz / 3600:
            fault = self._random.choice(FAULTS)
            self._counts[fault] += 1
            if fault == "nan":
                block.samples[:, count // 2 :] = float("nan")
            elif fault == "step":
                self._simulator.change(0, fc_hz=self._rate_hz * self._random.uniform(0.005, 0.02))
            else:
                self._lost += count
                if fault == "failure":
                    raise DriverError("A failure made by the soak test.", retryable=True)
                return self.read()
        lost, self._lost = self._lost, 0
        return replace(block, gap_before=lost > 0, lost_samples=lost)


def serve(path: str, total: int) -> None:
    """The daemon's process. Prints its addresses, and at the end its independent counts."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from livecal import Calibrator
    from livecal.daemon.config.loading import load_config
    from livecal.daemon.process import run
    from livecal.daemon.sources.building import build_source

    counts, push = Counter(), Calibrator.push

    def counted_push(self, samples, stage=None):
        counts["pushed"] += len(samples)
        spectra = push(self, samples, stage)
        counts["spectra"] += spectra
        return spectra

    def ready(daemon):
        print(json.dumps(daemon.sockets.addresses), flush=True)
        return nullcontext()

    Calibrator.push = counted_push
    config = load_config(path)
    source = build_source(config)
    driver = FaultyDriver(source.simulator, source.sample_rate_hz, total, counts)
    run(config, replace(source, driver=driver), ready, until_stdin_closes=True)
    print(json.dumps([counts, driver.marks]), flush=True)


def visit(addresses: dict[str, str], choose: random.Random) -> None:
    """One short-lived client."""
    with Client(**addresses, timeout=30) as client:
        action = choose.randrange(40)
        if action == 0:
            client.reset("x")
        elif action == 1:
            client.pause("x")
            client.resume("x")
        elif action == 2:
            try:
                client.measure("x", "stiffness", 0.01, timeout=30)
            except WaitTimeout:
                if client.latest("x")["state"] != "ended":
                    raise
        elif action < 10:
            client.set("x", temperature_c=choose.uniform(20, 25))
        elif action < 20:
            with zmq.Context() as context, context.socket(zmq.REQ) as socket:
                socket.connect(addresses["control"])
                socket.send(choose.randbytes(200))
                socket.recv()
        else:
            next(client.spectra("x") if action < 30 else client.results("x"))


def follow(addresses: dict[str, str]) -> dict:
    """Sends visitors at a pace set by the results, not the clock. Returns the last status."""
    choose, visits = random.Random(2), 0
    with Client(**addresses, timeout=30) as client:
        never_read = client.messages()
        while (result := client.latest("x"))["state"] != "ended":
            if result["seq"] > visits * RESULTS_PER_VISIT:
                visit(addresses, choose)
                visits += 1
            time.sleep(0.02)
        never_read.close()
        print(f"{result['seq']} results, {visits} visits by clients")
        return client.status()


def judge(status: dict, counts: dict, marks: list[dict]) -> bool:
    """Time is judged against the simulator's, whose work is constant: a machine's speed is not.

    The first part is left out, as caches and the stalled subscriber's queue fill during it.
    """
    print("part  memory (MB)  processor time per spectrum (ms)  over the simulator's")
    memory_mb, effort = [], []
    for part, (start, end) in enumerate(pairwise(marks), 1):
        cpu_s, simulator_s, spectra = (
            end[k] - start[k] for k in ("cpu_s", "simulator_s", "spectra")
        )
        memory_mb.append(end["memory_mb"])
        effort.append(cpu_s / simulator_s)
        print(
            f"{part:4}  {memory_mb[-1]:11.1f}  {1000 * cpu_s / spectra:32.3f}  {effort[-1]:20.2f}"
        )
    growth_mb = max(memory_mb[-3:]) - max(memory_mb[1:4])
    slowing = sum(effort[-3:]) / sum(effort[1:4])
    channel, lost = status["channels"]["x"], status["source"]["lost_samples"]
    skipped, dropped = channel["skipped_samples"], channel["dropped_samples"]
    unexplained = counts["produced"] - counts["pushed"] - lost - skipped - dropped
    print("faults:", ", ".join(f"{counts.get(fault, 0)} {fault}" for fault in FAULTS))
    print(f"memory grew by {growth_mb:.1f} MB; time per spectrum changed by a factor {slowing:.2f}")
    print(
        f"produced {counts['produced']} = used {counts['pushed']} + lost {lost} "
        f"+ skipped on request {skipped} + dropped {dropped} + unexplained {unexplained}"
    )
    balanced = unexplained == 0 and channel["used_samples"] == counts["pushed"]
    return balanced and growth_mb < MOST_GROWTH_MB and slowing < MOST_SLOWING


def soak(hours: float, rate_hz: float, segment_length: int | None) -> bool:
    total = round(hours * 3600 * rate_hz)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "soak.toml")
        path.write_text(
            f"[source]\ndriver = 'simulated'\nsample_rate_hz = {rate_hz}\nseed = 1\npaced = false\n"
            "[server]\npublish = '127.0.0.1:*'\ncontrol = '127.0.0.1:*'\n"
            "[channels.x]\nmodel = 'bead'\nbead_diameter_um = 1.0\ntemperature_c = 22.0\n"
            + (f"segment_length = {segment_length}\n" if segment_length else "")
        )
        command = [sys.executable, __file__, "--serve", str(path), str(total)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with (
            Path(folder, "log.txt").open("w") as log,
            subprocess.Popen(command, stderr=log, **pipes) as daemon,
        ):
            addresses = json.loads(daemon.stdout.readline())
            status = follow(addresses)
            daemon.stdin.close()
            return judge(status, *json.loads(daemon.stdout.readline()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    parser.add_argument("--rate-hz", type=float, default=50_000.0)
    parser.add_argument("--segment-length", type=int)
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve(options.serve[0], int(options.serve[1]))
    else:
        sys.exit(0 if soak(options.hours, options.rate_hz, options.segment_length) else 1)


if __name__ == "__main__":
    main()
