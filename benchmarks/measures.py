"""Each measure returns one row: what was reached, the target, and whether it is met."""

import asyncio
import logging
import math
import random
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path
from typing import NamedTuple

from benchmarks.wire import CHIPS, LEDD, Daemon, daemon, make_bus, preloaded, scratch_folder
from ledd.board_file.reader import load
from ledd.calibration.table import read_table
from ledd.chips.wire_time import read_clocks, write_clocks
from ledd.client import Client
from ledd.engine.writer import SINGLY_AFTER_HOLD_S
from ledd.lights.build import build_lights
from tests.support.ports import free_port

now = time.monotonic
FRAME_CLOCKS = write_clocks(47)
POLL_CLOCKS_PER_S = 10 * read_clocks(9)
HOLD_DAEMONS, HOLDS_EACH = 10, 20

IMPORTS_ONLY = """
import anyio, click, gpiod, smbus2, structlog, pydantic_settings
class Settings(pydantic_settings.BaseSettings):
    rate: int = 1
"""


class Row(NamedTuple):
    reached: str
    target: str
    met: bool


def limit(clock_hz: int, chips: int = CHIPS) -> float:
    return (clock_hz - chips * POLL_CLOCKS_PER_S) / (chips * FRAME_CLOCKS)


def fade(running: Daemon, seconds: float = 3, chips: int = CHIPS) -> tuple[float, float]:
    """Frames a second on the slowest bus, and the daemon's percent of a core."""
    running.client.set("wall", 0, wait=True)
    start, cpu_s = now(), running.cpu_s()
    running.client.set("wall", 100, fade_ms=round(1000 * seconds), wait=True)
    cpu_percent = 100 * (running.cpu_s() - cpu_s) / (now() - start)
    return min(bus.frames_per_s(chips, start + 0.1, start + seconds - 0.1) for bus in running.buses), cpu_percent


def median_fade(running: Daemon) -> tuple[float, float]:
    rates, cpus = zip(*(fade(running) for _ in range(5)), strict=True)
    return statistics.median(rates), statistics.median(cpus)


def baseline(way: str, clock_hz: int, chips: int = CHIPS, seconds: float = 2) -> float:
    with scratch_folder() as folder:
        bus = make_bus(folder / "i2c", clock_hz)
        command = [sys.executable, "-m", "benchmarks.baselines", way, str(folder / "i2c"), str(chips), str(seconds)]
        subprocess.run(command, env=preloaded(), check=True)
        return bus.frames_per_s(chips, 0, math.inf)


def _frame_rate(clock_hz: int, target_percent: int) -> Row:
    with daemon(clock_hz=clock_hz) as running:
        rate, _ = median_fade(running)
    most = limit(clock_hz)
    others = ", ".join(f"{way} {baseline(way, clock_hz) / most:.0%}" for way in ("per_register", "adafruit"))
    return Row(
        f"{rate:.1f} of {most:.1f} frames/s, {rate / most:.1%} ({others})",
        f"{target_percent}%",
        rate / most >= target_percent / 100,
    )


def frame_rate_400khz() -> Row:
    return _frame_rate(400_000, 95)


def frame_rate_1mhz() -> Row:
    return _frame_rate(1_000_000, 90)


def fade_cpu() -> Row:
    with daemon() as running:
        _, percent = median_fade(running)
    return Row(f"{percent:.1f}% of a core", "10%", percent <= 10)


def spread(delays_s: list[float]) -> tuple[float, float, str]:
    median, p95 = 1000 * statistics.median(delays_s), 1000 * statistics.quantiles(delays_s, n=20)[-1]
    return median, p95, f"median {median:.2f} ms, p95 {p95:.2f} ms, worst {1000 * max(delays_s):.2f} ms"


def _lamp_level(step: int) -> int:
    return 10 + step % 2 * 50


def _lamp_delays_s(running: Daemon, asked_at: list[float]) -> list[float]:
    time.sleep(0.1)
    return [shown - asked for asked, (shown, _) in zip(asked_at, running.buses[0].wave(CHIPS - 1), strict=True)]


def request_to_light() -> Row:
    asked_at = []
    with daemon(lamp=True) as running:
        for step in range(200):
            time.sleep(random.uniform(0.01, 0.03))
            asked_at.append(now())
            running.client.set("lamp", _lamp_level(step))
        median, p95, text = spread(_lamp_delays_s(running, asked_at))
    return Row(text, "median 1.5 ms, p95 5 ms", median <= 1.5 and p95 <= 5)


