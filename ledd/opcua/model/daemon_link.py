"""Passes a client's request on to the daemon, and turns the daemon's errors into statuses."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import anyio
from asyncua.ua.status_codes import StatusCodes

from ledd.client import AsyncClient, VarlinkError
from ledd.opcua.stack.actions import BadArgument
from ledd.opcua.stack.status import Refused

REPLY_TIMEOUT_S = 5.0
PROGRAM = "ledd-opcua"

_STATUS_OF_ERROR = {
    "InvalidParameter": StatusCodes.BadOutOfRange,
    "LimitExceeded": StatusCodes.BadResourceUnavailable,
    "PermissionDenied": StatusCodes.BadUserAccessDenied,
    "NoSuchLight": StatusCodes.BadNodeIdUnknown,
    "NoSuchChip": StatusCodes.BadNodeIdUnknown,
    "Reloaded": StatusCodes.BadRequestInterrupted,
    "Busy": StatusCodes.BadInvalidState,
    "Asleep": StatusCodes.BadInvalidState,
    "NotStored": StatusCodes.BadResourceUnavailable,
    "NeedsEnablePin": StatusCodes.BadNotSupported,
    "ChipOffline": StatusCodes.BadDeviceFailure,
}

T = TypeVar("T")
Refresh = Callable[[AsyncClient], Awaitable[None]]


def name_this_process() -> None:
    """The daemon lists each hold with the name of its program, by which a restarted server knows its own."""
    with suppress(OSError):
        Path("/proc/self/comm").write_text(PROGRAM)


class DaemonLink:
    def __init__(self, socket_path: Path) -> None:
        self._socket_path = socket_path

    async def connect(self) -> AsyncClient:
        return await AsyncClient.connect(self._socket_path)

    async def ask(
        self,
        request: Callable[[AsyncClient], Awaitable[T]],
        *,
        then: Refresh | None = None,
        blame: Mapping[str, str] | None = None,
        timeout_s: float = REPLY_TIMEOUT_S,
    ) -> T:
        """Runs `request` on the daemon, or raises Refused.

        `then` updates the nodes, so that the next read shows the change. `blame` maps the name of a daemon's error to
        the method's argument that caused it.
        """
        try:
            # Each request has its own connection, so that a long or a cancelled one affects no other.
            async with await self.connect() as client:
                with anyio.fail_after(timeout_s):
                    result = await request(client)
                if then:
                    with suppress(OSError), anyio.move_on_after(REPLY_TIMEOUT_S):  # the request has succeeded anyway
                        await then(client)
                return result
        except VarlinkError as error:
            name = error.error.rpartition(".")[2]
            if blame and name in blame:
                raise BadArgument(blame[name]) from None
            raise Refused(_STATUS_OF_ERROR.get(name, StatusCodes.BadInternalError)) from None
        except TimeoutError:
            raise Refused(StatusCodes.BadTimeout) from None
        except OSError:
            raise Refused(StatusCodes.BadNoCommunication) from None
