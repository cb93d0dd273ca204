import pytest

from tests.daemon.harness import daemons


@pytest.fixture
def serve(tmp_path):
    with daemons(tmp_path) as start:
        yield start
