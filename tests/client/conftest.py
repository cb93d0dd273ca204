from tests.daemon.conftest import serve

__all__ = ["serve"]
