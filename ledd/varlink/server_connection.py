"""The server's end of one client's connection."""

import asyncio
import contextlib
import socket
from collections import deque

import anyio

from ledd.host.log import log
from ledd.varlink.peer import peer_of
from ledd.varlink.wire import Parameters, encode

MAX_MESSAGE_BYTES = 256 << 10
SEND_PATIENCE_S = 30.0  # how long a reply waits for a client that has stopped reading


class MessageTooLongError(Exception):
    pass


class Connection:
    """One client. Calls that it sent before hanging up still run, but nothing waits or replies for them."""

    def __init__(self, client: socket.socket) -> None:
        client.setblocking(False)
        self.socket = client
        self.peer = peer_of(client)
        self.on_close = contextlib.ExitStack()
        self._gone = False
        self._scope: anyio.CancelScope | None = None
        self._messages: deque[bytes] = deque()
        self._partial = bytearray()
        self._unsent = bytearray()  # kept here, so that a send that is cancelled leaves no half message
        self._loop = asyncio.get_running_loop()
        self._data: asyncio.Future[bytes] | None = None
        self._is_watched = False

    def while_connected(self) -> anyio.CancelScope:
        self._scope = anyio.CancelScope()
        if self._gone:
            self._scope.cancel()
        return self._scope

    def hang_up(self) -> None:
        self._gone = True
        if self._scope:
            self._scope.cancel()

    async def receive(self) -> bytes | None:
        """The next message, or None at the end."""
        while not self._messages:
            try:
                data = await self._next_data()
            except ConnectionError:
                return None
            if not data:
                return None
            first, *rest = data.split(b"\0")
            self._partial += first
            if len(self._partial) > MAX_MESSAGE_BYTES:
                raise MessageTooLongError
            if rest:
                self._messages.extend((bytes(self._partial), *rest[:-1]))
                self._partial = bytearray(rest[-1])
        return self._messages.popleft()

    def close(self) -> None:
        """Call before the socket is closed."""
        self._stop_watching()

    def _next_data(self) -> "asyncio.Future[bytes]":
        """The socket stays with the event loop between two messages, which saves a stream two system calls each."""
        self._data = self._loop.create_future()
        if not self._is_watched:
            self._is_watched = True
            self._loop.add_reader(self.socket, self._on_readable)
        return self._data

    def _on_readable(self) -> None:
        if not self._data or self._data.done():  # a call is still being answered
            self._stop_watching()
            return
        try:
            self._data.set_result(self.socket.recv(1 << 16))
        except BlockingIOError:
            pass
        except OSError as error:
            self._data.set_exception(error)

    def _stop_watching(self) -> None:
        if self._is_watched:
            self._is_watched = False
            self._loop.remove_reader(self.socket)

    async def send(self, message: Parameters) -> None:
        self._unsent += encode(message)
        while self._unsent and not self._gone:
            try:
                del self._unsent[: self.socket.send(self._unsent, socket.MSG_NOSIGNAL)]
            except BlockingIOError:
                with anyio.move_on_after(SEND_PATIENCE_S) as patience:
                    await anyio.wait_writable(self.socket)
                if patience.cancelled_caught:
                    detail = f"it read no reply within the limit of {SEND_PATIENCE_S:g} s"
                    log.warning("dropped a client", detail=detail, pid=self.peer.pid)
                    self.socket.shutdown(socket.SHUT_RDWR)
                    self.hang_up()
            except OSError:
                self.hang_up()
        self._unsent.clear()
