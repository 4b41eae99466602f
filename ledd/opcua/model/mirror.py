"""Builds the model, and keeps it in step with the daemon."""

from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from pathlib import Path

import anyio
from anyio.streams.memory import MemoryObjectSendStream

from ledd.client import AsyncClient, VarlinkError
from ledd.client.types import HardwareNews
from ledd.host.log import log
from ledd.opcua.model import di
from ledd.opcua.model.alarms import Alarms
from ledd.opcua.model.chips import Chips
from ledd.opcua.model.controller import Controller
from ledd.opcua.model.daemon_link import REPLY_TIMEOUT_S, DaemonLink
from ledd.opcua.model.lights import Lights
from ledd.opcua.model.readings import Readings
from ledd.opcua.stack.actions import Actions
from ledd.opcua.stack.space import Space

RETRY_S = 0.5
LIGHTS_PERIOD_S = 0.1
STATUS_PERIOD_S = 1.0


class Mirror:
    def __init__(self, space: Space, actions: Actions, socket_path: Path) -> None:
        di.declare(space)
        self._space = space
        self._daemon = daemon = DaemonLink(socket_path)
        self._lights = Lights(space, actions, daemon, self._refresh_lights)
        self._chips = Chips(space, actions, daemon)
        self._readings = Readings(space, actions)
        self._alarms = Alarms(space, actions)
        self._controller = Controller(
            space,
            actions,
            daemon,
            is_offline=self._chips.is_offline,
            refresh_lights=self._refresh_lights,
            refresh_status=self._refresh_status,
        )
        self._refreshing = anyio.Lock()  # so that an older state never replaces a newer one
        self._complete = anyio.Event()
        self._lost = False

    async def wait_for_nodes(self) -> None:
        await self._complete.wait()

    async def load_once(self) -> None:
        """Makes the nodes without following the daemon. Raises OSError if the daemon does not answer."""
        async with (
            await self._daemon.connect() as client,
            await self._daemon.connect() as watcher,
            aclosing(watcher.watch_hardware()) as replies,
        ):
            await self._catch_up(client, replies)

    async def run(self) -> None:
        while True:
            is_reloading = False
            try:
                await self._follow()
            except* (OSError, VarlinkError) as errors:
                is_reloading = errors.subgroup(_is_reload) is not None
                if not self._lost and not is_reloading:
                    reason = str(errors.exceptions[0]) or "it does not answer"
                    log.warning("the OPC UA server cannot reach the daemon", reason=reason)
                    self._lost = True
            if is_reloading:  # the daemon answers the next request from its new board, so a plant needs no alarm
                continue
            for family in (self._lights.family, self._chips.family, *self._readings.families):
                await family.mark_stale()
            await self._controller.mark_stale()
            self._space.show_service_level(has_data=False)
            await anyio.sleep(RETRY_S)

    async def _follow(self) -> None:
        ring, rings = anyio.create_memory_object_stream[None](1)
        async with (
            ring,
            rings,
            await self._daemon.connect() as client,
            await self._daemon.connect() as watcher,
            aclosing(watcher.watch_hardware(live=True)) as replies,
            anyio.create_task_group() as tasks,
        ):
            await self._catch_up(client, replies)
            self._complete.set()
            if self._lost:
                log.info("the OPC UA server has reached the daemon")
            self._lost = False
            tasks.start_soon(self._watch_hardware, replies, ring)
            tasks.start_soon(self._watch_lights, ring)
            tasks.start_soon(self._poll_status, client)
            async for _ in rings:
                await self._refresh_lights(client)
                await anyio.sleep(LIGHTS_PERIOD_S)

    async def _catch_up(self, client: AsyncClient, replies: AsyncIterator[HardwareNews]) -> None:
        with anyio.fail_after(REPLY_TIMEOUT_S):
            news = await anext(replies)
        await self._chips.show_all(news)
        await self._refresh_status(client)
        await self._refresh_lights(client)
        self._alarms.show_all(news["faults"])
        await self._controller.mark_connected()
        self._space.show_service_level(has_data=True)

    async def _refresh_lights(self, client: AsyncClient) -> None:
        async with self._refreshing:
            with anyio.fail_after(REPLY_TIMEOUT_S):
                listing = await client.listing()
            await self._lights.show(listing["lights"], self._chips.unreachable_lights)
            await self._controller.show_names(listing)

    async def _refresh_status(self, client: AsyncClient) -> None:
        async with self._refreshing:
            with anyio.fail_after(REPLY_TIMEOUT_S):
                status, gains = await client.status(), await client.calibration()
            await self._chips.show_counters(status["chips"])
            await self._chips.show_calibration(gains)
            await self._readings.show(status)
            await self._controller.show_status(status)

    async def _poll_status(self, client: AsyncClient) -> None:
        """Polls the counters and readings, which the daemon does not push. This also notices a daemon that hangs."""
        while True:
            await anyio.sleep(STATUS_PERIOD_S)
            await self._refresh_status(client)

    async def _watch_lights(self, ring: MemoryObjectSendStream[None]) -> None:
        # A reply only triggers a refresh. Its own values may be older than a client's write, and would undo that.
        async with await self._daemon.connect() as watcher, aclosing(watcher.watch_lights()) as replies:
            async for _ in replies:
                with suppress(anyio.WouldBlock):
                    ring.send_nowait(None)
        raise ConnectionResetError("the daemon ended the watch")

    async def _watch_hardware(self, replies: AsyncIterator[HardwareNews], ring: MemoryObjectSendStream[None]) -> None:
        async for news in replies:
            unreachable = self._chips.unreachable_lights
            await self._chips.show_changes(news)
            self._alarms.show_changes(news["faults"])
            if self._chips.unreachable_lights != unreachable:
                with suppress(anyio.WouldBlock):
                    ring.send_nowait(None)
        raise ConnectionResetError("the daemon ended the watch")


def _is_reload(error: BaseException) -> bool:
    return isinstance(error, VarlinkError) and error.error == "io.ledd.Daemon.Reloaded"
