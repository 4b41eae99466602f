"""An async Varlink connection."""

import os
from collections.abc import AsyncGenerator
from typing import Any, Self

import anyio
from anyio.abc import ByteStream
from anyio.streams.buffered import BufferedByteReceiveStream

from ledd.varlink.wire import Parameters, decode_reply, encode_call

MAX_REPLY_BYTES = 64 << 20


class AsyncConnection:
    """Runs one call at a time. A lost connection is a ConnectionError, and an error reply a VarlinkError.

    A call that is cancelled, or a stream that is left early, closes the connection: its replies would be taken for
    those of the next call.
    """

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._replies = BufferedByteReceiveStream(stream)
        self._turn = anyio.Semaphore(1)

    @classmethod
    async def connect(cls, path: str | os.PathLike[str]) -> Self:
        return cls(await anyio.connect_unix(path))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await anyio.aclose_forcefully(self._stream)

    async def call(self, method: str, /, **parameters: Any) -> Parameters:
        [reply] = [reply async for reply in self._exchange(encode_call(method, parameters))]
        return reply

    def stream(self, method: str, /, **parameters: Any) -> AsyncGenerator[Parameters, None]:
        """Calls with `more`, and yields each reply."""
        return self._exchange(encode_call(method, parameters, more=True))

    async def _exchange(self, call: bytes) -> AsyncGenerator[Parameters, None]:
        async with self._turn:
            unanswered = True
            try:
                await self._stream.send(call)
                while unanswered:
                    data = await self._replies.receive_until(b"\0", MAX_REPLY_BYTES)
                    unanswered = False  # an error reply raises below, and has ended the call
                    reply, unanswered = decode_reply(data)
                    yield reply
            except (anyio.IncompleteRead, anyio.BrokenResourceError, anyio.ClosedResourceError):
                raise ConnectionResetError("the connection to the server is closed") from None
            finally:
                if unanswered:
                    await self.aclose()
