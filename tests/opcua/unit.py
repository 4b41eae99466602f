"""The demo board with its OPC UA server as a separate service, so that either can be restarted."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ledd.client import Client
from ledd.settings.passwords import hash_password

ROOT = Path(__file__).parents[2]
DEMO = "[buses.main]" + (ROOT / "config/demo.toml").read_text().partition("[buses.main]")[2]
OPEN = 'allow_insecure = true\nanonymous = "engineer"'
PASSWORD = "correct horse"
DEADLINE_S = 90


def users(**roles: str) -> str:
    hashed = hash_password(PASSWORD)
    return "".join(f'[opcua.users.{name}]\nrole = "{it}"\npassword_hash = "{hashed}"\n' for name, it in roles.items())


class Unit:
    def __init__(self, folder: Path, opcua: str) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.folder = folder
        self.endpoint = f"opc.tcp://127.0.0.1:{self.port}/ledd"
        self.socket_path = folder / "ledd.sock"
        self.processes: list[subprocess.Popen[bytes]] = []
        self._opcua = opcua
        self._env = {name: value for name, value in os.environ.items() if not name.startswith("LEDD_")}
        self._env |= {"LEDD_CONFIG": str(folder / "board.toml"), "LEDD_SOCKET": str(self.socket_path)}

    @property
    def log(self) -> str:
        return (self.folder / "log").read_text()

    def start_daemon(self, board: str = DEMO) -> None:
        (self.folder / "board.toml").write_text(
            f'state_dir = "{self.folder}/state"\n[control]\nsocket = "{self.socket_path}"\n'
            f'[opcua]\nendpoint = "{self.endpoint}"\n{self._opcua}\n{board}'
        )
        self.daemon = self._start(socket.AF_UNIX, str(self.socket_path), "run", "--simulate", "--no-opcua")

    def stop_daemon(self) -> None:
        self.daemon.terminate()
        self.daemon.wait()

    def start_server(self) -> None:
        self.server = self._start(socket.AF_INET, ("127.0.0.1", self.port), "opcua", "serve")

    def ledd(self, *arguments: object) -> str:
        command = [sys.executable, "-m", "ledd", *map(str, arguments)]
        return subprocess.run(command, env=self._env, check=True, stdout=subprocess.PIPE, text=True).stdout

    def call(self, method: str, **parameters: Any) -> Any:
        with Client(self.socket_path) as client:
            return client.connection.call(f"io.ledd.{method}", **parameters)

    def _start(self, family: int, address: Any, *arguments: str) -> subprocess.Popen[bytes]:
        with (self.folder / "log").open("a") as log:
            command = [sys.executable, "-m", "ledd", *arguments]
            process = subprocess.Popen(command, env=self._env, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.processes.append(process)
        deadline_s = time.monotonic() + DEADLINE_S
        while process.poll() is None and time.monotonic() < deadline_s:
            with socket.socket(family) as probe, suppress(OSError):
                probe.connect(address)
                return process
            time.sleep(0.05)
        raise RuntimeError(self.log)


@contextmanager
def running_unit(opcua: str = OPEN, board: str = DEMO) -> Iterator[Unit]:
    with tempfile.TemporaryDirectory(prefix="ledd") as folder:  # pytest's own are too long for a socket
        unit = Unit(Path(folder), opcua)
        try:
            unit.start_daemon(board)
            unit.start_server()
            yield unit
        finally:
            for process in unit.processes:
                process.kill()
                process.wait()
