"""The whole daemon on a simulated board, used through its socket."""

import anyio

from ledd.board_file.reader import load_and_hash
from ledd.daemon.daemon import running
from ledd.daemon.shift import Setup
from ledd.first_light.boot import PLAIN_BOOT
from ledd.sim.from_board import simulate
from ledd.varlink.async_connection import AsyncConnection
from tests.support.virtual_time import VirtualClock


class Bench:
    def __init__(self, folder, tasks):
        self.folder = folder
        self.socket = folder / "ledd.sock"
        self.state_dir = folder / "state"
        self.clock = VirtualClock()
        self.sim = None
        self.boot = PLAIN_BOOT
        self.is_made_from_board = False
        self._tasks = tasks
        self._connections = []
        self._ended = None

    def build(self, toml):
        """Reads the board file. The hardware is made once, and outlives the daemon."""
        self.write(toml)
        self.board, self._sha256 = load_and_hash(self.folder / "ledd.toml")
        self.sim = self.sim or simulate(self.board, self.clock, record=True)

    def write(self, toml):
        (self.folder / "ledd.toml").write_text(f'state_dir = "state"\ncontrol.socket = "ledd.sock"\n{toml}')

    def running(self):
        async def reread():
            self.board, self._sha256 = load_and_hash(self.folder / "ledd.toml")
            return Setup(self.board, self.sim, PLAIN_BOOT, self._sha256)

        setup = Setup(self.board, self.sim, self.boot, self._sha256, self.is_made_from_board)
        return running(setup, self.clock, reread)

    @property
    def engine(self):
        return self._daemon.engine

    async def start(self, toml=None):
        if toml:
            self.build(toml)
        self._stop, self._ended = anyio.Event(), anyio.Event()
        await self._tasks.start(self._run)
        self.client = await self.connect()

    async def _run(self, task_status):
        try:
            with anyio.CancelScope() as self._scope:
                async with self.running() as self._daemon:
                    task_status.started()
                    await self._stop.wait()
        finally:
            self._ended.set()

    async def stop(self):
        self._stop.set()
        await self._ended.wait()

    async def kill(self):
        """What the cancelled tasks journal on their way out is undone, since SIGKILL leaves no time for it."""
        if self._ended and not self._ended.is_set():
            journal = self.folder / "ledd.sock.journal"
            journalled = journal.read_bytes() if journal.is_file() else None
            self._scope.cancel()
            self.clock.kill_threads()
            await self._ended.wait()
            if journalled is not None:
                journal.write_bytes(journalled)

    async def restart(self, how, toml=None):
        """`how` is "stop", "kill", "reboot", which is a power cut, or "reload"."""
        if how == "reload":
            if toml:
                self.write(toml)
            await self.call("Daemon.Reload")
            return
        await (self.stop() if how == "stop" else self.kill())
        if how == "reboot":
            self.cut_power()
        await anyio.sleep(0.5)
        await self.start(toml)

    def cut_power(self):
        (self.folder / "ledd.sock.journal").unlink(missing_ok=True)
        self.sim = simulate(self.board, self.clock, record=True)

    async def close(self):
        await self.kill()
        for connection in self._connections:
            await connection.aclose()

    async def connect(self):
        self._connections.append(await AsyncConnection.connect(self.socket))
        return self._connections[-1]

    @property
    def now(self):
        return self.clock.now()

    def chip(self, name="x"):
        return self.sim.chips[name]

    def bus(self, number=1):
        return self.sim.i2c(f"/dev/i2c-{number}")

    def pwm(self, channel=0):
        return self.sim.pwm("/sys/class/pwm/pwmchip0", channel)

    def levels(self, chip="x", channel=1, since=0.0):
        return [level for time, level in self.chip(chip).waveform(channel) if time >= since]

    def changes(self, since):
        """Every change of any LED."""
        return [
            (name, channel, time, level)
            for name, chip in self.sim.chips.items()
            for channel in range(1, chip.channel_count + 1)
            for time, level in chip.waveform(channel)
            if time >= since
        ]

    def writes(self, since):
        return [each for each in self.bus().transfers if each.kind == "write" and each.time_s > since]

    async def call(self, method, **parameters):
        return await self.client.call(f"io.ledd.{method}", **parameters)

    async def set(self, light, brightness=None, **more):
        await self.call("Lights.Set", **{"light": light, "brightness": brightness, "wait": True, **more})

    async def hold(self, light, brightness, priority=50, by=None, **more):
        call = (by or self.client).call
        reply = await call("io.ledd.Lights.Hold", light=light, brightness=brightness, priority=priority, **more)
        await anyio.sleep(0.005)
        return reply["hold"]

    async def notices(self):
        return " ".join((await self.call("Hardware.GetStatus"))["notices"])

    async def light(self, name="x"):
        return next(each for each in (await self.call("Lights.List"))["lights"] if each["name"] == name)

    async def status(self, name="x"):
        return next(each for each in (await self.call("Hardware.GetStatus"))["chips"] if each["name"] == name)

    async def history(self):
        faults = (await self.call("Hardware.GetFaults"))["faults"]
        return {(each["chip"], each["channel"], each["kind"]): each for each in faults}

    async def faults(self):
        return {key for key, fault in (await self.history()).items() if fault["active"]}

    async def watch(self, method, **parameters):
        """Returns a list that fills with (time, reply)."""
        replies, connection = [], await self.connect()

        async def collect():
            try:
                async for reply in connection.stream(f"io.ledd.{method}", **parameters):
                    replies.append((self.now, reply))
            except ConnectionError:
                pass

        self._tasks.start_soon(collect)
        await anyio.sleep(0.001)
        return replies
