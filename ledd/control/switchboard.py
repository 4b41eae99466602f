"""Passes calls on to the board that is running, so that clients keep their connections through a reload."""

import functools
from collections.abc import Awaitable, Callable
from typing import Any

import anyio

from ledd.tasks.wakeup import Signal
from ledd.varlink.dispatch import Call, Handler, Outcome
from ledd.varlink.wire import VarlinkError

# An app may hold a light and watch on one connection, as `ledd hold` does. Other watchers need to know of a new board.
_BEGINS_AGAIN = ("io.ledd.Lights", "watch")


class Switchboard:
    def __init__(self) -> None:
        self._handlers: dict[str, object] = {}  # by interface; none while there is no board
        self._calls: set[anyio.CancelScope] = set()
        self._changed = Signal()

    def line_to(self, interface: str) -> object:
        """Stands in for the interface's handler."""
        return _Line(functools.partial(self._relay, interface))

    def connect(self, handlers: dict[str, object]) -> None:
        self._handlers = handlers
        self._changed.notify()

    async def disconnect(self) -> None:
        """Ends the calls that are under way, and keeps new ones waiting."""
        self._handlers = {}
        for scope in self._calls:
            scope.cancel()
        while self._calls:
            await self._changed.wait()

    async def until_connected(self) -> None:
        """Await it just before each call."""
        while not self._handlers:
            await self._changed.wait()

    def _relay(self, interface: str, method: str, call: Call, /, **parameters: Any) -> Outcome:
        async def begin_again() -> Outcome:
            await self.until_connected()
            return self._relay(interface, method, call, **parameters)

        outcome: Outcome = getattr(self._handlers[interface], method)(call, **parameters)
        if outcome is None or isinstance(outcome, dict):
            return outcome
        return self._while_connected(outcome, begin_again if (interface, method) == _BEGINS_AGAIN else _refuse)

    async def _while_connected(self, pending: Awaitable[Outcome], otherwise: Callable[[], Outcome]) -> Outcome:
        with anyio.CancelScope() as scope:
            self._calls.add(scope)
            try:
                return await pending
            finally:
                self._calls.remove(scope)
                self._changed.notify()
        return otherwise()


def _refuse() -> Outcome:
    raise VarlinkError("io.ledd.Daemon.Reloaded")


class _Line:
    def __init__(self, relay: Handler) -> None:
        self._relay = relay

    def __getattr__(self, method: str) -> Handler:
        return functools.partial(self._relay, method)
