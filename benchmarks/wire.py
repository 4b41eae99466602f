"""A real daemon on the buses of wire.c."""

import contextlib
import ctypes
import functools
import mmap
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.usage import cpu_s, memory_mb
from ledd.client import Client
from tests.support.process import clean_environment

LEDD = str(Path(sys.executable).with_name("ledd"))
CHIPS = 10
LOG_LENGTH = 1 << 20
NO_OPCUA = "opcua.enabled = false\n"


class Change(ctypes.Structure):
    _fields_ = (
        ("time_ns", ctypes.c_int64),
        *((name, ctypes.c_int16) for name in ("chip", "channel", "duty", "current")),
    )


class Bus(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("clock_hz", "changes", "level_bytes", "paired_writes")),
        *((name, ctypes.c_int32) for name in ("refuses_mixed_addresses", "watched_channels")),
        ("open", ctypes.c_int32 * CHIPS),
        ("brown_out", ctypes.c_int32 * CHIPS),
        ("reg", ctypes.c_uint8 * 64 * CHIPS),
        ("duty", ctypes.c_int16 * 16 * CHIPS),
        ("shown", ctypes.c_int16 * 2 * 16 * CHIPS),
        ("log", Change * LOG_LENGTH),
    )

    def wave(self, chip: int, channel: int = 16, since: float = 0) -> list[tuple[float, int]]:
        """Each (time, duty) of a watched channel."""
        log = self.log[: self.changes]
        return [
            (it.time_ns / 1e9, it.duty)
            for it in log
            if (it.chip, it.channel) == (chip, channel) and it.time_ns >= since * 1e9
        ]

    def frames_per_s(self, chips: int, start: float, end: float) -> float:
        """Of the chip that got the fewest."""
        waves = [[when for when, _ in self.wave(chip, since=start) if when < end] for chip in range(chips)]
        return min((len(times) - 1) / (times[-1] - times[0]) for times in waves)


@functools.cache
def _library() -> Path:
    built = Path(__file__).parents[1] / "build/wire.so"
    built.parent.mkdir(exist_ok=True)
    subprocess.run(
        ["cc", "-O2", "-Wall", "-shared", "-fPIC", "-o", built, Path(__file__).with_name("wire.c")], check=True
    )
    return built


def preloaded() -> dict[str, str]:
    return clean_environment(LD_PRELOAD=str(_library()))


def make_bus(path: Path, clock_hz: int) -> Bus:
    with path.open("w+b") as file:
        file.truncate(ctypes.sizeof(Bus))
        bus = Bus.from_buffer(mmap.mmap(file.fileno(), 0))
    bus.clock_hz, bus.watched_channels = clock_hz, 1 << 15
    bus.brown_out[:] = [1] * CHIPS
    return bus


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ledd-", dir="/dev/shm") as folder:  # in memory, as /run is
        yield Path(folder)


@dataclass
class Daemon:
    process: subprocess.Popen[bytes]
    started: float
    socket: Path
    buses: list[Bus]
    client: Client

    def cpu_s(self) -> float:
        return cpu_s(self.process.pid)

    def memory_mb(self) -> float:
        return memory_mb(self.process.pid)


@contextlib.contextmanager
def daemon(
    *,
    clock_hz: int = 400_000,
    chips: int = CHIPS,
    buses: int = 1,
    lamp: bool = False,
    initial: int = 0,
    lamp_keys: str = "",
    wall_keys: str = "",
    last_channels: str = "",
    folder: Path | None = None,
    more: str = NO_OPCUA,
    mixed_addresses: bool = True,
) -> Iterator[Daemon]:
    """Every channel is in the linear light `wall`, but with `lamp`, the very last is a light of its own."""
    with contextlib.nullcontext(folder) if folder else scratch_folder() as folder:
        made = [make_bus(folder / f"i2c-{bus}", clock_hz) for bus in range(buses)]
        toml = f'state_dir = "state"\ncontrol.socket = "ledd.sock"\nengine.frame_rate_hz = 330\n{more}'
        names = [f"b{bus}c{chip}" for bus in range(buses) for chip in range(chips)]
        for bus in range(buses):
            made[bus].refuses_mixed_addresses = not mixed_addresses
            toml += f'buses.b{bus} = {{ device = "./i2c-{bus}", clock_hz = {clock_hz} }}\n'
            for chip in range(chips):
                place = f'bus = "b{bus}", address = {0x30 + chip}'
                toml += f'chips.b{bus}c{chip} = {{ model = "mpq3326a", {place}, r_iset_kohm = 24 }}\n'
        if lamp:
            toml += f'lights.lamp = {{ channels = ["{names[-1]}:16"], curve = "linear"{lamp_keys} }}\n'
            names[-1] += ":1-15"
        names[-1] += last_channels
        toml += f'lights.wall = {{ channels = {names}, curve = "linear", initial = {initial}{wall_keys} }}\n'
        (folder / "ledd.toml").write_text(toml)
        command = [LEDD, "run", "--config", folder / "ledd.toml", "--log-level", "error"]
        with serving(command, folder / "ledd.sock", made) as running:
            yield running


@contextlib.contextmanager
def serving(command: list[str | Path], path: Path, buses: list[Bus]) -> Iterator[Daemon]:
    environment, started = preloaded(), time.monotonic()
    process = subprocess.Popen(command, env=environment)
    try:
        with _connect(path, process) as client:
            yield Daemon(process, started, path, buses, client)
    finally:
        process.terminate()
        process.wait()


def _connect(path: Path, process: subprocess.Popen[bytes]) -> Client:
    while process.poll() is None:
        with contextlib.suppress(OSError):
            client = Client(path, timeout_s=60)
            client.lights()
            return client
        time.sleep(0.02)
    raise RuntimeError(f"the daemon ended with status {process.returncode}")
