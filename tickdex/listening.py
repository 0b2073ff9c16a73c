"""Addresses to listen on."""

import logging
import socket

from engine.errors import InputError
from tickdex.errors import ServiceError

log = logging.getLogger(__name__)

LOOPBACK = "127.0.0.1"


def parse_address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or int(port) > 65535 or not _could_be_host(host):
        raise InputError(f"{text!r} is not an address such as {LOOPBACK}:8600")
    return host.strip("[]") or LOOPBACK, int(port)


def _could_be_host(name: str) -> bool:
    try:
        return b"\0" not in name.encode("idna")
    except UnicodeError:
        return False


def listen(address: str | None, default_port: int, purpose: str) -> socket.socket:
    """An address that the user chose must be free. The default gives way to any free port."""
    host, port = parse_address(address) if address else (LOOPBACK, default_port)
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if address:
            raise ServiceError(f"cannot listen on {address} for {purpose}: {error.strerror}") from None
    listener = socket.create_server((LOOPBACK, 0))
    log.warning("port %d is taken, so %s uses %s", port, purpose, address_of(listener))
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
