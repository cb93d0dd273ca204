"""The web server: it sends the page's files and new results, and passes commands to the daemon."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aiohttp import web

from livecal.dashboard import guard
from livecal.dashboard.feed import Feed
from livecal.errors import LivecalError
from livecal.settings import Settings
from livecal_client import AsyncClient, ClientError, wire

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_COMMANDS = ("get", "set", "reset", "pause", "resume")
_MOST_WAITING_COMMANDS = 16
# Stated here because Windows' registry often calls a script plain text, which browsers refuse.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def _files() -> dict[str, Path]:
    plotly = find_spec("plotly")
    if not (plotly and plotly.origin):
        raise LivecalError("the dashboard needs the plotly package; install livecal again")
    static = Path(__file__).with_name("static")
    return {
        "": static / "index.html",
        "plotly.min.js": Path(plotly.origin).with_name("package_data") / "plotly.min.js",
        **{path.name: path for path in static.iterdir() if path.suffix in _TYPES},
    }


class _Site:
    def __init__(self, client: AsyncClient, allow_remote: bool) -> None:
        self._client = client
        self._allow_remote = allow_remote
        self._feed = Feed(client)
        self._files = _files()
        self._waiting = asyncio.Semaphore(_MOST_WAITING_COMMANDS)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guarded], client_max_size=wire.MAX_REQUEST_BYTES)
        app.router.add_get("/api/news", self._news)
        app.router.add_get("/api/settings", self._settings)
        app.router.add_post("/api/control", self._control)
        app.router.add_get("/{name:[^/]*}", self._file)
        app.cleanup_ctx.append(self._following)
        return app

    async def _following(self, _: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._feed.run())
        yield
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    @web.middleware
    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        reason = guard.refusal(request, self._allow_remote)
        response = _error(403, reason) if reason else await handler(request)
        response.headers.update(guard.HEADERS)
        return response

    async def _file(self, request: web.Request) -> web.StreamResponse:
        path = self._files.get(request.match_info["name"])
        if path is None:
            return _error(404, "There is no such page.")
        return web.FileResponse(
            path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"}
        )

    async def _news(self, request: web.Request) -> web.Response:
        news = self._feed.news(request.query.get("cursor", ""))
        return web.json_response({**news, "may_control": guard.may_control(request)})

    async def _settings(self, _: web.Request) -> web.Response:
        return web.json_response(Settings.model_json_schema()["properties"])

    async def _control(self, request: web.Request) -> web.Response:
        try:
            fields = wire.decode("json", await request.read())
        except ValueError:
            return _error(400, "Send one JSON object.")
        command = fields.pop("cmd", None)
        if command not in _COMMANDS:
            return _error(400, f"cmd must be one of {', '.join(_COMMANDS)}.")
        if self._waiting.locked():
            return _error(503, "Too many commands are waiting for the daemon; try again.")
        try:
            async with self._waiting:
                return web.json_response(await self._client.request(command, **fields))
        except ClientError as error:
            return _error(200, str(error))  # passed on properly; the daemon's answer is no


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"ok": False, "error": message}, status=status)


def serve(
    listener: socket.socket,
    client_options: dict[str, Any],
    allow_remote: bool = False,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Serve until Ctrl+C or SIGTERM. `client_options` are the keywords of `AsyncClient`."""
    client = AsyncClient(**client_options)
    try:
        web.run_app(
            _Site(client, allow_remote).application(),
            sock=listener,
            print=lambda _: on_ready(),
            access_log=None,
            shutdown_timeout=1,
            loop=asyncio.SelectorEventLoop(),
        )
    finally:
        client.close()
