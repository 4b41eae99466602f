"""When a request with `wait` gets its reply."""

import anyio
import pytest
from pytest import approx

from ledd.engine.ticker import Ticker
from ledd.varlink.wire import VarlinkError
from tests.support.boards import SELDOM, TWO_BUSES, light, mp3372, rgb, single, sink, supply
from tests.support.calls import in_background


async def test_a_wait_lasts_for_its_colour_when_its_brightness_has_been_brought_forward(bench):
    await bench.start("engine.frame_rate_hz = 1\n" + rgb("initial = 50\ninitial_color = '#0000ff'"))
    async with anyio.create_task_group() as tasks:
        await in_background(
            bench, tasks, "Lights.Set", light="x", brightness=100, color="#ff0000", fade_ms=300, wait=True
        )
        await bench.set("x", 100)
    assert bench.chip().light[:3] == [1, 0, 0]


@pytest.mark.parametrize("name", ["x", "all"])
async def test_a_wait_itself_renders_the_end_of_its_fades_if_the_ticker_is_late(bench, monkeypatch, name):
    monkeypatch.setattr(Ticker, "run", lambda *_: anyio.sleep_forever())
    await bench.start(TWO_BUSES + light("x") + light("b") + '[groups]\nall = ["x", "b"]\n')
    await bench.set("b", 100)
    await bench.set(name, 100, fade_ms=55)
    assert bench.chip().light[0] == 1


async def test_a_wait_in_sleep_is_not_refused_for_a_chip_that_was_offline_before(bench):
    await bench.start(single(sink))
    bench.chip().unplug()
    await anyio.sleep(0.2)
    await bench.call("Hardware.Sleep")
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Lights.Set", light="x", brightness=20, wait=True)
        await anyio.sleep(0.5)
        assert replies == []
        tasks.cancel_scope.cancel()


async def test_a_wait_for_a_chip_that_is_offline_fails_once_the_others_show(bench):
    await bench.start(TWO_BUSES + light("x", "x", "b"))
    bench.chip("b").unplug()
    await anyio.sleep(0.2)
    with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='b'\)"):
        await bench.set("x", 100)
    assert bench.chip().light[0] == 1


async def test_a_wait_outlasts_a_slow_chip_that_keeps_the_supply_and_ends_with_the_light_in_full(bench):
    await bench.start(SELDOM + TWO_BUSES + light("x") + light("b", more="initial = 25") + supply(["x", "b"], 400))
    await anyio.sleep(0.5)
    bench.bus(2).before_transfer = lambda: bench.clock.sleep(1)
    bench.bus().before_transfer = lambda: bench.clock.sleep(0.25)
    await bench.set("b", 0, wait=False)
    with anyio.fail_after(2):
        await bench.set("x", 50)
    assert bench.levels() == approx([0.25, 0.5], abs=0.001)


async def test_a_wait_for_a_group_fails_if_a_dead_chip_keeps_any_pixel_of_any_light_too_dim(bench):
    other = sink("a", 0x31) + light("a") + supply(["a"], 400).replace("supplies.v", "supplies.w")
    lights = light("x") + light("b", more="initial = 25") + '[groups]\nboth = ["a", "x"]\n'
    await bench.start(TWO_BUSES + other + lights + supply(["x", "b"], 400))
    await bench.call("Lights.SetFrame", light="x", values=[0] + [100] * 15)
    bench.bus(2).fail_every = 1
    await bench.set("b", 0, wait=False)
    await anyio.sleep(0.5)
    with pytest.raises(VarlinkError, match=r"ChipOffline\(chip='b'\)"):
        await bench.set("both", 50)


async def test_a_request_is_superseded_when_only_its_colour_is_sent_elsewhere(bench):
    await bench.start(rgb())
    async with anyio.create_task_group() as tasks:
        request = {"light": "x", "brightness": 50, "color": "#ff0000", "fade_ms": 200, "wait": True}
        outcome = await in_background(bench, tasks, "Lights.Set", **request)
        await bench.set("x", color="#0000ff", wait=False)
    assert outcome == ["Superseded"]


@pytest.mark.parametrize("detour", ["hold", "level", "frame"])
@pytest.mark.parametrize("part", [sink, mp3372])
async def test_a_wait_for_the_level_that_shows_outlasts_a_write_of_another_that_is_on_its_way(bench, part, detour):
    await bench.start(SELDOM + single(part, light_more="initial = 50"))
    await anyio.sleep(0.5)
    bench.bus().before_transfer = lambda: bench.clock.sleep(0.05)
    if detour == "hold":
        await bench.call("Lights.Release", hold=await bench.hold("x", 25))
    elif detour == "level":
        await bench.set("x", 25, wait=False)
    else:
        await bench.call("Lights.SetFrame", light="x", values=[50] * bench.engine.lights["x"].channel_count)
        await anyio.sleep(0.001)
        await bench.call("Lights.SetFrame", light="x", values=[100] * bench.engine.lights["x"].channel_count)
    await anyio.sleep(0.001)
    await bench.set("x", 50)
    answered = bench.now
    await anyio.sleep(0.5)
    assert bench.changes(since=answered + 1e-9) == []
    assert min(bench.levels(since=answered - 0.4)) == approx(0.25, abs=0.001)


async def test_a_wait_for_a_light_that_stays_as_it_is_ends_while_its_neighbour_waits_for_the_supply(bench):
    lights = light("x", "x:1-15") + light("lamp", "x:16") + light("b", more="initial = 25")
    await bench.start(SELDOM + TWO_BUSES + lights + supply(["x", "b"], 200))
    await anyio.sleep(0.5)
    bench.bus(2).before_transfer = lambda: bench.clock.sleep(1)
    bench.bus().before_transfer = lambda: bench.clock.sleep(0.01)
    await bench.set("b", 0, wait=False)
    await bench.set("x", 25, wait=False)
    with anyio.fail_after(0.05):
        await bench.set("lamp", 0)
    assert bench.chip().light == [0] * 16


async def test_a_wait_lasts_while_any_part_of_its_light_waits_for_the_supply(bench):
    lights = light("x", "x:1", "x:3-16") + light("b", more="initial = 25")
    await bench.start(SELDOM + TWO_BUSES + lights + supply(["x", "b"], 200))
    await bench.call("Lights.SetFrame", light="x", values=[0] + [100] * 14)
    await anyio.sleep(0.5)
    bench.bus(2).before_transfer = lambda: bench.clock.sleep(0.05)
    await bench.set("b", 0, wait=False)
    await bench.set("x", 20)
    assert bench.chip().light[:3] == [0, 0, 0.2]
