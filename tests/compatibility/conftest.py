import pytest

from tests.compatibility.traffic import record


@pytest.fixture(scope="session", params=["json", "msgpack"])
def live(request, tmp_path_factory):
    return record(tmp_path_factory.mktemp("traffic"), request.param)
