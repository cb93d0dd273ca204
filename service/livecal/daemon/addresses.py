"""The addresses that the daemon listens on."""

import re
from ipaddress import ip_address

from livecal.dashboard.address import parse_address
from livecal.errors import LivecalError

_ADDRESS = re.compile(r"(?P<host>\[[^\]]+\]|[^:/]+):(?P<port>\*|[0-9]{1,5})/?")


def _split(address: str) -> tuple[str, int]:
    """Host and port, where port 0 stands for any free one."""
    found = _ADDRESS.fullmatch(address.strip().removeprefix("tcp://"))
    port = int(found["port"].replace("*", "0")) if found else -1
    if found is None or port > 65535:
        raise ValueError('must look like "tcp://127.0.0.1:5555"; port * takes any free one')
    host = {"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(found["host"].lower(), found["host"])
    try:
        ip_address(host.strip("[]"))
    except ValueError:
        raise ValueError("needs one of this computer's IP addresses, or localhost") from None
    return host, port


def socket_address(address: str) -> str:
    """As ZeroMQ wants it. Raises `ValueError`."""
    host, port = _split(address)
    return f"tcp://{host}:{port or '*'}"


def page_address(address: str) -> str:
    """Raises `ValueError` unless the dashboard would take it."""
    try:
        parse_address(address)
    except LivecalError as error:
        raise ValueError(str(error)) from None
    return address


def is_loopback(address: str) -> bool:
    return ip_address(_split(address)[0].strip("[]")).is_loopback


def for_local_clients(bound: str) -> str:
    """One cannot connect to "every interface" on all systems."""
    return bound.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
