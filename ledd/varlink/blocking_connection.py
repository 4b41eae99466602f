"""A blocking Varlink connection. It needs only the standard library, and little of that, so it loads quickly."""

import os
import socket
from collections.abc import Generator
from typing import Any, Self

from ledd.varlink.wire import Parameters, decode_reply, encode_call


class BlockingConnection:
    """For one thread at a time. A lost connection is a ConnectionError, and an error reply a VarlinkError.

    A call that is interrupted, or a stream that is left early, closes the connection: its replies would be taken for
    those of the next call.
    """

    def __init__(self, path: str | os.PathLike[str], timeout_s: float | None = None) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._buffer = bytearray()
        try:
            self._socket.settimeout(timeout_s)
            self._socket.connect(os.fspath(path))
        except OSError:
            self._socket.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def call(self, method: str, /, **parameters: Any) -> Parameters:
        [reply] = self._exchange(encode_call(method, parameters))
        return reply

    def stream(self, method: str, /, **parameters: Any) -> Generator[Parameters, None, None]:
        """Calls with `more`, and yields each reply."""
        return self._exchange(encode_call(method, parameters, more=True))

    def _exchange(self, call: bytes) -> Generator[Parameters, None, None]:
        if self._socket.fileno() < 0:
            raise ConnectionResetError("the connection to the server is closed")
        unanswered = True
        try:
            try:
                self._socket.sendall(call, socket.MSG_NOSIGNAL)
            except BrokenPipeError:
                decode_reply(self._receive())  # raises the error that the server sent before closing, if any
                raise ConnectionResetError("the server closed the connection") from None
            while unanswered:
                data = self._receive()
                unanswered = False  # an error reply raises below, and has ended the call
                reply, unanswered = decode_reply(data)
                yield reply
        finally:
            if unanswered:
                self.close()

    def _receive(self) -> bytes:
        while (end := self._buffer.find(0)) < 0:
            data = self._socket.recv(1 << 16)
            if not data:
                raise ConnectionResetError("the server closed the connection")
            self._buffer += data
        message = bytes(self._buffer[:end])
        del self._buffer[: end + 1]
        return message
