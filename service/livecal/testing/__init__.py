"""A simulated daemon for the tests of programs that use livecal. See docs/testing.md."""

from livecal.testing.daemon import SimulatedDaemon, simulated_daemon

__all__ = ["SimulatedDaemon", "simulated_daemon"]
