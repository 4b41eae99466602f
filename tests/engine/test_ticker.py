"""When lights are rendered: ticks, exact times, the steps of patterns, and what goes first."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import SELDOM, TWO_BUSES, bus, light, single, sink, supply, wall

FAST = "[patterns.fast]\nsteps = [[100, 100], [0, 100]]\n"


def times(bench, since, chip="x", channel=1):
    return [time - since for time, _ in bench.chip(chip).waveform(channel) if time >= since]


def wall_and_lamp(more=""):
    """The lamp is the last channel of the wall's last chip."""
    return wall(4, hz=100_000).replace('"m3"]', '"m3:1-15"]') + light("lamp", "m3:16", more=more)


async def bus_status(bench):
    return (await bench.call("Hardware.GetStatus"))["buses"][0]


@pytest.mark.parametrize("limit", ["", supply(["m0", "m1", "m2", "m3"], 3000)], ids=["no supply", "supply"])
@pytest.mark.parametrize("is_critical", [False, True])
async def test_a_hold_or_a_critical_lights_request_goes_out_next_and_alone(bench, is_critical, limit):
    await bench.start(SELDOM + wall_and_lamp("critical = true" * is_critical) + limit)
    since = bench.now
    await bench.set("wall", 50, wait=False)
    await (bench.set if is_critical else bench.hold)("lamp", 100)
    await anyio.sleep(0.05)
    writes = [(it.address, len(it.data)) for it in bench.writes(since)]
    assert writes.index((0x33, 2)) <= 2


async def test_a_critical_light_that_changes_often_does_not_delay_another(bench):
    lamps = light("x", more="critical = true") + light("y", more="critical = true")
    await bench.start(SELDOM + wall(4, hz=100_000) + (sink("x", 0x38) + sink("y", 0x39) + lamps))
    since = bench.now
    await bench.set("wall", 50, wait=False)
    for name, brightness in [("x", 10), ("x", 20), ("x", 30), ("x", 40), ("x", 50), ("y", 50)]:
        await bench.set(name, brightness, wait=False)
    await anyio.sleep(0.05)
    assert [it.address for it in bench.writes(since)].index(0x39) <= 4


async def test_each_of_several_holds_ends_at_its_own_time(bench):
    await bench.start(bus() + sink("x") + "".join(light(f"l{it}", f"x:{it}") for it in (1, 2, 3)))
    since = bench.now
    for number in (1, 2, 3):
        await bench.call("Lights.Hold", light=f"l{number}", brightness=100, priority=1, timeout_ms=100 * number)
    await anyio.sleep(0.4)
    assert [times(bench, since, channel=it)[-1] for it in (1, 2, 3)] == approx([0.1, 0.2, 0.3], abs=0.002)


@pytest.mark.parametrize("at_start", [False, True])
async def test_an_absent_chip_does_not_slow_a_pattern(bench, at_start):
    bench.build(TWO_BUSES + light("x", "x", "b") + FAST)
    bench.bus(2).fail_every = at_start
    await bench.start()
    bench.bus(2).fail_every, since = 1, bench.now
    await bench.hold("x", 100, pattern="fast")
    await anyio.sleep(0.35)
    assert times(bench, since) == approx([0, 0.1, 0.2, 0.3], abs=0.003)


async def test_a_hung_bus_holds_a_step_up_for_half_a_second_whatever_requests_come_meanwhile(bench):
    await bench.start(TWO_BUSES + light("x", "x", "b") + FAST)
    bench.bus(2).stall_s, since = 5, bench.now
    await bench.hold("x", 100, pattern="fast")
    for brightness in range(6):
        await bench.set("x", brightness, wait=False)
        await anyio.sleep(0.1)
    assert times(bench, since)[:2] == approx([0, 0.5], abs=0.005)


