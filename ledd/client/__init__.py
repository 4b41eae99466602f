"""The Python client: `Client` blocks, and `AsyncClient` runs on asyncio or trio. Both follow the Varlink methods.

An error reply is a VarlinkError, and a daemon that is absent or has gone is an OSError.
"""

from typing import TYPE_CHECKING

from ledd.client.blocking import Client
from ledd.varlink.wire import VarlinkError

if TYPE_CHECKING:
    from ledd.client.asynchronous import AsyncClient

__all__ = ["AsyncClient", "Client", "VarlinkError"]


def __getattr__(name: str) -> object:
    if name != "AsyncClient":  # it needs anyio, which a command has no time to import
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ledd.client.asynchronous import AsyncClient

    return AsyncClient
