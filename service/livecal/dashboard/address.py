"""Parses the host and port of the web page, and opens the socket that serves it."""

import ipaddress
import os
import re
import socket

from livecal.errors import LivecalError
from livecal.validation import brief

USUAL_ADDRESS = "127.0.0.1:8050"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def parse_address(text: str, allow_remote: bool = False) -> tuple[str, int]:
    """Host and port of `host:port`. Port 0 or `*` asks for a free one."""
    found = re.fullmatch(r"(?:http://)?(?:\[([\w:.]+)\]|([\w.-]+)):([0-9]{1,5}|\*)/?", text.strip())
    if not found or (port := int(found[3].replace("*", "0"))) > 65535:
        raise LivecalError(f"a dashboard address looks like 127.0.0.1:8050, not {brief(text)}")
    host = found[1] or found[2]
    if not (allow_remote or is_loopback(host)):
        raise LivecalError(
            f"the dashboard would be open to other computers at {brief(host)}; use 127.0.0.1, or "
            "give them a read-only view with `livecal dashboard --allow-remote`"
        )
    return host, port


def listen(host: str, port: int) -> socket.socket:
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        if os.name == "posix":  # on Windows this option would let two servers share the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except (OSError, TypeError) as error:
        listener.close()
        raise LivecalError(
            f"the dashboard cannot listen on {host}:{port} ({error}); if another program or "
            "another livecal has that port, stop it or choose another port"
        ) from None
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
