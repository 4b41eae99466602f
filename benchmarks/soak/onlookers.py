"""python -m benchmarks.soak.onlookers SOCKET ENDPOINT: watchers, bad clients and OPC UA subscribers.

They have a process of their own, so that they do not slow the simulated buses. It runs until its standard input
closes, and then prints its counts as JSON.
"""

import asyncio
import contextlib
import json
import logging
import random
import socket
import sys
import threading
import time
from collections import Counter

import asyncua

from benchmarks.opcua_subscribers import variables
from benchmarks.soak.tally import Work
from ledd.client import Client

WATCHERS, VANDALS, SUBSCRIBERS = 8, 2, 3
BAD_CALLS = [b'{"method": "io.le', b'{"method": "io.ledd.Hardware.GetStatus"}\0' * 20]

counts: Counter[Work] = Counter()


def watch(path: str, number: int) -> None:
    while True:
        with contextlib.suppress(ConnectionError, FileNotFoundError), Client(path) as client:
            for _ in client.watch_hardware(live=True) if number % 2 else client.watch_lights():
                counts[Work.WATCH_REPLIES] += 1
                time.sleep(number / 10)  # some are slow
        time.sleep(0.1)


def vandalise(path: str, number: int) -> None:
    rng = random.Random(number)
    while True:
        time.sleep(0.2)
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as raw:
            raw.connect(path)
            raw.send(rng.choice([rng.randbytes(500), *BAD_CALLS]))
            counts[Work.BAD_CALLS] += 1


class Subscriber:
    async def run(self, endpoint: str, stop: asyncio.Event) -> None:
        async with asyncua.Client(endpoint, timeout=60, watchdog_intervall=60) as client:
            subscription = await client.create_subscription(500, self)
            await subscription.subscribe_data_change(await variables(client))
            await subscription.subscribe_events()
            await stop.wait()

    def datachange_notification(self, *_: object) -> None:
        counts[Work.NOTIFICATIONS] += 1

    event_notification = datachange_notification


async def main(path: str, endpoint: str) -> None:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    for role, count in ((watch, WATCHERS), (vandalise, VANDALS)):
        for number in range(count):
            threading.Thread(target=role, args=(path, number), daemon=True).start()
    stop = asyncio.Event()
    subscribers = asyncio.gather(*(Subscriber().run(endpoint, stop) for _ in range(SUBSCRIBERS)))
    await asyncio.to_thread(sys.stdin.read)
    stop.set()
    await subscribers
    print(json.dumps(dict(counts)))


asyncio.run(main(*sys.argv[1:]))
