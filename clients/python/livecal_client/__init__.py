"""Clients for a livecal daemon. See docs/client.md."""

from livecal_client._subscription import Message
from livecal_client.asynchronous import AsyncClient, AsyncStream
from livecal_client.blocking import Client, Stream
from livecal_client.errors import (
    ClientError,
    DaemonRestarted,
    DaemonUnavailable,
    RequestError,
    WaitTimeout,
)

__all__ = [
    "AsyncClient",
    "AsyncStream",
    "Client",
    "ClientError",
    "DaemonRestarted",
    "DaemonUnavailable",
    "Message",
    "RequestError",
    "Stream",
    "WaitTimeout",
]
