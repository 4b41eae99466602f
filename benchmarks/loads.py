"""A real display's loads: frames that differ in every zone, through gains and a supply, and a boot."""

import math
import random
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from benchmarks.measures import Row, limit, median_fade, now, spread
from benchmarks.wire import CHIPS, NO_OPCUA, Daemon, daemon, make_bus, scratch_folder, serving
from ledd.client import Client

AMPLE_MA, SHORT_MA = 9000, 3000  # the frames ask for about 3,600 mA
RATE_HZ = 60
SECONDS = 4
RUNS = 5


def _with_supply(limit_ma: int, **options) -> AbstractContextManager[Daemon]:
    chips = [f"b0c{chip}" for chip in range(CHIPS)]
    return daemon(more=f"{NO_OPCUA}supplies.v = {{ chips = {chips}, max_current_ma = {limit_ma} }}\n", **options)


def _calibrate(client: Client) -> None:
    client.set_calibration({(it["chip"], it["channel"]): random.uniform(0.8, 1) for it in client.calibration()})


def _bare(folder: Path, limit_ma: int) -> AbstractContextManager[Daemon]:
    (folder / "bare.sock").unlink(missing_ok=True)
    command = [sys.executable, Path(__file__).with_name("bare.py"), folder / "i2c", folder / "bare.sock", str(limit_ma)]
    return serving(command, folder / "bare.sock", [make_bus(folder / "i2c", 400_000)])


