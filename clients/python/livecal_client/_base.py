"""What the two clients share apart from their operations."""

from livecal_client._connection import Connection
from livecal_client.keys import Key


class BaseClient:
    def __init__(
        self,
        publish: str | None = None,
        control: str | None = None,
        *,
        timeout: float = 5.0,
        server_key: Key | None = None,
        client_key: Key | None = None,
        open_publish: bool = False,
    ) -> None:
        """Connects when first used, so the daemon need not be running yet.

        Given one address, the client asks the daemon for the other; given none, it uses the
        defaults. `timeout` is how many seconds the daemon may stay silent. A daemon with keys needs
        `server_key` (its .key file) and `client_key` (your .key_secret file), and `open_publish`
        if its configuration has that.
        """
        self._link = Connection(publish, control, timeout, (server_key, client_key), open_publish)

    @property
    def missed(self) -> int:
        """How many messages this client's streams have lost so far."""
        return self._link.missed

    @property
    def restarts(self) -> int:
        """How often this client has found a new run of the daemon in place of the last one."""
        return max(0, len(self._link.runs) - 1)

    def close(self) -> None:
        """Closes the client and its streams."""
        self._link.close()
