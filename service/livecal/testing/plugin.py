"""The `livecal_daemon` fixture. pytest finds it by itself once livecal is installed."""

from collections.abc import Iterator

import pytest

from livecal.testing import SimulatedDaemon, simulated_daemon


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "livecal(channels, **options): arguments of the livecal_daemon fixture"
    )


@pytest.fixture
def livecal_daemon(request: pytest.FixtureRequest) -> Iterator[SimulatedDaemon]:
    """A simulated livecal daemon on free ports, for this test alone."""
    marker = request.node.get_closest_marker("livecal")
    arguments, options = (marker.args, marker.kwargs) if marker else ((), {})
    with simulated_daemon(*arguments, **options) as daemon:
        yield daemon
