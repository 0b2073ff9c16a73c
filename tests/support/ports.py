"""Loopback ports that stay free until a test binds them, and while it restarts a server.

A port that the kernel picks may next go to any other socket. These lie below the range that it picks from,
and each test process claims a block of its own by holding the block's first port, over UDP.
"""

import atexit
import socket
from contextlib import suppress
from functools import cache
from itertools import cycle, islice

_BLOCK = 200
_BLOCKS = range(20_000, 32_000, _BLOCK)


@cache
def _own_ports():
    claim = socket.socket(type=socket.SOCK_DGRAM)
    atexit.register(claim.close)
    for first in _BLOCKS:
        with suppress(OSError):
            claim.bind(("127.0.0.1", first))
            return cycle(range(first, first + _BLOCK))
    raise OSError("every block of test ports is claimed")


def free_port():
    for port in islice(_own_ports(), _BLOCK):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise OSError("every test port of this process is in use")
