"""Fills the mirror from the daemon, and finds the daemon again when it has been away."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import anyio

from ledd.client import AsyncClient, VarlinkError
from ledd.client.types import Fault, Status
from ledd.host.paths import find_socket
from ledd.view import wording
from ledd.view.mirror import Mirror

RETRY_GAP_S = 0.25
STATUS_GAP_S = 0.5
PATIENCE_S = 5.0


class Visit(NamedTuple):
    """One unbroken stay with one daemon."""

    number: int
    socket: str


class Follower:
    """One set of watches serves every tab, and there is none while no tab is open."""

    def __init__(self, socket: str | None) -> None:
        self.mirror = Mirror()
        self.visit: Visit | None = None
        self._socket = socket
        self._visit_count = 0
        self._tab_count = 0
        self._first_tab = anyio.Event()
        self._following = anyio.CancelScope()

    @contextlib.contextmanager
    def for_a_tab(self) -> Iterator[None]:
        self._tab_count += 1
        self._first_tab.set()
        try:
            yield
        finally:
            self._tab_count -= 1
            if not self._tab_count:
                self._following.cancel()

    async def run(self) -> None:
        while True:
            while not self._tab_count:
                self._first_tab = anyio.Event()
                await self._first_tab.wait()
            with anyio.CancelScope() as self._following:
                while True:
                    await self._follow_until_lost()
                    await anyio.sleep(RETRY_GAP_S)
            self.mirror.clear()

    async def _follow_until_lost(self) -> None:
        socket = self._socket or find_socket()  # anew each time, since a simulated daemon may have started
        try:
            async with await AsyncClient.connect(socket) as client, anyio.create_task_group() as tasks:
                with anyio.fail_after(PATIENCE_S):
                    board = await _describe_board(client)
                self._visit_count += 1
                self.visit = Visit(self._visit_count, socket)
                self.mirror.clear()
                self.mirror.put("board", board)
                for watch in (self._watch_lights, self._watch_pixels, self._watch_faults):
                    tasks.start_soon(watch, socket)
                await self._poll_status(client)
        except* (OSError, VarlinkError) as errors:
            self.mirror.put("away", wording.absence(errors.exceptions[0], socket))
        finally:
            self.visit = None

    async def _watch_lights(self, socket: str) -> None:
        async with await AsyncClient.connect(socket) as client:
            async for lights in client.watch_lights():
                for light in lights:
                    self.mirror.put("light", light, light["name"])

    async def _watch_pixels(self, socket: str) -> None:
        async with await AsyncClient.connect(socket) as client:
            async for lights in client.watch_pixels():
                for light in lights:
                    self.mirror.put("pixels", light["colors"], light["name"])

    async def _watch_faults(self, socket: str) -> None:
        faults: dict[tuple[str, int | None, str], Fault] = {}
        async with await AsyncClient.connect(socket) as client:
            async for news in client.watch_hardware():
                faults |= {(fault["chip"], fault["channel"], fault["kind"]): fault for fault in news["faults"]}
                # Without count and times, so that a flapping fault does not redraw the list.
                active = [place for place, fault in faults.items() if fault["active"]]
                active.sort(key=lambda place: (place[0], place[1] or 0, place[2]))
                self.mirror.put("faults", [{"chip": chip, "channel": at, "kind": kind} for chip, at, kind in active])

    async def _poll_status(self, client: AsyncClient) -> None:
        """Also the only way to notice a daemon that hangs, since a watch is silent while nothing changes."""
        while True:
            with anyio.fail_after(PATIENCE_S):
                status = await client.status()
            self.mirror.put("status", _shown_status(status))
            await anyio.sleep(STATUS_GAP_S)


async def _describe_board(client: AsyncClient) -> dict[str, Any]:
    service, status = await client.connection.call("org.varlink.service.GetInfo"), await client.status()
    return {
        **await client.listing(),
        "simulated": "io.ledd.Simulator" in service["interfaces"],
        "chips": [{"name": chip["name"], "channels": chip["channels"]} for chip in status["chips"]],
        "sensors": status["sensors"],
        "wiring": [channel for channel in await client.calibration() if channel["light"]],
    }


def _shown_status(status: Status) -> dict[str, Any]:
    """Without the counters, which would make every poll news."""
    return {
        "asleep": status["asleep"],
        "testing": any(chip["health"] == "testing" for chip in status["chips"]),
        "limiting": [supply["name"] for supply in status["supplies"] if supply["limiting"]],
        "notices": status["notices"],
        "sensors": status["sensors"],
    }
