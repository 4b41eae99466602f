"""io.ledd.Daemon."""

from collections.abc import Awaitable, Callable

from ledd.control.access import Access
from ledd.text.files import BadFileError
from ledd.varlink.dispatch import Call
from ledd.varlink.wire import VarlinkError


class DaemonApi:
    def __init__(self, access: Callable[[], Access], reload: Callable[[], Awaitable[None]]) -> None:
        self._access = access
        self._reload = reload

    async def reload(self, call: Call) -> None:
        self._access().require_admin(call.connection.peer)
        try:
            await self._reload()
        except BadFileError as error:
            raise VarlinkError("io.ledd.Daemon.BadBoardFile", problems=error.problems) from None
