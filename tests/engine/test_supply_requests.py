"""Fades, steps and waits on a supply that is at its limit."""

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import HEAT, TWO_BUSES, bus, light, rgb, single, sink, supply


async def test_the_first_step_down_is_seen_on_a_supply_limited_light_with_an_idle_bound(bench):
    await bench.start(single(sink) + supply(["x"], 200))
    await bench.set("x", 100)
    await bench.hold("x", 5, mode="at_least")
    await bench.call("Lights.Step", light="x", by=-5, wait=True)
    assert bench.chip().light[0] < 0.24


async def test_a_fade_on_a_supply_limited_light_stays_lit_when_derating_sets_in(bench):
    derate = 'derate = { sensor = "t", points = [[60, 100], [90, 50]] }'
    await bench.start(HEAT + single(sink, light_more=derate) + supply(["x"], 200))
    await bench.call("Hardware.ReportSensor", sensor="t", value=20)
    await anyio.sleep(3)
    await bench.set("x", 100)
    since = bench.now
    await bench.set("x", 20, fade_ms=20_000, wait=False)
    await bench.call("Hardware.ReportSensor", sensor="t", value=90)
    await anyio.sleep(21)
    assert min(bench.levels(since=since)) >= 0.19


async def test_a_crossfade_into_the_supplys_limit_keeps_each_channel_between_its_ends(bench):
    await bench.start(rgb() + supply(["x"], 37.5))
    await bench.set("x", 25, color="#ff0000")
    since = bench.now
    await bench.set("x", 100, color="#ffffff", fade_ms=2000)
    assert bench.chip().light[0] == approx(0.25, abs=0.002)
    assert max(bench.levels(since=since), default=0.25) <= 0.26


async def test_a_group_fade_into_the_supplys_limit_does_not_overshoot(bench):
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400) + '[groups]\nall = ["x", "b"]\n')
    await bench.set("x", 25)
    since = bench.now
    await bench.set("all", 100, fade_ms=2000)
    assert max(bench.levels(since=since), default=0.25) <= 0.26


async def test_a_critical_lights_set_is_not_held_up_by_its_neighbours(bench):
    await bench.start(
        TWO_BUSES
        + light("t", "x:1", more="critical = true")
        + light("x", "x:2-16")
        + light("b", more="initial = 100")
        + supply(["x", "b"], 400)
    )
    bench.bus(2).stall_s = 1
    await bench.set("x", 100, wait=False)
    since = bench.now
    await bench.set("t", 100)
    assert bench.now - since < 0.01


async def test_a_critical_blink_does_not_stall_while_a_neighbour_on_its_chip_waits_for_room(bench):
    lights = light("t", "x:1", more="critical = true") + light("x", "x:2-16") + light("b", more="initial = 100")
    await bench.start(TWO_BUSES + lights + supply(["x", "b"], 400) + "[patterns.fast]\nsteps = [[100, 50], [0, 50]]\n")
    bench.bus(2).stall_s = 1
    await bench.set("x", 100, wait=False)
    since = bench.now
    await bench.hold("t", 100, pattern="fast")
    await anyio.sleep(1)
    times = [time - since for time, _ in bench.chip().waveform(1) if time >= since]
    assert times[:4] == approx([0, 0.05, 0.1, 0.15], abs=0.006)


async def test_a_wait_does_not_succeed_while_a_hung_chip_keeps_the_light_dark(bench):
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400))
    await bench.set("b", 100)
    bench.bus(2).stall_s = 1
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 100)


async def test_a_kill_soon_after_a_change_beside_a_hung_bus_changes_no_led(bench):
    group = '[groups]\nall = ["x", "b"]\n'
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400) + group)
    await bench.set("all", 100)
    await anyio.sleep(0.01)
    bench.bus(2).stall_s = 1
    await bench.restart("kill")
    await anyio.sleep(3)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)


async def test_two_requests_are_no_stream_and_get_the_whole_supply(bench):
    await bench.start(single(sink, light_more="initial = 100") + supply(["x"], 200))
    for values in ([100, 0] * 8, [0, 100] * 8, [100, 0] * 8):
        await anyio.sleep(0.15)
        await bench.call("Lights.SetFrame", light="x", values=values)
    await anyio.sleep(0.01)
    assert bench.chip().light[0] == approx(0.5, abs=0.001)


async def test_a_watcher_hears_that_a_neighbour_has_dimmed_a_light(bench):
    await bench.start(TWO_BUSES + light("x", more="initial = 50") + light("b") + supply(["x", "b"], 400))
    replies = await bench.watch("Lights.Watch")
    await bench.set("b", 50)
    await anyio.sleep(0.1)
    actual = {each["name"]: each["actual"] for _, reply in replies for each in reply["lights"]}
    assert actual == approx({"x": 25, "b": 25}, abs=0.02)


