"""The server's end of one client's connection."""

import contextlib
import socket
from collections import deque

import anyio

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
            await anyio.wait_readable(self.socket)
            try:
                data = self.socket.recv(1 << 16)
            except BlockingIOError:
                continue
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

    async def send(self, message: Parameters) -> None:
        data = memoryview(encode(message))
        while data and not self._gone:
            try:
                data = data[self.socket.send(data, socket.MSG_NOSIGNAL) :]
            except BlockingIOError:
                with anyio.move_on_after(SEND_PATIENCE_S) as patience:
                    await anyio.wait_writable(self.socket)
                if patience.cancelled_caught:
                    self.socket.shutdown(socket.SHUT_RDWR)
                    self.hang_up()
            except OSError:
                self.hang_up()
