"""Real daemons on simulated boards. An OPC UA server takes seconds to start, so tests share them where they can."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

DEADLINE_S = 90

BOARD = """
state_dir = "{folder}/state"

[control]
socket = "{folder}/ledd.sock"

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

[opcua]
endpoint = "{endpoint}"
{opcua}
"""


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Daemon:
    def __init__(self, folder: Path, opcua: str, port: int) -> None:
        self.port = port
        self.endpoint = f"opc.tcp://127.0.0.1:{port}/ledd"
        self.socket_path = folder / "ledd.sock"
        self.pki_dir = folder / "state/pki"
        self._log_path = folder / "log"
        board = folder / "board.toml"
        board.write_text(BOARD.format(folder=folder, endpoint=self.endpoint, opcua=opcua))
        with self._log_path.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "ledd", "run", "--simulate", "--config", board],
                env={name: value for name, value in os.environ.items() if not name.startswith("LEDD_")},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                process_group=0,
            )

    @property
    def log(self) -> str:
        return self._log_path.read_text()

    def wait_until(self, condition: Callable[[], object]) -> None:
        deadline_s = time.monotonic() + DEADLINE_S
        while not condition():
            assert self.process.poll() in (None, 0, -signal.SIGKILL), self.log
            assert time.monotonic() < deadline_s, self.log
            time.sleep(0.02)

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def children(self) -> list[int]:
        """The living processes that the daemon started, even once it is dead itself."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, _, group = stat.read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.process.pid and state != "Z":
                    found.append(int(stat.parent.name))
        return [pid for pid in found if pid != self.process.pid]


@contextmanager
def _running(opcua: str = "", port: int | None = None) -> Iterator[Daemon]:
    with tempfile.TemporaryDirectory(prefix="ledd") as folder:  # pytest's own are too long for a socket
        daemon = Daemon(Path(folder), opcua, port or _free_port())
        try:
            yield daemon
        finally:
            for pid in daemon.children():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            daemon.process.kill()
            daemon.process.wait()


@pytest.fixture(scope="session")
def anyio_backend() -> str:
    return "asyncio"


@pytest.fixture
def free_port() -> int:
    return _free_port()


@pytest.fixture(scope="module")
def start_daemon() -> Iterator[Callable[..., Daemon]]:
    """Takes more lines for `[opcua]`, and returns without waiting."""
    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(_running(*args, **kwargs))
