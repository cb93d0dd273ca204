import asyncio

from tests.daemon.conftest import serve

__all__ = ["serve"]


class LoopWithoutReaders(asyncio.SelectorEventLoop):
    """As Windows' default loop is."""

    def add_reader(self, *arguments):
        raise NotImplementedError


def pytest_asyncio_loop_factories():
    """Each asynchronous test here runs on both kinds of event loop."""
    return {"with_readers": asyncio.SelectorEventLoop, "without_readers": LoopWithoutReaders}
