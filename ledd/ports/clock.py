"""Time and threads, in one place so that tests can run the whole daemon on a virtual clock."""

import contextlib
import functools
import queue
import threading
import time
from collections.abc import Callable

boot_time = functools.partial(time.clock_gettime, time.CLOCK_BOOTTIME)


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
    now: Callable[[], float] = staticmethod(boot_time)  # seconds on a BootTimeLoop's clock, from any thread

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
