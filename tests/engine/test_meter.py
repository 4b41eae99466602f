"""The time that a bus's figures cover."""

import anyio
from pytest import approx

from tests.support.boards import bus, single, sink


async def figures(bench):
    buses = (await bench.call("Hardware.GetStatus"))["buses"]
    return [(each["frame_rate_hz"], each["load_percent"], each["skipped_frames"]) for each in buses]


async def test_a_buss_figures_cover_the_time_since_the_start_and_then_only_the_last_second(bench):
    await bench.start("engine = { fault_poll_ms = 60000, frame_rate_hz = 40 }\n" + single(sink) + bus("bare", number=2))
    assert await figures(bench) == [(0, 0, 0)] * 2
    await bench.set("x", 100, fade_ms=900, wait=False)
    await anyio.sleep_until(0.51)
    assert await figures(bench) == [(approx(40, abs=3), approx(200 * bench.bus().busy_s, abs=0.5), 0), (0, 0, 0)]
    await anyio.sleep_until(2.01)
    assert await figures(bench) == [(0, 0, 0)] * 2
