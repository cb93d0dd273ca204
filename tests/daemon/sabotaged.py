"""The `livecal` command with one part made to misbehave.

    python -m tests.daemon.sabotaged FAULT FLAG serve CONFIG

Most faults last while the file FLAG exists. Faults of the computation hit channel y alone.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

from livecal.cli.main import main
from livecal.daemon.acquisition import channel
from livecal.daemon.recording import writer
from livecal_drivers.protocol import DriverError
from livecal_drivers.simulated import SimulatedDriver

LAG_S = 0.7


def before(owner, name, action):
    original = getattr(owner, name)

    def patched(self, *arguments):
        action(self)
        return original(self, *arguments)

    setattr(owner, name, patched)


def hold(flag):
    while flag.exists():
        time.sleep(0.01)


def stuck_channel(flag):
    before(channel.Channel, "feed", lambda self: self.name == "y" and hold(flag))


def crashing_channel(flag):
    before(channel.Channel, "feed", lambda self: self.name == "y" and flag.exists() and 1 / 0)


def stuck_driver(flag):
    before(SimulatedDriver, "read", lambda self: hold(flag))


def crashing_driver(flag):
    before(SimulatedDriver, "read", lambda self: flag.exists() and 1 / 0)


def stuck_disk(flag):
    writer.MAX_QUEUED_BYTES = 200_000  # to fill up soon
    before(writer.FileWriter, "_append", lambda self: hold(flag))


def full_disk(flag):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))


def lagging_reader(flag):
    """Samples wait in the driver's buffer. FLAG gets the time at which the first was acquired."""

    def wait(self):
        if not flag.exists():
            flag.write_text(repr(time.time() - (time.monotonic() - self._origin)))
        while self._backlog(self._origin) < LAG_S * self._rate_hz:
            time.sleep(0.002)

    before(SimulatedDriver, "read", wait)


def long_running(flag):
    """The count of samples starts just below 2^32."""
    read, losses = SimulatedDriver.read, [2**32 - 50_000]

    def patched(self):
        block = read(self)
        return replace(block, gap_before=True, lost_samples=losses.pop()) if losses else block

    SimulatedDriver.read = patched


def changing_rate(flag):
    """The source fails once FLAG exists, and comes back at half its rate."""
    open_, failures = SimulatedDriver.open, [DriverError("Unplugged.", retryable=True)]

    def fail(self):
        if flag.exists() and failures:
            raise failures.pop()

    def patched(self):
        info = open_(self)
        return info if failures else replace(info, sample_rate_hz=info.sample_rate_hz / 2)

    before(SimulatedDriver, "read", fail)
    SimulatedDriver.open = patched


def program(fault, flag):
    return ("tests.daemon.sabotaged", fault.__name__, flag)


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
    main(sys.argv[3:])
