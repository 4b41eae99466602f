"""Those who use the unit and those who break it. Each runs on a thread until `stop` is set."""

import asyncio
import contextlib
import errno
import logging
import random
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable

import asyncua

from benchmarks.opcua_subscribers import variables
from benchmarks.soak.unit import Unit
from benchmarks.wire import CHIPS
from ledd.client import Client, VarlinkError

ERRORS = [errno.ENXIO, errno.EREMOTEIO, errno.EAGAIN, errno.ETIMEDOUT, errno.EBUSY, errno.ESHUTDOWN]
ON_THE_WIRE_S = 0.005


class Actors:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.stop = threading.Event()
        self.counts: Counter[str] = Counter()

    def app(self, light: int) -> None:
        """Tells the board the most light that it has asked for since the hardware last caught up."""
        rng, name = random.Random(light), f"l{light}"
        allowed = 100 * self.unit.bus.ceiling[light // 4][light % 4 * 4] / 63 / 4095

        def session(client: Client) -> None:
            nonlocal allowed
            for _ in range(rng.randint(1, 60)):  # then it hangs up, with any hold still on
                level = rng.uniform(5, 70)
                allowed = max(allowed, level)
                self.unit.allow(light, allowed)
                client.set_frame(name, [rng.uniform(50, 100) for _ in range(4)])
                client.set(name, level, fade_ms=rng.choice([0, 100, 800]), wait=True)
                if not next(each for each in client.lights() if each["name"] == name)["holds"]:
                    allowed = level
                    self.unit.allow(light, allowed)
                if rng.random() < 0.2:
                    hold = client.hold(name, level / 2, pattern=rng.choice([None, "blink", "breathe"]))
                    time.sleep(rng.uniform(0, 1))
                    if rng.random() < 0.2:
                        return
                    client.release(hold)
                self.counts["requests"] += 3
                if self.stop.wait(rng.uniform(0, 1)):
                    return

        self._keep_connected(session)

    def watcher(self, number: int) -> None:
        def session(client: Client) -> None:
            for _ in client.watch_hardware(live=True) if number % 2 else client.watch_lights():
                self.counts["watch replies"] += 1
                if self.stop.wait(number / 10):  # some are slow
                    return

        self._keep_connected(session)

    def vandal(self, number: int) -> None:
        rng = random.Random(-number)
        while not self.stop.wait(0.2):
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as raw:
                raw.connect(str(self.unit.socket))
                raw.send(
                    rng.choice(
                        [rng.randbytes(500), b'{"method": "io.le', b'{"method": "io.ledd.Hardware.GetStatus"}\0' * 20]
                    )
                )

    def subscribers(self, count: int) -> None:
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)

        async def subscribe() -> None:
            while not self.stop.is_set():
                with contextlib.suppress(OSError):  # it is still starting
                    async with asyncua.Client(self.unit.endpoint, timeout=60, watchdog_intervall=60) as client:
                        subscription = await client.create_subscription(500, self)
                        await subscription.subscribe_data_change(await variables(client))
                        await subscription.subscribe_events()
                        while not self.stop.is_set():
                            await asyncio.sleep(0.5)
                await asyncio.sleep(1)

        async def together() -> None:
            await asyncio.gather(*(subscribe() for _ in range(count)))

        asyncio.run(together())

    def datachange_notification(self, *_: object) -> None:
        self.counts["OPC UA notifications"] += 1

    event_notification = datachange_notification

    def breaker(self, chip: int) -> None:
        """Opens one channel after another. Each flag that the chip hands out must raise that fault's count."""
        rng, bus = random.Random(1000 + chip), self.unit.bus
        while not self.stop.wait(rng.uniform(0.5, 2)):
            at = rng.randrange(16)
            active, count = self._fault(chip, at + 1)
            if active:
                continue
            injected_ns = time.monotonic_ns()
            bus.open[chip] = 1 << at
            time.sleep(rng.choice([0.01, 0.1, 0.5]))
            bus.open[chip] = 0
            time.sleep(1)
            if (read_ns := bus.flag_read_ns[chip][at]) > injected_ns:
                self.counts["faults"] += 1
                if self._fault(chip, at + 1)[1] == count:
                    in_flight = any(0 <= killed - read_ns / 1e9 < ON_THE_WIRE_S for killed in self.unit.kill_times)
                    self.counts["lost faults"] += 1
                    self.counts["of those, on the wire at a kill"] += in_flight

    def weather(self) -> None:
        rng, bus = random.Random(7), self.unit.bus
        while not self.stop.wait(rng.expovariate(3)):
            if rng.random() < 0.5:
                bus.brown_out[rng.randrange(CHIPS)] = 1
                self.counts["brown-outs"] += 1
            else:
                bus.fail_errno, bus.fail_every = rng.choice(ERRORS), rng.choice([0, 0, 0, 7, 7, 2, 1])
                self.counts["changes of bus noise"] += 1
        bus.fail_every = 0

    def _fault(self, chip: int, channel: int) -> tuple[bool, int]:
        while True:
            with contextlib.suppress(ConnectionError), self.unit.connect() as client:
                faults = client.faults(f"c{chip}")
                return next(((it["active"], it["count"]) for it in faults if it["channel"] == channel), (False, 0))

    def _keep_connected(self, session: Callable[[Client], None]) -> None:
        while not self.stop.is_set():
            try:
                with self.unit.connect() as client:
                    session(client)
            except ConnectionError:
                time.sleep(0.1)
            except VarlinkError as error:
                if not error.error.endswith("ChipOffline"):
                    raise
                time.sleep(0.3)
