"""One tab's WebSocket.

To the page go `{"news": [[topic, name, value], ...]}` and `{"reply": ...}`. From it come `drawn`, once for each piece
of news, and `{"method": ..., "parameters": {...}}`, each only after the reply to the last.
"""

import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

import anyio
from aiohttp import WSMsgType, web

from ledd.view.caller import Caller
from ledd.view.follower import Follower
from ledd.view.mirror import Facts

MOST_UNDRAWN_MESSAGES = 3  # more than one, so that the round trip of an SSH tunnel costs no frames


class Tab:
    def __init__(self, socket: web.WebSocketResponse, follower: Follower) -> None:
        self._socket = socket
        self._follower = follower
        self._room = anyio.Semaphore(MOST_UNDRAWN_MESSAGES)

    async def serve(self) -> None:
        """Returns when the tab has gone, or has sent what the page never sends."""
        to_answer, requests = anyio.create_memory_object_stream[tuple[str, dict[str, Any]]](1)
        with self._follower.for_a_tab(), to_answer, requests:
            async with contextlib.aclosing(Caller(self._follower)) as caller, anyio.create_task_group() as tasks:

                async def answer() -> None:
                    async for request in requests:  # apart from reading, so that a slow call does not stop the picture
                        await self._send({"reply": await caller.call(*request)})

                tasks.start_soon(self._send_news)
                tasks.start_soon(answer)
                await self._read(to_answer.send)
                tasks.cancel_scope.cancel()

    async def _read(self, on_request: Callable[[tuple[str, dict[str, Any]]], Awaitable[None]]) -> None:
        async for message in self._socket:
            if message.type != WSMsgType.TEXT:
                return
            if message.data == "drawn":
                if self._room.value < MOST_UNDRAWN_MESSAGES:
                    self._room.release()
            elif request := _parse_request(message.data):
                await on_request(request)
            else:
                return

    async def _send_news(self) -> None:
        """Waits for the page to draw, so a hidden or stalled tab is sent nothing, and then the present state."""
        seen: Facts = {}
        while True:
            await self._room.acquire()
            news, seen = await self._follower.mirror.news_since(seen)
            await self._send({"news": [[*key, value] for key, value in news.items()]})

    async def _send(self, message: dict[str, Any]) -> None:
        with contextlib.suppress(ConnectionError):  # the reading sees it too, and ends the tab
            await self._socket.send_str(json.dumps(message, separators=(",", ":")))


def _parse_request(text: str) -> tuple[str, dict[str, Any]] | None:
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(text):
            case {"method": str(method), "parameters": dict(parameters)}:
                return method, parameters
    return None
