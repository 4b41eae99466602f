"""The daemon, its OPC UA server and their board, which outlives both."""

import contextlib
import json
import os
import subprocess
import time
from pathlib import Path

from benchmarks.wire import CHIPS, LEDD, free_port, make_bus, preloaded
from ledd.client import Client

LIGHTS = 40  # of four channels each


class Unit:
    def __init__(self, run_folder: Path, state_dir: Path) -> None:
        self.bus = make_bus(run_folder / "i2c", 400_000)
        self.bus.watched_channels = 0
        self.socket = run_folder / "ledd.sock"
        self.endpoint = f"opc.tcp://127.0.0.1:{free_port()}/ledd"
        self.state_dir = state_dir
        self.log = state_dir.parent / "log"
        self.kill_times: list[float] = []
        self.unreadable_states = 0
        self._config = run_folder / "ledd.toml"
        self._config.write_text(
            f'state_dir = "{state_dir}"\ncontrol.socket = "ledd.sock"\n'
            f'opcua = {{ endpoint = "{self.endpoint}", allow_insecure = true, anonymous = "viewer" }}\n'
            'buses.main = { device = "./i2c", clock_hz = 400_000 }\n'
            + "".join(
                f'chips.c{n} = {{ model = "mpq3326a", bus = "main", address = {0x30 + n}, r_iset_kohm = 24 }}\n'
                for n in range(CHIPS)
            )
            + "".join(
                f'lights.l{n} = {{ channels = ["c{n // 4}:{n % 4 * 4 + 1}-{n % 4 * 4 + 4}"], curve = "linear" }}\n'
                for n in range(LIGHTS)
            )
        )
        self.server = self._spawn("opcua", "serve")
        self.daemon = self._spawn("run", "--no-opcua")

    def connect(self) -> Client:
        """Waits for a daemon that is starting."""
        for _ in range(600):
            with contextlib.suppress(OSError):
                return Client(self.socket, timeout_s=30)
            time.sleep(0.05)
        raise RuntimeError("the daemon does not come back")

    def allow(self, light: int, brightness: float) -> None:
        for at in range(light % 4 * 4, light % 4 * 4 + 4):
            self.bus.ceiling[light // 4][at] = 63 * int(4095 * brightness / 100 + 1e-3)

    def kill_and_restart(self, *, during_save: bool) -> bool:
        """Says whether it did catch a save half done."""
        draft, deadline = self.state_dir / "state.json.new", time.monotonic() + 5
        draft.unlink(missing_ok=True)  # from the last time
        while during_save and not draft.exists() and time.monotonic() < deadline:
            time.sleep(0.0001)
        if self.daemon.poll() is not None:
            raise RuntimeError(f"the daemon ended by itself, with status {self.daemon.returncode}")
        self.daemon.kill()
        self.kill_times.append(time.monotonic())
        self.daemon.wait()
        caught = draft.exists()
        try:
            json.loads((self.state_dir / "state.json").read_bytes())
        except (OSError, ValueError):
            self.unreadable_states += 1
        self.daemon = self._spawn("run", "--no-opcua")
        return caught

    def descriptors(self, process: subprocess.Popen[bytes]) -> int:
        """The fewest in a second, since a save takes some for a moment."""
        counts = []
        for _ in range(20):
            counts.append(len(os.listdir(f"/proc/{process.pid}/fd")))
            time.sleep(0.05)
        return min(counts)

    def stop(self) -> None:
        for process in (self.server, self.daemon):
            process.terminate()
            process.wait()

    def _spawn(self, *command: str) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            return subprocess.Popen([LEDD, *command, "--config", self._config], env=preloaded(), stderr=log)
