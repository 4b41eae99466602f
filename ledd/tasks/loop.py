"""The daemon's event loop, and its way to wait for work that blocks."""

import asyncio
import contextlib
import functools
from collections.abc import Callable
from typing import TypeVar

from ledd.ports.clock import Clock, boot_time

T = TypeVar("T")


class BootTimeLoop(asyncio.SelectorEventLoop):
    """An event loop whose timers count the time that the system is suspended. The usual one's stand still."""

    def time(self) -> float:
        return boot_time()


def in_thread(clock: Clock, work: Callable[[], T]) -> "asyncio.Future[T]":
    """Starts work that may block. Await it with `outcome`, which can be given up and taken up again."""
    loop = asyncio.get_running_loop()
    future: asyncio.Future[T] = loop.create_future()
    future.add_done_callback(asyncio.Future.exception)  # so that an error that nobody waits for is not logged

    def main() -> None:
        try:
            settle = functools.partial(future.set_result, work())
        except Exception as error:
            settle = functools.partial(future.set_exception, error)
        with contextlib.suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(settle)

    clock.start_thread("blocking", main)
    return future


async def outcome(future: "asyncio.Future[T]") -> T:
    """Cancelling this leaves the future as it is."""
    await asyncio.wait([future])
    return future.result()
