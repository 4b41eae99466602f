"""The processes under test: the daemon and its OPC UA server."""

import os
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.soak import layout
from benchmarks.wire import LEDD
from tests.support.ports import free_port
from tests.support.process import clean_environment

START_TIMEOUT_S = 120


class Unit:
    def __init__(self, run_folder: Path, disk_folder: Path, plant: str | None) -> None:
        self.socket = run_folder / "ledd.sock"
        self.board_socket = run_folder / "board.sock"
        self.board_file = run_folder / "ledd.toml"
        self.endpoint = f"opc.tcp://127.0.0.1:{free_port()}/ledd"
        self.state_dir = disk_folder / "state"
        self.log = disk_folder / "log"
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._plants = [plant] if plant else []
        self.state_dir.mkdir()
        self.board_file.write_text(layout.board_file(self.state_dir, self.endpoint))

    def start(self) -> None:
        self.start_daemon()
        self._spawn("OPC UA server", LEDD, "opcua", "serve", "--config", self.board_file)
        self._await_log("OPC UA is listening", 1)

    def start_daemon(self) -> None:
        starts = self.log.read_text().count(" ready ") if self.processes else 0
        launch = (sys.executable, "-m", "benchmarks.soak.launch")
        self._spawn("daemon", *launch, self.board_socket, self.board_file, *self._plants)
        self._await_log(" ready ", starts + 1)

    def kill_daemon(self) -> None:
        self.check_alive()
        self.processes["daemon"].kill()
        self.processes["daemon"].wait()

    def check_alive(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise RuntimeError(
                    f"the {name} ended with status {process.returncode}:\n{self.log.read_text()[-3000:]}"
                )

    def descriptors(self) -> dict[str, int]:
        """The fewest in three seconds, since a save takes some for a moment, and a hang-up takes time to be seen."""
        samples = []
        for _ in range(60):
            samples.append({name: len(os.listdir(f"/proc/{it.pid}/fd")) for name, it in self.processes.items()})
            time.sleep(0.05)
        return {name: min(sample[name] for sample in samples) for name in self.processes}

    def stop(self) -> None:
        for process in reversed(self.processes.values()):
            process.terminate()
            process.wait()

    def _spawn(self, name: str, *command: str | Path) -> None:
        with self.log.open("ab") as log:
            self.processes[name] = subprocess.Popen(command, env=clean_environment(), stderr=log)

    def _await_log(self, text: str, times: int) -> None:
        deadline_s = time.monotonic() + START_TIMEOUT_S
        while self.log.read_text().count(text) < times:
            self.check_alive()
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"the log does not say {text!r}")
            time.sleep(0.1)
