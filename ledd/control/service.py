"""Puts ledd's interfaces on a Varlink server."""

import socket
from collections.abc import Awaitable, Callable
from importlib import resources

from ledd import __version__
from ledd.api.ranges import RANGES
from ledd.varlink.dispatch import Service
from ledd.varlink.idl import Interface
from ledd.varlink.server import Server


def control_server(
    listener: socket.socket, implementations: dict[str, object], until_ready: Callable[[], Awaitable[None]]
) -> Server:
    """Takes each implementation by its interface's name."""
    files = resources.files("ledd.api")
    interfaces = {Interface(files / f"{name}.varlink", RANGES): each for name, each in implementations.items()}
    service = Service(
        interfaces, until_ready, product="ledd", version=__version__, internal_error="io.ledd.Lights.InternalError"
    )
    return Server(listener, service, limit_error="io.ledd.Lights.LimitExceeded")