async def test_a_step_that_waits_for_a_hung_bus_does_not_delay_a_frames_timeout(bench):
    await bench.start(TWO_BUSES + light("x", "x", "b", more="frame_timeout_ms = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[50] * 32)
    bench.bus(2).stall_s = 5
    await bench.hold("x", 100, pattern="blink")
    await anyio.sleep(0.11)
    assert bench.levels() == approx([0.5, 1], abs=0.001)


async def test_a_pattern_keeps_its_time_while_it_fades_in_on_a_full_bus(bench):
    await bench.start(SELDOM + wall(4, hz=100_000) + FAST)
    await bench.hold("wall", 100, pattern="fast", fade_ms=1000)
    await anyio.sleep(0.15)
    assert (max(bench.levels("m0")) > 0.05, bench.chip("m0").light[0]) == (True, 0)


async def test_the_first_step_of_each_new_pattern_reaches_every_chip_of_a_slow_bus(bench):
    await bench.start(SELDOM + wall(4, hz=100_000) + "[patterns.flash]\nsteps = [[100, 10], [0, 1000]]\n")
    for _ in range(2):
        await bench.hold("wall", 100, pattern="flash", timeout_ms=100)
        await anyio.sleep(0.2)
    assert bench.levels("m3") == [1, 0, 1, 0]


async def test_a_full_bus_is_given_no_more_frames_than_it_takes_and_so_keeps_sharing_transfers(bench):
    await bench.start(SELDOM + "engine.frame_rate_hz = 200\n" + wall(5, hz=100_000))
    await anyio.sleep(3)
    count = bench.bus().transfer_count
    await bench.set("wall", 90, fade_ms=500)
    frames = len(bench.levels("m0", 16))
    assert bench.bus().transfer_count - count < 1.5 * frames
    assert (await bus_status(bench))["skipped_frames"] == approx(100 - frames, abs=6)


async def test_a_fade_that_begins_on_a_busy_bus_skips_only_its_own_ticks(bench):
    await bench.start(SELDOM + wall_and_lamp())
    await anyio.sleep(3)
    await bench.set("wall", 50, wait=False)
    await bench.set("lamp", 100, fade_ms=200)
    assert (await bus_status(bench))["skipped_frames"] <= 2


async def test_a_fade_that_has_waited_for_the_bus_goes_back_to_its_ticks(bench):
    await bench.start(SELDOM + wall_and_lamp())
    await bench.set("lamp", 100, fade_ms=2000, wait=False)
    await anyio.sleep(0.055)
    await bench.set("wall", 50)
    await anyio.sleep(0.03)
    skipped, since = (await bus_status(bench))["skipped_frames"], bench.now
    await anyio.sleep(0.1)
    assert len(times(bench, since, "m3", 16)) == 10
    bench.clock.suspend(0.5)  # the ticks that this costs are not the bus's fault
    await anyio.sleep(0.05)
    assert (await bus_status(bench))["skipped_frames"] == skipped


async def test_a_bus_that_is_just_fast_enough_keeps_to_the_frame_rate(bench):
    await bench.start(SELDOM + "engine.frame_rate_hz = 50\n" + wall_and_lamp())
    await bench.set("lamp", 100, fade_ms=400, wait=False)
    await anyio.sleep(0.03)
    await bench.set("wall", 90, fade_ms=400)
    assert len(bench.levels("m0", 16)) == approx(20, abs=1)


async def test_a_bus_that_was_late_once_does_not_go_on_at_its_own_speed(bench):
    await bench.start(SELDOM + "engine.frame_rate_hz = 20\n" + wall(2))
    delays_s = [0.12]
    bench.bus().before_transfer = lambda: delays_s and bench.clock.sleep(delays_s.pop())
    await bench.set("wall", 100, fade_ms=500)
    assert len(bench.levels("m0")) <= 10


async def test_frames_that_newer_ones_replace_count_as_skipped_for_the_chip_that_lost_most(bench):
    await bench.start(SELDOM + single(sink, light_more="initial = 100") + sink("idle", 0x31) + light("idle"))
    since = bench.now + 1e-9
    for value in range(10, 20):
        await bench.call("Lights.SetFrame", light="x", values=[value] * 16)
    await anyio.sleep(0.01)
    assert 0 < (await bus_status(bench))["skipped_frames"] == 10 - len(bench.levels(since=since))
