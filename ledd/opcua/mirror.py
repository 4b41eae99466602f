"""Keeps the nodes in step with the daemon."""

from contextlib import aclosing, suppress
from pathlib import Path

import anyio
from anyio.abc import TaskStatus
from anyio.streams.memory import MemoryObjectSendStream
from asyncua.server.internal_server import InternalServer

from ledd.control.async_connection import AsyncConnection
from ledd.log import log
from ledd.opcua import di
from ledd.opcua.actions import Actions
from ledd.opcua.chips import Chips
from ledd.opcua.lights import Lights
from ledd.opcua.space import Space

RETRY_S = 0.5
REFRESH_PERIOD_S = 0.1


class Mirror:
    def __init__(self, server: InternalServer, actions: Actions, socket_path: Path) -> None:
        space = Space(server, actions)
        di.declare(space)
        self._space = space
        self._socket_path = socket_path
        self._lights = Lights(space, socket_path)
        self._chips = Chips(space)
        self._complete = anyio.Event()
        self._lost = False

    async def wait_for_nodes(self) -> None:
        await self._complete.wait()

    async def run(self) -> None:
        while True:
            try:
                await self._follow()
            except* OSError as errors:
                if not self._lost:
                    log.warning("the OPC UA server cannot reach the daemon", reason=str(errors.exceptions[0]))
                self._lost = True
            await self._space.mark_stale()
            await anyio.sleep(RETRY_S)

    async def _follow(self) -> None:
        ring, rings = anyio.create_memory_object_stream[None](1)
        async with ring, rings, await self._connect() as connection, anyio.create_task_group() as tasks:
            await tasks.start(self._watch_chips)
            tasks.start_soon(self._watch_lights, ring)
            async for _ in rings:
                await self._lights.refresh(connection)
                self._complete.set()
                if self._lost:
                    log.info("the OPC UA server has reached the daemon")
                self._lost = False
                await anyio.sleep(REFRESH_PERIOD_S)

    async def _watch_lights(self, ring: MemoryObjectSendStream[None]) -> None:
        # Only a signal to refresh: a reply that was on its way during a write would undo what the write showed.
        async with await self._connect() as connection, aclosing(connection.stream("io.ledd.Lights.Watch")) as replies:
            async for _ in replies:
                with suppress(anyio.WouldBlock):
                    ring.send_nowait(None)
        raise ConnectionResetError("the daemon ended the watch")

    async def _watch_chips(self, task_status: TaskStatus[None]) -> None:
        async with (
            await self._connect() as connection,
            aclosing(connection.stream("io.ledd.Hardware.Watch", live=True)) as replies,
        ):
            await self._chips.show_all(await anext(replies))
            task_status.started()
            async for reply in replies:
                await self._chips.show_changes(reply)
        raise ConnectionResetError("the daemon ended the watch")

    async def _connect(self) -> AsyncConnection:
        return await AsyncConnection.connect(self._socket_path)
