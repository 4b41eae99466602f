"""A client that outlasts kills, and measures its patience in the daemon's own answers."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ledd.client import Client, VarlinkError

T = TypeVar("T")

ROUND_S = 0.1
PATIENCE_ROUNDS = 80  # the slowest promise, a cap after its sensor has failed, takes 4.5 s
MOST_ROUNDS = 400  # fair or not, so that no wait can hide a fault by lasting for good
REPLY_TIMEOUT_S = 60


class StoppedError(Exception):
    """The run is over."""


class Caller:
    def __init__(self, socket: Path, stop: threading.Event) -> None:
        self.connections = 0
        self._socket = socket
        self._stop = stop
        self._client: Client | None = None

    def rest(self, seconds: float) -> None:
        if self._stop.wait(seconds):
            raise StoppedError

    def ask(self, request: Callable[[Client], T]) -> T:
        """Repeats the request until a daemon has answered it."""
        while True:
            try:
                if not self._client:
                    self._client = Client(self._socket, timeout_s=REPLY_TIMEOUT_S)
                    self.connections += 1
                return request(self._client)
            except (ConnectionError, FileNotFoundError, BlockingIOError):  # the last is a full backlog
                self.hang_up()
            except VarlinkError as error:
                if not error.error.endswith("ChipOffline"):
                    raise
            self.rest(2 * ROUND_S)

    def ping(self) -> None:
        self.ask(lambda client: client.connection.call("org.varlink.service.GetInfo"))

    def until(self, is_done: Callable[[], bool], is_fair: Callable[[], bool]) -> bool:
        """Says whether it came true in time.

        A round counts only when one and the same daemon has answered in it and the board gave that a fair chance. So a
        host that stalls the daemon stalls the deadline too.
        """
        rounds, fair_rounds, connections = 0, 0, self.connections
        while not is_done():
            if fair_rounds >= PATIENCE_ROUNDS or rounds >= MOST_ROUNDS:
                return False
            self.rest(ROUND_S)
            self.ping()
            rounds, fair_rounds = rounds + 1, fair_rounds + is_fair()
            if connections != self.connections:
                rounds, fair_rounds, connections = 0, 0, self.connections
        return True

    def hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None

    def repeat(self, turn: Callable[[], None]) -> None:
        with contextlib.suppress(StoppedError):
            try:
                while True:
                    turn()
            finally:
                self.hang_up()
