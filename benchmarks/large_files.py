"""Peak memory and time of `livecal fit` on large files. Needs Linux or macOS.

    python -m benchmarks.large_files [--gigabytes 2] [--folder DIR] [--only NAME ...]

Each file is written, fitted in a process of its own and deleted, at a quarter of the size and
then at the full size. The exit status is 1 if a fit is wrong or a target is missed.
"""

import argparse
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.tables import print_header, print_row

RATE_HZ = 100_000
FC_HZ, F0_HZ = 1000.0, 10_000.0
BLOCK = 2**18
MOST_MEGABYTES = 300
MOST_SLOWDOWN = 1.5  # in time per byte, from a quarter of the size to all of it


@dataclass(frozen=True)
class Case:
    write: Callable[[Path, int, "Case"], None]
    channels: int
    bytes_per_row: float
    model: str = "bead"

    def blocks(self, rows: int) -> Iterator[np.ndarray]:
        """Shaped (channels, n)."""
        from livecal_drivers.simulated import SimulatedDriver, SimulatedSignal

        shape = {"fc_hz": FC_HZ} if self.model == "bead" else {"f0_hz": F0_HZ, "q": 100}
        signal = SimulatedSignal(diffusion=1000, **shape)
        driver = SimulatedDriver(
            [signal] * self.channels, RATE_HZ, 1, paced=False, block_size=BLOCK
        )
        driver.open()
        for _ in range(rows // BLOCK):
            yield driver.read().samples


def write_npy(path: Path, rows: int, case: Case) -> None:
    header = {"descr": "<f8", "fortran_order": False, "shape": (rows, case.channels)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for block in case.blocks(rows):
            file.write(block.T.tobytes())


def write_hdf5(path: Path, rows: int, case: Case) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        datasets = [file.create_dataset(f"ai{i}", rows, "f8") for i in range(case.channels)]
        for number, block in enumerate(case.blocks(rows)):
            for dataset, samples in zip(datasets, block, strict=True):
                dataset[number * BLOCK : (number + 1) * BLOCK] = samples


def write_tdms(path: Path, rows: int, case: Case, whole: bool = False) -> None:
    from nptdms import ChannelObject, TdmsWriter

    if whole:
        pieces = [np.concatenate(list(case.blocks(rows)), axis=1)]
    else:
        pieces = (part for block in case.blocks(rows) for part in np.split(block, 64, axis=1))
    with TdmsWriter(path) as writer:
        for piece in pieces:
            writer.write_segment([ChannelObject("g", f"ai{i}", x) for i, x in enumerate(piece)])


def write_whole_tdms(path: Path, rows: int, case: Case) -> None:
    write_tdms(path, rows, case, whole=True)


def write_text(path: Path, rows: int, case: Case) -> None:
    line = "%.5f" + ",%.6e" * case.channels + "\n"
    with path.open("w") as file:
        file.write("time (s)," + ",".join(f"ai{i} (V)" for i in range(case.channels)) + "\n")
        for number, block in enumerate(case.blocks(rows)):
            times = (number * BLOCK + np.arange(BLOCK)) / RATE_HZ
            file.write(line * BLOCK % tuple(np.vstack([times, block]).T.ravel().tolist()))


CASES = {
    "npy": Case(write_npy, 1, 8),
    "npy-cantilevers": Case(write_npy, 8, 64, "cantilever"),
    "hdf5": Case(write_hdf5, 16, 128),
    "tdms": Case(write_tdms, 4, 32),
    "tdms-one-segment": Case(write_whole_tdms, 2, 16),
    "text": Case(write_text, 3, 50),
}


def measure(case: Case, size: float, folder: Path) -> tuple[float, float, float, bool]:
    """The file's GB, the fit's processor seconds and peak MB, and whether its values are right."""
    path = folder / "recording"
    rows = BLOCK * max(1, round(size / case.bytes_per_row / BLOCK))
    # A child counts the memory that its parent had, so this process must stay small.
    writer = multiprocessing.get_context("spawn").Process(
        target=case.write, args=(path, rows, case)
    )
    writer.start()
    writer.join()
    command = [sys.executable, "-m", "livecal", "fit", str(path), "--json", "--model", case.model]
    command += ["--sample-rate-hz", str(RATE_HZ), "--aliasing"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as fit:
        results = [json.loads(line) for line in fit.stdout]
        usage = os.wait4(fit.pid, 0)[2]
    gigabytes = path.stat().st_size / 1e9
    path.unlink()
    name, truth = ("fc", FC_HZ) if case.model == "bead" else ("f0", F0_HZ)
    values = [result["params"][name] for result in results if result["status"] == "ok"]
    right = sum(abs(v["value"] - truth) < 4 * v["sigma"] for v in values) == case.channels
    if not right:
        for result in results:
            print(*(result[key] for key in ("status", "params", "warnings")), file=sys.stderr)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return gigabytes, usage.ru_utime + usage.ru_stime, megabytes, right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=2.0)
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir()))
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    size = arguments.gigabytes * 1e9
    if shutil.disk_usage(arguments.folder).free < 1.5 * size:
        parser.error(f"{arguments.folder} has too little free space; give another --folder")
    print_header(
        "File", "Channels", "GB", "Peak MB", "Seconds", "At a quarter of the size", "Passed"
    )
    failures = 0
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        for name in arguments.only:
            case = CASES[name]
            small_gb, small_s, _, small_right = measure(case, size / 4, Path(folder))
            gigabytes, seconds, megabytes, right = measure(case, size, Path(folder))
            linear = seconds / gigabytes < MOST_SLOWDOWN * small_s / small_gb
            passed = right and small_right and linear and megabytes < MOST_MEGABYTES
            failures += not passed
            figures = [f"{gigabytes:.2f}", f"{megabytes:.0f}", f"{seconds:.1f}", f"{small_s:.1f}"]
            print_row([name, case.channels, *figures, "yes" if passed else "NO"])
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
