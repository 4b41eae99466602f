"""The board's end of remote_ports.py. It lives in the soak's process, and so outlives each daemon."""

import contextlib
import threading
import time
from multiprocessing.connection import Connection, Listener
from pathlib import Path

from benchmarks.soak.rig import Rig


class PortServer:
    def __init__(self, path: Path, rig: Rig) -> None:
        self._listener = Listener(str(path), backlog=32)
        self._rig = rig
        self._servers: list[threading.Thread] = []
        threading.Thread(target=self._accept, daemon=True).start()

    def drain(self) -> None:
        """Returns once the last calls of a dead daemon have reached the board."""
        while self._servers:
            self._servers.pop().join()

    def close(self) -> None:
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):  # closed
            while True:
                server = threading.Thread(target=self._serve, args=(self._listener.accept(),), daemon=True)
                server.start()
                self._servers.append(server)

    def _serve(self, connection: Connection) -> None:
        with connection, contextlib.suppress(EOFError, ConnectionError):
            kind, place = connection.recv()
            port = getattr(self._rig.board, kind)(*place)
            while True:
                reply, wire_s = self._rig.call(port, *connection.recv())
                time.sleep(wire_s)
                connection.send(reply)
