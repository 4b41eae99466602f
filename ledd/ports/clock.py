"""Time and threads, in one place so that tests can run the whole daemon on a virtual clock."""

import asyncio
import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_boot_time = functools.partial(time.clock_gettime, time.CLOCK_BOOTTIME)


class BootTimeLoop(asyncio.SelectorEventLoop):
    """An event loop whose timers count the time that the system is suspended. The usual one's stand still."""

    def time(self) -> float:
        return _boot_time()


class Doorbell:
    """Wakes one thread. A ring before the wait is kept."""

    def __init__(self) -> None:
        self._rings: queue.SimpleQueue[None] = queue.SimpleQueue()

    def ring(self) -> None:
        if self._rings.empty():
            self._rings.put(None)

    def wait(self, timeout_s: float | None) -> None:
        with contextlib.suppress(queue.Empty):
            self._rings.get(timeout=timeout_s)


class Clock:
    now: Callable[[], float] = staticmethod(_boot_time)  # seconds on a BootTimeLoop's clock, from any thread

    def running_s(self) -> float:
        """Like `now`, but it stands still while the system is suspended."""
        return time.monotonic()

    def unix_time(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        """Blocks a thread made by `start_thread`."""
        time.sleep(seconds)

    def doorbell(self) -> Doorbell:
        return Doorbell()

    def start_thread(self, name: str, work: Callable[[], None]) -> None:
        # A daemon thread, so that a stuck bus, sensor or disk cannot keep the process from ending.
        threading.Thread(target=work, name=name, daemon=True).start()

    def in_thread(self, work: Callable[[], T]) -> "asyncio.Future[T]":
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

        self.start_thread("blocking", main)
        return future


async def outcome(future: "asyncio.Future[T]") -> T:
    """Cancelling this leaves the future as it is."""
    await asyncio.wait([future])
    return future.result()
