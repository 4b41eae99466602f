"""A real daemon on a simulated board, with its OPC UA server."""

import functools
import os
import re
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import asyncua

from ledd.client import Client
from ledd.settings.passwords import hash_password
from tests.support.ports import free_port
from tests.support.process import LEDD, answers, clean_environment

ROOT = Path(__file__).parents[2]
DEMO = "[buses.main]" + (ROOT / "config/demo.toml").read_text().partition("[buses.main]")[2]
SMALL = """
[buses.main]
device = "/dev/i2c-1"
clock_hz = 400_000

[chips.zones0]
model = "mpq3326a"
bus = "main"
address = 0x30
r_iset_kohm = 24

[chips.centre]
model = "mp3372"
bus = "main"
address = 0x28
current_ma = 20
strings = 6

[lights.zones]
channels = ["zones0:1-12"]

[lights.centre-2]
channels = ["centre"]
"""
OPEN = 'allow_insecure = true\nanonymous = "engineer"\n'
PASSWORD = "correct sésame"
DEADLINE_S = 90

_hash_once = functools.cache(hash_password)


def users(**roles: str) -> str:
    hashed = _hash_once(PASSWORD)
    return "".join(f'[opcua.users.{name}]\nrole = "{it}"\npassword_hash = "{hashed}"\n' for name, it in roles.items())


class Unit:
    """`opcua` is more lines for `[opcua]`. Both processes write to one log."""

    def __init__(self, folder: Path, opcua: str, board: str, port: int) -> None:
        self.folder = folder
        self.port = port
        self.endpoint = f"opc.tcp://127.0.0.1:{port}/ledd"
        self.socket_path = folder / "ledd.sock"
        self.pki_dir = folder / "state/pki"
        self.environment = clean_environment(LEDD_CONFIG=str(folder / "board.toml"), LEDD_SOCKET=str(self.socket_path))
        self._opcua = opcua
        self._processes: list[subprocess.Popen[bytes]] = []
        self.write_board(board)

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()

    def write_board(self, board: str) -> None:
        (self.folder / "board.toml").write_text(
            f'state_dir = "{self.folder}/state"\n[control]\nsocket = "{self.socket_path}"\n'
            f'[opcua]\nendpoint = "{self.endpoint}"\n{self._opcua}\n{board}'
        )

    def spawn_daemon(self, *options: str) -> None:
        """Returns at once. Without --no-opcua, the daemon starts and supervises the server."""
        self.daemon = self._spawn("run", "--simulate", *options)

    def spawn_server(self) -> None:
        """Starts the server as a service of its own, and returns at once."""
        self.server = self._spawn("opcua", "serve")

    def start_daemon(self) -> None:
        self.spawn_daemon("--no-opcua")
        self.wait_until(lambda: answers(self.socket_path))

    def stop_daemon(self) -> None:
        self.daemon.terminate()
        self.daemon.wait()

    def kill_all(self) -> None:
        for process in self._processes:
            with suppress(ProcessLookupError):
                if process.poll() is None or _group_of(process):
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline_s = time.monotonic() + DEADLINE_S
        while not condition():
            assert all(process.poll() in (None, 0, -signal.SIGKILL) for process in self._processes), self.log
            assert time.monotonic() < deadline_s, self.log
            time.sleep(0.05)

    def wait_for_log(self, pattern: str) -> None:
        """A thread of its own writes the log, so a line may come after the reply that it is about."""
        self.wait_until(lambda: re.search(pattern, self.log))

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def children(self) -> list[int]:
        """The living processes that the daemon started, even once it is dead itself."""
        return [pid for pid in _group_of(self.daemon) if pid != self.daemon.pid]

    def client(self) -> asyncua.Client:
        """An OPC UA client, not yet connected, that is patient enough for a busy machine."""
        return asyncua.Client(self.endpoint, timeout=60, watchdog_intervall=60)

    def ledd(self, *arguments: object) -> str:
        command = [*LEDD, *map(str, arguments)]
        return subprocess.run(command, env=self.environment, check=True, stdout=subprocess.PIPE, text=True).stdout

    def call(self, method: str, **parameters: Any) -> Any:
        with Client(self.socket_path) as client:
            return client.connection.call(f"io.ledd.{method}", **parameters)

    def _spawn(self, *arguments: str) -> subprocess.Popen[bytes]:
        with (self.folder / "log").open("a") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._processes.append(
                subprocess.Popen([*LEDD, *arguments], env=self.environment, process_group=0, **streams)
            )
        return self._processes[-1]


@contextmanager
def new_unit(opcua: str = "", board: str = SMALL, port: int | None = None) -> Iterator[Unit]:
    """A unit on which nothing runs yet."""
    with tempfile.TemporaryDirectory(prefix="ledd") as folder:  # pytest's own are too long for a socket
        unit = Unit(Path(folder), opcua, board, port or free_port())
        try:
            yield unit
        finally:
            unit.kill_all()


@contextmanager
def running_unit(opcua: str = OPEN, board: str = DEMO, *, supervised: bool = False) -> Iterator[Unit]:
    """A unit whose server listens. Unless it is supervised, either process can be restarted alone."""
    with new_unit(opcua, board) as unit:
        if supervised:
            unit.spawn_daemon()
        else:
            unit.spawn_server()
            unit.start_daemon()
        unit.wait_until(unit.is_listening)
        yield unit


def _group_of(leader: subprocess.Popen[bytes]) -> list[int]:
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, group = stat.read_text().rpartition(")")[2].split()[:3]
            if int(group) == leader.pid and state != "Z":
                found.append(int(stat.parent.name))
    return found
