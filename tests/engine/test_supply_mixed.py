"""A supply's limit, where it meets warnings, dead buses, streams and colour."""

import math

import anyio
import pytest
from pytest import approx

from tests.support.boards import bus, light, mp3372, sink, supply, wall
from tests.support.currents import peak_ma

WALL = [f"m{i}" for i in range(10)]


def two_buses(limit_ma):
    chips = bus() + bus("other", number=2) + sink("a") + sink("b", on="other")
    return chips + light("a") + light("b") + supply(["a", "b"], limit_ma)


def wall_and_telltale(limit_ma=1000, hz=400_000):
    telltale = sink("t", 0x3A) + light("telltale", "t:1", more="critical = true")
    return wall(9, hz) + telltale.replace("0x3a", "0x39") + supply([*WALL[:9], "t"], limit_ma)


async def play(bench, frames, zones=160):
    for frame in range(frames):
        values = [50 + 49 * math.sin(frame / 7 + zone * 1.3) for zone in range(zones)]
        await bench.call("Lights.SetFrame", light="wall", values=values)
        await anyio.sleep(1 / 60)


def drawn_ma(bench, names):
    return 50 * sum(sum(bench.chip(name).light) for name in names)


@pytest.mark.parametrize("how", ["stop", "kill"])
async def test_the_limit_holds_over_a_restart_while_a_lit_bus_is_dead(bench, how):
    await bench.start(two_buses(400))
    await bench.set("b", 50)
    bench.bus(2).fail_every = 1
    await bench.set("b", 0, wait=False)
    await bench.set("a", 50, wait=False)
    for _ in range(2):
        await bench.restart(how)
        await anyio.sleep(2)
    assert (await bench.light("a"))["actual"] == approx(0, abs=0.1)
    bench.bus(2).fail_every = 0
    await anyio.sleep(2)
    assert (bench.chip("a").light[0], bench.chip("b").light[0]) == (approx(0.5, abs=0.001), 0)
    assert peak_ma(bench, {"a": 50, "b": 50}) <= 400.0001


async def test_a_dead_bus_that_is_dark_takes_nothing_after_a_restart(bench):
    await bench.start(two_buses(400))
    await bench.set("a", 50)
    bench.bus(2).fail_every = 1
    await bench.restart("kill")
    await bench.set("a", 10)
    await bench.set("a", 50)
    assert bench.chip("a").light[0] == approx(0.5, abs=0.001)


@pytest.mark.parametrize("limit_ma", [400, 10_000])
async def test_a_bus_that_hangs_at_boot_neither_delays_another_nor_fails_its_test(bench, limit_ma):
    bench.build(two_buses(limit_ma).replace("[lights.a]", "[lights.a]\ninitial = 25"))
    bench.bus(2).stall_s = 1
    began = bench.now
    await bench.start()
    [(lit_at, level)] = [each for each in bench.chip("a").waveform(1) if each[1]]
    assert (lit_at - began < 0.4, level) == (True, approx(0.25, abs=0.001))
    results = (await bench.call("Hardware.SelfTest"))["results"]
    assert {each["verdict"] for each in results if each["chip"] == "a"} == {"pass"}


async def test_a_critical_light_is_never_dimmed_and_never_waits(bench):
    await bench.start(wall_and_telltale())
    await bench.set("wall", 100)
    asked_at = bench.now
    await bench.hold("telltale", 100, priority=100)
    await play(bench, 20, zones=144)
    await bench.call("Hardware.SelfTest")
    [(lit_at, level)] = [each for each in bench.chip("t").waveform(1) if each[0] >= asked_at]
    assert (lit_at - asked_at < 0.001, level) == (True, 1)
    assert peak_ma(bench, dict.fromkeys([*WALL[:9], "t"], 50)) <= 1000.0001


async def test_a_blinking_critical_light_does_not_pump_its_neighbours(bench):
    await bench.start(wall_and_telltale())
    await bench.set("wall", 100)
    since = bench.now + 1e-9
    await bench.hold("telltale", 100, pattern="blink")
    await anyio.sleep(3)
    assert len(bench.levels("t", since=since)) > 4
    assert {name for name, *_ in bench.changes(since)} == {"t"}
    assert drawn_ma(bench, WALL[:9]) == approx(950, abs=2)


