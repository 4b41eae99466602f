"""How long the OPC UA server takes to listen, and how much memory it holds, on the demo board.

Run it from the repository's root, after `python -m compileall ledd`: python -m benchmarks.opcua_start [CHECKOUT...]
With several checkouts their runs take turns, so that a busy machine slows all alike. Exits 1 if the last is too large.
"""

import argparse
import asyncio
import logging
import os
import statistics
import sys
import time
from pathlib import Path

from benchmarks.usage import cpu_s, memory_mb
from tests.opcua.probes import Inbox, descendants
from tests.opcua.unit import DEMO, OPEN, PASSWORD, ROOT, Unit, new_unit, users

TARGET_MB = 80
COLUMNS = ("listening_s", "cpu_s", "listening_mb", "in_use_mb")


async def memory_in_use_mb(unit: Unit) -> float:
    """After a client has logged in twice, browsed every node that there is, and subscribed to all of the board's."""
    client = unit.client()
    client.set_user("line3")
    client.set_password(PASSWORD)
    async with client:
        await client.activate_session("line3", PASSWORD)  # the allocator treats a second hash differently
        nodes = await descendants(client.nodes.root)
        subscription = await client.create_subscription(100, Inbox())
        await subscription.subscribe_data_change([node for node in nodes if node.nodeid.NamespaceIndex == 2])
        return memory_mb(unit.server.pid)


def measure(unit: Unit, checkout: Path) -> tuple[float, ...]:
    os.chdir(checkout)  # where `python -m ledd` looks first
    start_s = time.monotonic()
    unit.spawn_server()
    try:
        while not unit.is_listening():
            assert unit.server.poll() is None, unit.log
            time.sleep(0.005)
        pid = unit.server.pid
        return time.monotonic() - start_s, cpu_s(pid), memory_mb(pid), asyncio.run(memory_in_use_mb(unit))
    finally:
        unit.server.terminate()
        unit.server.wait()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", nargs="*", type=lambda text: Path(text).resolve(), default=[ROOT])
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    runs: dict[Path, list[tuple[float, ...]]] = {checkout: [] for checkout in options.checkouts}
    with new_unit(OPEN + users(line3="viewer"), DEMO) as unit:
        unit.start_daemon()
        measure(unit, ROOT)  # the first start makes a key
        for _ in range(options.runs):
            for checkout, results in runs.items():
                results.append(measure(unit, checkout))
    print(*(f"{name:>12}" for name in COLUMNS), f" medians of {options.runs}")
    for checkout, results in runs.items():
        medians = [statistics.median(column) for column in zip(*results, strict=True)]
        print(*(f"{median:12.2f}" for median in medians), "", checkout)
    return 0 if medians[-1] <= TARGET_MB else 1


if __name__ == "__main__":
    sys.exit(main())