def _play(
    running: Daemon, seconds: int = SECONDS, zones: int = 160, after: Callable[[int], None] = lambda frame: None
) -> tuple[float, int]:
    """The percent of a core, and how many frames never showed on the chip that got the fewest."""
    start, cpu_s = now(), running.cpu_s()
    for frame in range(RATE_HZ * seconds):
        values = [round(50 + 49 * math.sin(frame / 7 + zone * 1.3), 2) for zone in range(zones)]
        values[15::16] = [40 + frame % 2 * 20] * (zones // 16)  # the watched channels differ in every frame
        time.sleep(max(0, start + frame / RATE_HZ - now()))
        running.client.set_frame("wall", values)
        after(frame)
    time.sleep(1 / RATE_HZ)
    percent = 100 * (running.cpu_s() - cpu_s) / seconds
    shown = min(len(running.buses[0].wave(chip, since=start)) for chip in range(CHIPS))
    return percent, max(0, RATE_HZ * seconds - shown)


def _video(limit_ma: int, most: float) -> Row:
    runs = []
    for _ in range(RUNS):
        with scratch_folder() as folder, _bare(folder, limit_ma) as running:
            bare, _ = _play(running)
        with _with_supply(limit_ma, initial=100) as running:
            _calibrate(running.client)
            runs.append((bare, *_play(running)))
    bare, ours, skipped = (statistics.median(each) for each in zip(*runs, strict=True))
    text = f"{ours:.1f}% of a core against {bare:.1f}%, {ours / bare:.1f} ×; {skipped} of {RATE_HZ * SECONDS} skipped"
    return Row(text, f"{most} ×, none skipped", ours <= most * bare and not skipped)


def video() -> Row:
    return _video(AMPLE_MA, 2)


def video_at_the_limit() -> Row:
    return _video(SHORT_MA, 2.5)


def _hold_delays_s(limit_ma: int) -> list[float]:
    """A bus with a critical light never pairs its writes, so every hold waits as a lone one does."""
    asked_at = []
    with _with_supply(limit_ma, initial=100, lamp=True, lamp_keys=", critical = true") as running:

        def hold_now_and_then(frame: int) -> None:
            if frame % 6 == 5:
                time.sleep(random.uniform(0, 0.013))  # while the frame is on the wire
                asked_at.append(now())
                running.client.hold("lamp", 10 + len(asked_at) % 2 * 50)

        _calibrate(running.client)
        _play(running, seconds=15, zones=159, after=hold_now_and_then)
        shown = running.buses[0].wave(CHIPS - 1, since=asked_at[0])
        return [min((at for at, _ in shown if at > asked), default=math.inf) - asked for asked in asked_at]


def critical_hold_in_video() -> Row:
    (_, p95, text), (_, limited_p95, limited_text) = (spread(_hold_delays_s(ma)) for ma in (AMPLE_MA, SHORT_MA))
    return Row(f"{text}; at the limit, {limited_text}", "p95 3 ms", max(p95, limited_p95) <= 3)


def frame_rate_with_gains_and_a_supply() -> Row:
    """The supply is a little short of full light, so each write is accounted for."""
    shares = []
    for clock_hz in (400_000, 1_000_000):
        with _with_supply(7500, clock_hz=clock_hz) as running:
            _calibrate(running.client)
            shares.append(median_fade(running)[0] / limit(clock_hz))
    text = f"{shares[0]:.1%} of the limit at 400 kHz, {shares[1]:.1%} at 1 MHz"
    return Row(text, "95%, 90%", shares[0] >= 0.95 and shares[1] >= 0.9)


def first_to_last_chip() -> Row:
    gaps_s = []
    with daemon(initial=100) as running:
        for step in range(100):
            since = now()
            running.client.set_frame("wall", [10 + step % 2 * 50] * 160, wait=True)
            times = [running.buses[0].wave(chip, since=since)[0][0] for chip in range(CHIPS)]
            gaps_s.append(max(times) - min(times))
    median, _, text = spread(gaps_s)
    return Row(text, "one frame", median <= 1000 / limit(400_000))


def boot_brightness() -> Row:
    def first_light_s(start: AbstractContextManager[Daemon]) -> float:
        with start as running:
            return running.buses[0].wave(0)[0][0] - running.started

    with scratch_folder() as folder:
        times = []
        for _ in range(12):
            (folder / "ledd.sock.journal").unlink(missing_ok=True)
            ours = first_light_s(daemon(initial=50, wall_keys=", boot_brightness = 25", folder=folder))
            times.append((ours, first_light_s(_bare(folder, AMPLE_MA))))
    ours, bare = (statistics.median(each) for each in zip(*times[1:], strict=True))  # the first boot has no cache
    return Row(f"{1000 * ours:.0f} ms against {1000 * bare:.0f} ms, {ours / bare:.1f} ×", "3 ×", ours <= 3 * bare)


RAINBOW = """
leds.trim = { red = [[25, 0.695, 0.304, 900]], green = [[25, 0.165, 0.715, 2100]], blue = [[25, 0.15, 0.03, 380]] }
animations.rainbow = { repeat = 0, keyframes = [
  { at_ms = 0,    stops = [[-150, "#ff2010"], [-75, "#20ff40"], [0, "#1020ff"], [75, "#ff2010"], [150, "#20ff40"]] },
  { at_ms = 2000, stops = [[-50, "#1020ff"], [25, "#ff2010"], [100, "#20ff40"], [175, "#1020ff"], [250, "#ff2010"]] },
] }
"""


def _colors_cpu(keys: str) -> list[float]:
    """The percent of a core for 50 pixels that all move: played, streamed as pixels, and streamed as a raw frame."""

    def percent(send: Callable[[list[float]], None]) -> float:
        start, cpu_s = now(), running.cpu_s()
        for frame in range(RATE_HZ * SECONDS):
            time.sleep(max(0, start + frame / RATE_HZ - now()))
            send([50 + 49 * math.sin(frame / 7 + channel * 1.3) for channel in range(150)])
        return 100 * (running.cpu_s() - cpu_s) / SECONDS

    def send_pixels(values: list[float]) -> None:
        running.client.set_pixels("wall", colors=[values[at : at + 3] for at in range(0, 150, 3)])

    wall_keys = f', color_order = "rgb"{keys}'
    with daemon(initial=100, wall_keys=wall_keys, last_channels=":1-6", more=NO_OPCUA + RAINBOW) as running:
        streamed = [percent(send_pixels), percent(lambda values: running.client.set_frame("wall", values))]
        running.client.hold("wall", 100, animation="rainbow")
        return [percent(lambda _: None), *streamed]


def animation() -> Row:
    texts, met = [], True
    for name, keys in (("plain", ""), ("true colour", ', led = "trim"')):
        played, pixels, raw = map(statistics.median, zip(*(_colors_cpu(keys) for _ in range(3)), strict=True))
        texts.append(
            f"{name}: {played:.1f}% of a core, against {pixels:.1f}% for SetPixels and {raw:.1f}% for SetFrame"
        )
        met &= played <= pixels
    return Row("; ".join(texts), "no more than SetPixels", met)


ALL = [
    video,
    video_at_the_limit,
    critical_hold_in_video,
    frame_rate_with_gains_and_a_supply,
    first_to_last_chip,
    boot_brightness,
    animation,
]
