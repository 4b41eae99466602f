"""Accepts connections and reads their chunks. asyncua's own listener would buffer a chunk of any size."""

import asyncio
import socket
import struct
import time

from asyncua.common.utils import Buffer
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import header_from_binary
from asyncua.ua.uaerrors import UaStatusCodeError

from ledd.host.log import log
from ledd.opcua.stack import limits
from ledd.opcua.stack.channel import Channel
from ledd.opcua.stack.discovery import Discovery
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.status import Refused

_PREFIX = struct.Struct("<4xI")  # a chunk's type and size
_MIN_CHUNK_BYTES = 12
# TCP keep-alive finds a peer that lost power within a minute, long before its session would time out.
_KEEP_ALIVE = {
    socket.TCP_KEEPIDLE: 30,
    socket.TCP_KEEPINTVL: 10,
    socket.TCP_KEEPCNT: 3,
    socket.TCP_USER_TIMEOUT: 60_000,
}


class Listener:
    def __init__(self, sessions: SessionTable, discovery: Discovery) -> None:
        self._sessions = sessions
        self._discovery = discovery
        self._tasks: set[asyncio.Task[None]] = set()
        self._channels: dict[Channel, asyncio.Task[None]] = {}  # the oldest first

    async def start(self, host: str, port: int) -> asyncio.Server:
        return await asyncio.start_server(self._accept, host, port)

    async def drop_all(self) -> None:
        for channel in list(self._channels):
            self._drop(channel, StatusCodes.BadServerHalted)
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._channels) >= limits.CONNECTIONS:
            self._drop(self._least_deserving(), StatusCodes.BadTcpNotEnoughResources)
        channel = Channel(self._sessions, self._discovery, writer.transport)
        task = self._channels[channel] = asyncio.create_task(self._serve(channel, reader, writer))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _least_deserving(self) -> Channel:
        """The channel to drop for a new one: the oldest that has no session, or else the oldest not logged in."""
        return min(self._channels, key=lambda channel: (channel.is_logged_in, channel.session is not None))

    def _drop(self, channel: Channel, status: int) -> None:
        channel.hang_up(status)
        self._channels.pop(channel).cancel()

    async def _serve(self, channel: Channel, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            _keep_alive(writer.get_extra_info("socket"))
            await _converse(channel, reader, writer)
        except TimeoutError:
            channel.hang_up(StatusCodes.BadTimeout)
        except (OSError, EOFError):
            pass
        except Refused as refusal:
            channel.hang_up(refusal.status)
        except UaStatusCodeError as error:
            channel.hang_up(error.code)
        except Exception as error:  # bad bytes or a bad signature, which asyncua reports in many ways
            log.debug("closed an OPC UA connection", peer=channel.address, error=repr(error))
            channel.hang_up(StatusCodes.BadSecurityChecksFailed)
        finally:
            self._channels.pop(channel, None)
            writer.transport.abort()
            channel.close()


async def _converse(channel: Channel, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    deadline_s = time.monotonic() + limits.LOGIN_WITHIN_S
    while not writer.is_closing():
        async with asyncio.timeout(None if channel.is_logged_in else deadline_s - time.monotonic()):
            await writer.drain()  # a client that does not read its responses gets no more
            chunk = await _read_chunk(reader)
        if channel.is_logged_in:  # a client whose session ends gets the full time to log in again
            deadline_s = time.monotonic() + limits.LOGIN_WITHIN_S
        if not await channel.receive(header_from_binary(chunk), chunk):
            return
        await asyncio.sleep(0)  # buffered requests would otherwise keep the other clients waiting


async def _read_chunk(reader: asyncio.StreamReader) -> Buffer:
    prefix = await reader.readexactly(_PREFIX.size)
    [size_bytes] = _PREFIX.unpack(prefix)
    if size_bytes > limits.CHUNK_BYTES:
        raise Refused(StatusCodes.BadTcpMessageTooLarge)
    if size_bytes < _MIN_CHUNK_BYTES:
        raise Refused(StatusCodes.BadTcpMessageTypeInvalid)
    return Buffer(prefix + await reader.readexactly(size_bytes - len(prefix)))


def _keep_alive(connection: socket.socket) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in _KEEP_ALIVE.items():
        connection.setsockopt(socket.IPPROTO_TCP, option, value)