@pytest.mark.parametrize(("channel", "percent", "level"), [(1, 30, 0.3), (2, 100, 0.4)])
async def test_a_shown_channel_is_dimmed_to_fit_the_supply_unless_it_is_critical(bench, channel, percent, level):
    lights = light("t", "x:1", more="critical = true") + light("x", "x:2-16")
    await bench.start(bus() + sink("x") + lights + supply(["x"], 70))
    with anyio.fail_after(1):
        await bench.call("Hardware.ShowChannel", chip="x", channel=channel, percent=percent, timeout_ms=5000)
    assert bench.chip().light[channel - 1] == approx(level, abs=0.001)


async def test_a_wait_names_the_unreachable_chip_that_keeps_the_most_current(bench):
    chips = TWO_BUSES + sink("c", 0x31, on="other")
    await bench.start(chips + light("x") + light("b") + light("c") + supply(["x", "b", "c"], 400))
    await bench.set("c", 40)
    bench.bus(2).fail_every = 1
    await bench.set("c", 0, wait=False)
    await anyio.sleep(1)
    with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='c'\)"):
        await bench.set("x", 50)


async def test_a_dead_chip_that_keeps_the_supply_fails_a_wait_for_the_least_light_but_not_one_for_dark(bench):
    await bench.start(TWO_BUSES + light("x", "x:1") + light("y", "x:2") + light("b") + supply(["x", "b"], 400))
    await bench.set("b", 50)
    bench.bus(2).fail_every = 1
    await bench.set("b", 0, wait=False)
    await anyio.sleep(1)
    with anyio.fail_after(1):
        with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='b'\)"):
            await bench.set("x", 1)
        await bench.set("y", on=False)


async def test_the_others_share_the_rest_long_before_a_hung_bus_times_out(bench):
    await bench.start(TWO_BUSES + light("x") + light("b", more="initial = 25") + supply(["x", "b"], 400))
    await anyio.sleep(1)
    bench.bus(2).stall_s = 2
    await bench.set("b", 0, wait=False)
    await bench.set("x", 50, wait=False)
    await anyio.sleep(0.3)
    assert bench.chip().light[0] == approx(0.25, abs=0.001)


async def test_a_pattern_that_fades_in_at_the_limit_is_not_held_to_the_level_where_the_fade_ends(bench):
    await bench.start(TWO_BUSES + light("x") + light("b", more="initial = 100") + supply(["x", "b"], 400))
    await bench.hold("x", 100, pattern="breathe", fade_ms=4000)
    await anyio.sleep(1)
    asked = 0.5 * 0.25  # half a breath, and a quarter of the fade
    assert bench.chip().light[0] == approx(0.5 * asked / (1 + asked), abs=0.003)


async def test_a_fade_into_the_limit_does_not_overshoot_just_after_the_wait_for_unread_chips(bench):
    await bench.start(rgb("initial = 25\ninitial_color = '#ff0000'") + supply(["x"], 37.5))
    await anyio.sleep(0.35)
    await bench.set("x", 100, color="#ffffff", fade_ms=500)
    assert max(bench.levels()) <= 0.26


async def test_a_crossfade_does_not_overshoot_beside_a_dead_chip_that_is_dark_but_asked_for_light(bench):
    lights = light("x", "x:1-3", more='color_order = "rgb"') + light("b", "b:1-3")
    await bench.start(TWO_BUSES + lights + supply(["x", "b"], 75))
    bench.bus(2).fail_every = 1
    await anyio.sleep(0.5)
    await bench.set("b", 35, wait=False)
    await bench.set("x", 40, color="#ff0000")
    await bench.set("x", 100, color="#ffffff", fade_ms=300)
    assert max(bench.levels()) == approx(0.4, abs=0.002)


async def test_a_crossfade_does_not_overshoot_beside_a_dead_chip_that_is_lit_but_asked_for_none(bench):
    lights = light("x", "x:1-3", more='color_order = "rgb"') + light("b", "b:1-3", more="initial = 10")
    await bench.start(TWO_BUSES + lights + supply(["x", "b"], 75))
    bench.bus(2).fail_every = 1
    await bench.set("b", 0, wait=False)
    await anyio.sleep(0.5)
    await bench.set("x", 40, color="#ff0000")
    await bench.set("x", 100, color="#ffffff", fade_ms=300, wait=False)
    await anyio.sleep(0.4)
    assert max(bench.levels()) == approx(0.4, abs=0.002)