def _hold_in_a_fade(running: Daemon, level: int) -> float:
    """Returns when the hold was asked for."""
    bus = running.buses[0]
    pairs = bus.paired_writes
    running.client.set("wall", 100, fade_ms=2000)
    time.sleep(random.uniform(0.2, 0.3))
    if bus.paired_writes == pairs:
        raise RuntimeError("the bus does not pair its writes, so this hold would wait less than a lone one")
    asked_at = now()
    running.client.hold("lamp", level)
    time.sleep(0.05)
    running.client.set("wall", 0, wait=True)
    return asked_at


def hold_on_a_full_bus() -> Row:
    """A hold makes its bus quicker for the next, for some seconds. So daemons take turns, and one fades at a time."""
    with ExitStack() as stack:
        turns = [(stack.enter_context(daemon(lamp=True)), []) for _ in range(HOLD_DAEMONS)]
        for step in range(HOLDS_EACH):
            for running, asked_at in turns:
                if asked_at:
                    time.sleep(max(0, asked_at[-1] + SINGLY_AFTER_HOLD_S - now()))
                asked_at.append(_hold_in_a_fade(running, _lamp_level(step)))
        _, p95, text = spread([delay_s for turn in turns for delay_s in _lamp_delays_s(*turn)])
    return Row(text, "3 ms", p95 <= 3)


def bytes_for_one_channel() -> Row:
    counts = []
    with daemon(initial=100) as running:
        for duty in (0x80F, 0x803):  # the high byte alone, and then the low bits, which need it too
            before = running.buses[0].level_bytes
            running.client.set_frame("wall", [100] * 159 + [100 * duty / 4095], wait=True)
            counts.append(running.buses[0].level_bytes - before)
    return Row(f"{counts[0]} or {counts[1]} bytes, with address and register", "3 or 4", counts == [3, 4])


def fault_to_watcher() -> Row:
    delays = []
    with daemon(initial=50) as running, Client(running.socket, timeout_s=5) as watcher:
        news = watcher.watch_hardware()
        next(news)
        for count in range(80):
            running.client.set("wall", 100 - count % 2 * 90, fade_ms=400)
            time.sleep(random.uniform(0.02, 0.12))
            running.buses[0].open[count % CHIPS] |= 1 << count // CHIPS
            injected = now()
            next(news)
            delays.append(now() - injected)
    return Row(spread(delays)[2], "110 ms", max(delays) <= 0.11)


async def _with_subscribers(endpoint: str, measure: Callable[[], float]) -> float:
    import asyncua

    from benchmarks.opcua_subscribers import variables
    from tests.opcua.probes import Inbox

    logging.getLogger("asyncua").setLevel(logging.ERROR)
    async with AsyncExitStack() as stack:
        for _ in range(3):
            client = await stack.enter_async_context(asyncua.Client(endpoint, timeout=30, watchdog_intervall=30))
            await (await client.create_subscription(100, Inbox())).subscribe_data_change(await variables(client))
        return await asyncio.to_thread(measure)


def beside_opcua() -> Row:
    with daemon() as running:
        alone, _ = median_fade(running)
    endpoint = f"opc.tcp://127.0.0.1:{free_port()}/ledd"
    with daemon(
        more=f'opcua = {{ endpoint = "{endpoint}", allow_insecure = true, anonymous = "viewer" }}\n'
    ) as running:
        starting, _ = fade(running)
        time.sleep(8)
        subscribed = asyncio.run(_with_subscribers(endpoint, lambda: median_fade(running)[0]))
    text = f"{starting / alone:.1%} of the rate while it starts, {subscribed / alone:.1%} with three subscribers"
    return Row(text, "95%", min(starting, subscribed) / alone >= 0.95)


def frame_flood() -> Row:
    lags, sent = [], 0
    with daemon(initial=100) as running:
        for burst in range(40):
            end = now() + 0.2
            while now() < end:
                sent += 1
                running.client.set_frame("wall", [sent % 89] * 160)  # a refusal would raise
            last = now()
            running.client.set_frame("wall", [100] * 160)
            time.sleep(0.05)
            lags.append(max(running.buses[0].wave(chip, since=last)[-1][0] for chip in range(CHIPS)) - last)
            if burst == 9:
                memory_mb = running.memory_mb()
        growth_mb = running.memory_mb() - memory_mb
    frames = max(lags) * limit(400_000)
    text = f"{sent / 8:.0f} a second, none refused, memory {growth_mb:+.1f} MB, the newest within {frames:.1f} frames"
    return Row(text, "flat, 2 frames", growth_mb < 0.5 and frames <= 2)


