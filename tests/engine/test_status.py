"""The figures and verdicts that status gives for chips and buses."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import bus, light, mp3372, single, sink

TWO_BUSES = (
    bus()
    + bus("other", number=2)
    + sink("x")
    + sink("idle", 0x31)
    + sink("y", on="other")
    + light("x")
    + light("idle")
    + light("y")
)


async def buses(bench):
    return {each["name"]: each for each in (await bench.call("Hardware.GetStatus"))["buses"]}


async def test_a_buss_rate_and_load_are_those_of_its_wire_in_the_last_second(bench):
    await bench.start("engine.frame_rate_hz = 40\n" + TWO_BUSES)
    await bench.set("x", 100, fade_ms=5000, wait=False)
    await anyio.sleep(1.1)
    busy_s = bench.bus().busy_s
    await anyio.sleep(1)
    main, other = (await buses(bench)).values()
    assert (main["frame_rate_hz"], other["frame_rate_hz"], main["skipped_frames"]) == (approx(40, abs=1), 0, 0)
    assert main["load_percent"] == approx(100 * (bench.bus().busy_s - busy_s), abs=0.5)


async def test_errors_are_counted_on_the_bus_that_had_them(bench):
    await bench.start(TWO_BUSES)
    wire = bench.bus(2)
    wire.fail_every = wire.transfer_count + 1
    await bench.set("y", 50)
    assert {name: each["errors"] for name, each in (await buses(bench)).items()} == {"main": 0, "other": 1}


async def test_a_chip_counts_as_lit_only_while_it_is_lit_and_answers(bench):
    await bench.start("engine.fault_poll_ms = 1000\n" + single(sink))
    await anyio.sleep(5)
    await bench.set("x", 50)
    await anyio.sleep(9)
    bench.chip().unplug()
    await anyio.sleep(5)
    status = await bench.status()
    assert (status["lit_hours"] * 3600, status["health"]) == (approx(9.5, abs=1), "offline")


async def test_a_chip_that_cannot_be_re_armed_counts_no_retries(bench):
    await bench.start(single(mp3372, light_more="initial = 50"))
    bench.chip().inject("over_current")
    await anyio.sleep(3)
    assert ((await bench.status())["retries"], await bench.faults()) == (0, {("x", None, "over_current")})


@pytest.mark.parametrize(("channels", "active"), [("x:1-2", True), ("x:1", False)])
async def test_a_stored_fault_ends_when_its_channel_leaves_every_light(bench, channels, active):
    await bench.start(single(sink, light_more="initial = 100"))
    bench.chip().inject("open", 2)
    await anyio.sleep(0.2)
    await bench.restart("stop", bus() + sink("x") + light("x", channels))
    assert (await bench.history())["x", 2, "open"]["active"] == active


async def test_a_minute_counts_as_a_sixtieth_of_an_hour(bench):
    await bench.start("engine.fault_poll_ms = 60000\n" + single(sink, light_more="initial = 50"))
    seen = []
    for _ in range(2):
        await anyio.sleep(60)
        seen.append(await bench.call("Hardware.GetStatus"))
    before, after = ((each["operating_hours"], each["chips"][0]["lit_hours"]) for each in seen)
    assert (after[0] - before[0], after[1] - before[1]) == approx((1 / 60, 1 / 60), abs=1.5e-6)


async def test_a_fade_too_slow_to_change_a_code_at_each_tick_counts_only_the_frames_that_do(bench):
    await bench.start(single(sink, light_more="initial = 50"))
    await bench.set("x", 51, fade_ms=10_000, wait=False)
    await anyio.sleep(1.1)
    assert (await buses(bench))["main"]["frame_rate_hz"] == approx(4, abs=1.5)


async def test_a_chip_in_no_light_is_healthy_and_has_no_output(bench):
    await bench.start(single(sink) + sink("idle", 0x31))
    status = await bench.status("idle")
    assert (status["health"], status["output"]) == ("ok", [0] * 16)


async def test_a_chip_has_failed_once_every_used_channel_has_a_fault(bench):
    await bench.start(bus() + sink("x") + light("x", "x:1-2", more="initial = 100"))
    for channel, health in ((1, "degraded"), (2, "failed")):
        bench.chip().inject("open", channel)
        await anyio.sleep(0.15)
        assert (await bench.status())["health"] == health
