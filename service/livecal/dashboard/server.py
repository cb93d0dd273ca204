"""The web server: it sends the page's files and new results, and passes commands to the daemon."""

import asyncio
import logging
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from aiohttp import web

from livecal.dashboard import guard
from livecal.dashboard.feed import Feed
from livecal.dashboard.scope import Scope
from livecal.errors import LivecalError
from livecal.report import pdf_report
from livecal.settings import Settings
from livecal_client import AsyncClient, ClientError, wire

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_COMMANDS = ("get", "set", "reset", "pause", "resume", "save")
_MOST_WAITING_COMMANDS = 16
_REPORT_PATIENCE_S = 10.0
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
        self._scope = Scope(client)
        self._reporting = asyncio.Lock()
        self._files = _files()
        self._waiting = asyncio.Semaphore(_MOST_WAITING_COMMANDS)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guarded], client_max_size=wire.MAX_REQUEST_BYTES)
        app.router.add_get("/api/news", self._news)
        app.router.add_get("/api/settings", self._settings)
        app.router.add_get("/api/scope", self._samples)
        app.router.add_get("/api/report", self._report)
        app.router.add_post("/api/control", self._control)
        app.router.add_get("/{name:[^/]*}", self._file)
        app.cleanup_ctx.append(self._following)
        return app

    async def _following(self, _: web.Application) -> AsyncIterator[None]:
        task = asyncio.gather(self._feed.run(), self._scope.run())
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

    async def _samples(self, request: web.Request) -> web.Response:
        status, names = self._feed.status, request.query.getall("name", [])
        if not status or "inputs" not in status:
            return _error(200, "The daemon sends no samples.")
        if not {*names} <= {*status["channels"], *status["inputs"]}:
            return _error(200, "The daemon has no such channel or input.")
        if len({*names}) < len(names):
            return _error(400, "Name each signal once.")
        seen = self._scope.look(names, status["source"]["sample_rate_hz"])
        return web.json_response({"ok": True, **seen})

    async def _report(self, request: web.Request) -> web.Response:
        status, names = self._feed.status, dict.fromkeys(request.query.getall("channel", []))
        if not (status and names and names.keys() <= status["channels"].keys()):
            return _error(404, "The daemon has no such channel.")
        if self._reporting.locked():
            return _error(503, "Another report is being made; try again.")
        async with self._reporting:
            pages, deadline = [], time.monotonic() + _REPORT_PATIENCE_S
            for name in names:
                while not (page := self._feed.report_page(name)):
                    if time.monotonic() > deadline:
                        return _error(503, f"No spectrum of {name} has come; try again.")
                    await asyncio.sleep(0.05)
                pages.append(page)
            pdf = await asyncio.to_thread(pdf_report, pages)
        return web.Response(body=pdf, content_type="application/pdf")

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
            return _error(200, str(error))  # the daemon refused; the HTTP request was fine


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"ok": False, "error": message}, status=status)


def serve(
    listener: socket.socket,
    client_options: dict[str, Any],
    allow_remote: bool = False,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Serve until Ctrl+C or SIGTERM. `client_options` are the keywords of `AsyncClient`."""
    # The client would log a clipped signal at every sweep of samples. The page says it instead.
    logging.getLogger("livecal_client").setLevel(logging.ERROR)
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
