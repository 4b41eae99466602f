"""Writes the log from a thread of its own, so that a reader that has stalled never blocks the daemon."""

import atexit
import os
import select
import threading
from collections import deque
from collections.abc import Callable

MAX_WAITING_BYTES = 256 << 10
EXIT_PATIENCE_S = 1.0


class LogWriter:
    """A line that finds no room, or cannot be written, is dropped and counted."""

    def __init__(self, descriptor: int, on_caught_up: Callable[[int], None]) -> None:
        """`on_caught_up` gets the number of lines that were dropped, once the log takes lines again."""
        self.dropped_lines = 0
        self._descriptor = descriptor
        self._on_caught_up = on_caught_up
        self._waiting: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None

    def put(self, text: str) -> None:
        data = text.encode(errors="backslashreplace")
        with self._changed:
            if self._waiting_bytes + len(data) > MAX_WAITING_BYTES:
                self.dropped_lines += 1
                return
            self._waiting.append(data)
            self._waiting_bytes += len(data)
            self._changed.notify_all()
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="log", daemon=True)
                self._thread.start()
                atexit.register(self.flush)

    def flush(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, EXIT_PATIENCE_S)

    def _run(self) -> None:
        reported = 0
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                data = self._waiting[0]
            written = self._write(data)
            with self._changed:
                self._waiting_bytes -= len(self._waiting.popleft())
                self.dropped_lines += not written
                if written and not self._waiting and self.dropped_lines > reported:
                    self._on_caught_up(self.dropped_lines - reported)
                    reported = self.dropped_lines
                self._changed.notify_all()

    def _write(self, data: bytes) -> bool:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])
            except OSError:
                return False
        return True
