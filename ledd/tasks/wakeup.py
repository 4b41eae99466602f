"""Wakes tasks that wait for something to change."""

import math

import anyio


class Signal:
    """Wakes waiting tasks. It keeps no state: check the condition, then wait, with no await between the two."""

    def __init__(self) -> None:
        self._event: anyio.Event | None = None

    def notify(self) -> None:
        if self._event:
            self._event.set()
            self._event = None

    async def wait(self, deadline: float = math.inf) -> None:
        event = self._event = self._event or anyio.Event()
        if deadline == math.inf:
            await event.wait()
        else:
            with anyio.CancelScope(deadline=deadline):
                await event.wait()
