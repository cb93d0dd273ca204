"""Refuses requests by which another web page or computer could control the daemon."""

import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import web

from livecal.dashboard.address import is_loopback

HEADERS = {
    # The chart library writes its own style sheet, hence the inline styles.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def may_control(request: web.BaseRequest) -> bool:
    return is_loopback(request.remote or "") and is_loopback(_host_name(request))


def refusal(request: web.BaseRequest, allow_remote: bool) -> str | None:
    """Why this request must not be answered, if there is a reason."""
    if not _is_own_name(_host_name(request), allow_remote):
        return "This host name is not allowed; open the address that livecal printed."
    own_origin = f"http://{request.headers['Host']}"
    if request.headers.get("Origin", own_origin) != own_origin:
        return "Requests from other web pages are refused."
    if request.method in ("GET", "HEAD"):
        return None
    if not may_control(request):
        return "This view is read-only. Open 127.0.0.1 on the computer that serves the page."
    if request.content_type != "application/json":  # which no page can send to another unasked
        return "Send application/json."
    return None


def _host_name(request: web.BaseRequest) -> str:
    try:
        return urlsplit("//" + request.headers.get("Host", "")).hostname or ""
    except ValueError:
        return ""


def _is_own_name(name: str, allow_remote: bool) -> bool:
    """Any other name could be a stranger's that resolves to this computer (DNS rebinding)."""
    if is_loopback(name) or not allow_remote:
        return is_loopback(name)
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name == socket.gethostname().lower()
    return True
