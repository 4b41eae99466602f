"""Accepts clients on a Unix socket, and keeps each within limits."""

import asyncio
import contextlib
import resource
import select
import socket

import anyio
import anyio.lowlevel

from ledd.host.log import log
from ledd.varlink.dispatch import NotACallError, Service
from ledd.varlink.server_connection import MAX_MESSAGE_BYTES, Connection, MessageTooLongError
from ledd.varlink.wire import Parameters, VarlinkError, encode

MAX_CONNECTIONS = 512
MAX_CONNECTIONS_PER_PROCESS = 256
SPARE_DESCRIPTORS = 16  # left for the rest of the process
ACCEPT_RETRY_S = 0.1
COMPLAINT_GAP_S = 60.0
BUSY_S = 0.01  # a message that comes this long after the one before is no flood, and need not take turns
LONG_MESSAGE_BYTES = 48 << 10
LONG_MESSAGE_BYTES_PER_S = 2 << 20


class Server:
    def __init__(self, listener: socket.socket, service: Service, *, limit_error: str) -> None:
        """`limit_error` is the name of the error for a client that is past a limit."""
        self._limit_error = limit_error
        self._listener = listener
        self._service = service
        self._connections: dict[int, Connection] = {}
        self._turn, self._long_turn = anyio.Lock(fast_acquire=True), anyio.Lock()
        self._busy_until = self._quiet_until = float("-inf")

    async def run(self) -> None:
        self._listener.setblocking(False)
        with select.epoll() as hang_ups:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(self._notice_hang_ups, hang_ups)
                while True:
                    if connection := await self._accept():
                        tasks.start_soon(self._serve, connection, hang_ups)

    async def _accept(self) -> Connection | None:
        await anyio.wait_readable(self._listener)
        try:
            client, _ = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return None
        except OSError as error:  # out of descriptors or memory; the client waits in the kernel's queue
            self._complain("cannot accept a client", detail=error.strerror)
            await anyio.sleep(ACCEPT_RETRY_S)
            return None
        connection = Connection(client)
        if reached := self._limit_reached(connection):
            self._complain("too many clients", **reached, pid=connection.peer.pid)
            with client:
                _last_word(client, VarlinkError(self._limit_error, **reached))
            return None
        self._connections[client.fileno()] = connection
        return connection

    def _limit_reached(self, new: Connection) -> Parameters | None:
        own = sum(each.peer.pid == new.peer.pid for each in self._connections.values())
        if own >= MAX_CONNECTIONS_PER_PROCESS:
            return {"limit": "connections_per_process", "maximum": MAX_CONNECTIONS_PER_PROCESS}
        # The kernel hands out the lowest free descriptor, so the new one's number tells how many can be left.
        spare = resource.getrlimit(resource.RLIMIT_NOFILE)[0] - new.socket.fileno()
        if len(self._connections) >= MAX_CONNECTIONS or spare <= SPARE_DESCRIPTORS:
            return {"limit": "connections", "maximum": len(self._connections)}
        return None

    async def _take_turn(self, message: bytes) -> None:
        """Lets one message through per round of the event loop, so that a flood of them cannot starve other tasks.

        A long message first waits in a second queue, for a time that grows with its length.
        """
        if len(message) > LONG_MESSAGE_BYTES:
            async with self._long_turn:
                await anyio.sleep(len(message) / LONG_MESSAGE_BYTES_PER_S)
        async with self._turn:
            await anyio.lowlevel.checkpoint()

    async def _serve(self, connection: Connection, hang_ups: select.epoll) -> None:
        client, now = connection.socket, asyncio.get_running_loop().time
        with client, contextlib.closing(connection), connection.on_close:
            try:
                # Asked for no events, epoll reports a client that has closed, but not one that only stopped sending.
                hang_ups.register(client, select.EPOLLONESHOT)
                while (message := await connection.receive()) is not None:
                    if now() < self._busy_until or len(message) > LONG_MESSAGE_BYTES:
                        await self._take_turn(message)
                    self._busy_until = now() + BUSY_S
                    await self._service.answer(connection, message)
            except NotACallError as error:
                _last_word(client, error.refusal)
            except MessageTooLongError:
                _last_word(client, VarlinkError(self._limit_error, limit="message_bytes", maximum=MAX_MESSAGE_BYTES))
            except OSError as error:
                self._complain("dropped a client", detail=error.strerror)
            finally:
                del self._connections[client.fileno()]
                with contextlib.suppress(OSError):
                    hang_ups.unregister(client)

    async def _notice_hang_ups(self, hang_ups: select.epoll) -> None:
        while True:
            await anyio.wait_readable(hang_ups)
            for descriptor, _ in hang_ups.poll(0):
                self._connections[descriptor].hang_up()

    def _complain(self, event: str, **facts: object) -> None:
        if anyio.current_time() >= self._quiet_until:
            self._quiet_until = anyio.current_time() + COMPLAINT_GAP_S
            log.warning(event, **facts)


def _last_word(client: socket.socket, error: VarlinkError) -> None:
    with contextlib.suppress(OSError):
        client.send(encode(error.reply), socket.MSG_NOSIGNAL)