async def test_a_fade_on_a_limited_light_moves_from_its_first_moment(bench):
    await bench.start(two_buses(200))
    await bench.set("a", 100)
    await bench.set("a", 0, fade_ms=4000, easing="linear", wait=False)
    await anyio.sleep(0.4)
    assert bench.chip("a").light[0] == approx(0.225, abs=0.003)


async def test_a_stream_at_the_limit_takes_one_write_for_each_chip_and_a_still_picture_gets_it_all(bench):
    await bench.start(wall() + supply(WALL, 3000))
    await bench.set("wall", 100)
    await play(bench, 10)
    since = bench.now
    await play(bench, 30)
    assert 300 <= sum(len(each.data) > 8 for each in bench.writes(since)) <= 306
    assert 2700 <= drawn_ma(bench, WALL) < 2990
    await anyio.sleep(0.5)
    assert drawn_ma(bench, WALL) == approx(3000, abs=2)
    assert peak_ma(bench, dict.fromkeys(WALL, 50)) <= 3000.0001


@pytest.mark.parametrize("fail_after_bytes", [0, 20, 70])
async def test_the_limit_holds_in_a_stream_with_errors(bench, fail_after_bytes):
    await bench.start(wall() + supply(WALL, 3000))
    await bench.set("wall", 100)
    bench.bus().fail_every, bench.bus().fail_after_bytes = 17, fail_after_bytes
    await play(bench, 60)
    assert 2700 < peak_ma(bench, dict.fromkeys(WALL, 50)) <= 3000.0001


@pytest.mark.parametrize("limit", ["", supply(WALL, 3000)])
async def test_each_step_of_a_pattern_reaches_every_chip_of_a_slow_bus(bench, limit):
    await bench.start(wall(hz=100_000) + limit + "[patterns.strobe]\nsteps = [[100, 30], [0, 30]]\n")
    await bench.hold("wall", 100, pattern="strobe")
    await anyio.sleep(2)
    flashes = [sum(level > 0.3 for level in bench.levels(name, 16)) for name in WALL]
    assert min(flashes) >= max(15, max(flashes) - 1)


@pytest.mark.parametrize(("voltage", "level"), [("", 1), ("voltage_v = 12", 90 / (60 * 30.5 / 12 / 0.9))])
async def test_a_boost_driver_counts_with_its_input_current(bench, voltage, level):
    boost = mp3372(more="strings = 6\nleds_per_string = 10\nled_forward_v = 3")
    await bench.start(bus() + boost + light("centre") + supply(["centre"], 90, voltage))
    await bench.set("centre", 100)
    assert bench.chip("centre").light[0] == approx(level, rel=0.01)


async def test_a_chip_that_went_dark_before_its_bus_died_takes_nothing_after_a_kill(bench):
    await bench.start(two_buses(400))
    await bench.set("b", 50)
    await bench.set("b", 0)
    await anyio.sleep(1)
    await bench.kill()
    bench.bus(2).fail_every = 1
    await bench.start()
    await bench.set("a", 50)
    assert bench.chip("a").light[0] == approx(0.5, abs=0.001)


async def test_a_chip_that_dies_while_a_frame_makes_room_does_not_hold_up_its_bus(bench):
    await bench.start(bus() + sink("a") + sink("b", 0x31) + light("a") + light("b") + supply(["a"], 200))
    await bench.call("Lights.SetFrame", light="a", values=[100, 0] * 8)
    await bench.set("a", 100)
    await anyio.sleep(0.5)
    bench.chip("a").unplug()
    await bench.call("Lights.SetFrame", light="a", values=[0, 100] * 8)
    await anyio.sleep(0.01)
    await bench.set("b", 20, wait=False)
    await anyio.sleep(0.01)
    assert bench.chip("b").light[0] == approx(0.2)
