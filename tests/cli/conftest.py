import pytest

from tests.daemon.conftest import serve
from tests.daemon.harness import daemons

__all__ = ["serve"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with daemons(tmp_path_factory.mktemp("demo")) as start:
        yield start(None)