def idle() -> Row:
    with daemon(initial=50) as running:
        time.sleep(1)
        cpu_s = running.cpu_s()
        time.sleep(10)
        percent, memory_mb = 10 * (running.cpu_s() - cpu_s), running.memory_mb()
    return Row(f"{percent:.2f}% of a core, {memory_mb:.0f} MB", "0.5%, 50 MB", percent <= 0.5 and memory_mb <= 50)


def _run_s(*command: str | Path) -> float:
    start = now()
    subprocess.run(command, check=True)
    return now() - start


def _against(pairs: list[tuple[float, float]]) -> Row:
    ours, theirs = (statistics.median(times) for times in zip(*pairs, strict=True))
    return Row(
        f"{1000 * ours:.0f} ms against {1000 * theirs:.0f} ms, {ours / theirs:.2f} ×", "1.5 ×", ours <= 1.5 * theirs
    )


def start_to_first_light() -> Row:
    def first_light_s() -> float:
        with daemon(initial=50) as running:
            return running.buses[0].wave(0)[0][0] - running.started

    return _against([(first_light_s(), _run_s(sys.executable, "-c", IMPORTS_ONLY)) for _ in range(9)])


def set_command() -> Row:
    with daemon() as running:
        ours, theirs = (
            [LEDD, "set", "wall", "40", "--socket", running.socket],
            [sys.executable, "-c", "import click, json, socket"],
        )
        return _against([(_run_s(*ours), _run_s(*theirs)) for _ in range(31)])


def ten_buses() -> Row:
    """The fixed part of the memory is that of a daemon with one chip, which has done nothing yet."""
    with daemon(chips=1) as running:
        fixed_mb = running.memory_mb()
    figures = []
    for buses in (1, 10):
        with daemon(buses=buses) as running:
            rate, percent = median_fade(running)
            figures.append((rate, percent / buses, (running.memory_mb() - fixed_mb) / buses))
    (one_rate, one_percent, one_mb), (rate, percent, memory_mb) = figures
    return Row(
        f"{rate:.1f} frames/s; for each bus {percent:.1f}% of a core and {memory_mb:.2f} MB beyond {fixed_mb:.0f} MB",
        f"95% of {one_rate:.1f} frames/s; {one_percent:.1f}% and {one_mb:.2f} MB, as with one",
        rate >= 0.95 * one_rate and percent <= one_percent and memory_mb <= one_mb,
    )


def ten_times_the_input() -> Row:
    """With a light for each channel, which is the costliest way to write a board."""

    def costs_s(buses: int) -> list[float]:
        with daemon(buses=buses) as running:
            client, folder = running.client, running.socket.parent
            channels = [(each["chip"], each["channel"]) for each in client.calibration()]
            lights = "".join(f'lights.{chip}-{at}.channels = ["{chip}:{at}"]\n' for chip, at in channels)
            (folder / "many.toml").write_text((folder / "ledd.toml").read_text().partition("lights.")[0] + lights)
            (folder / "gains.csv").write_text("chip,channel,gain\n" + "".join(f"{c},{at},0.5\n" for c, at in channels))
            jobs: list[Callable[[], object]] = [
                lambda: build_lights(load(folder / "many.toml")),
                lambda: read_table(folder / "gains.csv", {chip: 16 for chip, _ in channels}),
                lambda: client.set_frame("wall", [random.uniform(0, 100) for _ in channels]),
                client.status,
            ]
            return [min(timeit.repeat(job, number=3, repeat=7)) for job in jobs]

    ratios = [large / small for small, large in zip(costs_s(1), costs_s(10), strict=True)]
    names = ("board file", "calibration table", "frame", "status")
    return Row(
        ", ".join(f"{name} {ratio:.1f} ×" for name, ratio in zip(names, ratios, strict=True)), "10 ×", max(ratios) <= 10
    )


ALL = [
    frame_rate_400khz,
    frame_rate_1mhz,
    fade_cpu,
    request_to_light,
    hold_on_a_full_bus,
    bytes_for_one_channel,
    fault_to_watcher,
    beside_opcua,
    frame_flood,
    idle,
    start_to_first_light,
    set_command,
    ten_buses,
    ten_times_the_input,
]
