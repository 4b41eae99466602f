"""Keeps systemd informed while the daemon runs."""

from collections import Counter

import anyio

from ledd.engine.engine import Engine
from ledd.host import systemd

STATUS_GAP_S = 1.0


def status_line(engine: Engine) -> str:
    healths = Counter(chip.health for chip in engine.chips.values())
    faults = sum(len(chip.book.active) for chip in engine.chips.values())
    return f"Chips: {', '.join(f'{count} {health}' for health, count in healths.items())}. Active faults: {faults}."


async def report_status(engine: Engine) -> None:
    with engine.hardware_changes.subscribe() as backlog:
        while True:
            backlog.take()
            systemd.notify(STATUS=status_line(engine))
            await anyio.sleep(STATUS_GAP_S)
            if not backlog.changed:
                await backlog.signal.wait()


async def feed_watchdog(engine: Engine, timeout_s: float) -> None:
    """Needs the event loop and every scheduler to be alive. A chip that is missing or times out stops neither."""
    while True:
        async with anyio.create_task_group() as tasks:
            for scheduler in engine.assembly.schedulers:
                tasks.start_soon(scheduler.call, lambda: None)
        systemd.notify(WATCHDOG=1)
        await anyio.sleep(timeout_s / 4)
