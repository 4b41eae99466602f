"""A daemon on the simulated demo board, and the `ledd` command to go with it."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from click.testing import CliRunner

from ledd import __file__ as package_file
from ledd.cli import main

BOARD = Path(package_file).with_name("demo.toml")
LEDD = [sys.executable, "-P", "-m", "ledd"]  # -P keeps the working directory from shadowing the installed ledd


@dataclass(frozen=True)
class Demo:
    folder: Path
    socket: Path
    endpoint: str


def ledd(*arguments: object, status: int = 0) -> str:
    """Runs a command in this process, and returns its standard output."""
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def wait_until(condition: Callable[[], object]) -> None:
    deadline_s = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline_s, "the demo board did not get there"
        time.sleep(0.05)


@contextmanager
def running_demo(folder: Path, *, opcua: bool = False) -> Iterator[Demo]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    demo = Demo(folder, folder / "ledd.sock", f"opc.tcp://127.0.0.1:{address[1]}/ledd")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("LEDD_")} | {
        "LEDD_STATE_DIR": str(folder / "state"),
        "LEDD_CONTROL__SOCKET": str(demo.socket),
        "LEDD_OPCUA__ENDPOINT": demo.endpoint,
    }
    command = [*LEDD, "run", "--simulate", "--config", BOARD, "--log-level", "error", *["--no-opcua"] * (not opcua)]

    def answers() -> bool:
        assert daemon.poll() is None, "the daemon has ended"
        with socket.socket(socket.AF_INET if opcua else socket.AF_UNIX) as probe:
            return probe.connect_ex(address if opcua else str(demo.socket)) == 0

    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as daemon:
        try:
            wait_until(answers)
            yield demo
        finally:
            daemon.terminate()
