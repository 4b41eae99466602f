"""From a light's levels to the channels of its chips."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import TWO_BUSES, bus, light, mp3372, mpq3364, mpq3387l, single, sink, supply, wall

ON_ONE_SIGNAL = mpq3387l("a") + mpq3387l("b") + light("x", "a", "b", more="initial = 80")
TWO_SUPPLIES = TWO_BUSES + supply(["x"], 200) + supply(["b"], 200).replace("supplies.v", "supplies.w")


@pytest.mark.parametrize("numbers", [[2, 4, 9, 5, 8, 7, 1], range(2, 17)])
async def test_a_frame_follows_the_lights_own_order_of_channels(bench, numbers):
    await bench.start(bus() + sink("x") + light("x", *(f"x:{it}" for it in numbers), more="initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[5 * it for it in numbers], wait=True)
    wanted = [5 * it * (it in numbers) for it in range(1, 17)]
    assert (await bench.status())["output"] == approx(wanted, abs=0.03)
    assert [100 * level for level in bench.chip().light] == approx(wanted, abs=0.03)


async def test_neighbours_with_different_resolutions_show_the_same_level(bench):
    await bench.start(bus() + mp3372() + mpq3364() + light("x", "centre", "cluster"))
    await bench.set("x", 30)
    assert [bench.chip(name).light[0] for name in ("centre", "cluster")] == approx([0.3, 0.3], abs=0.001)


async def test_chips_on_one_signal_do_not_flash_when_their_levels_swap(bench):
    await bench.start(ON_ONE_SIGNAL)
    await bench.call("Lights.SetFrame", light="x", values=[25, 100], wait=True)
    since = bench.now + 1e-9
    await anyio.sleep(0.01)
    await bench.call("Lights.SetFrame", light="x", values=[100, 25], wait=True)
    assert (bench.changes(since), bench.chip("a").light) == ([], [approx(0.2)])


async def test_a_test_of_one_chip_sets_the_level_of_all_on_its_signal(bench):
    await bench.start(ON_ONE_SIGNAL)
    bench.engine.override({bench.engine.chips["a"]: [0.3]})
    await anyio.sleep(0.01)
    assert bench.chip("b").light == [approx(0.3)]


async def test_a_critical_light_that_has_a_whole_chip_is_not_dimmed_by_its_supply(bench):
    lights = light("x", more="critical = true") + light("b", more="initial = 100")
    await bench.start(TWO_BUSES + lights + supply(["x", "b"], 1000))
    await bench.set("x", 100)
    assert (bench.chip().light[0], bench.chip("b").light[0]) == (1, approx(0.25, abs=0.001))


async def test_a_light_on_two_supplies_is_as_bright_as_its_dimmest_part(bench):
    await bench.start(TWO_SUPPLIES + light("wall", "x", "b", more="initial = 100"))
    await bench.call("Lights.SetFrame", light="wall", values=[100] * 16 + [50] * 16, wait=True)
    assert (await bench.light("wall"))["actual"] == approx(25, abs=0.1)


async def test_in_a_fade_one_supply_does_not_hold_down_the_chips_of_another(bench):
    await bench.start(TWO_SUPPLIES + light("wall", "x", "b"))
    for left, right in [(100, 50), (50, 100)]:
        await bench.set("wall", 0)
        await bench.call("Lights.SetFrame", light="wall", values=[left] * 16 + [right] * 16)
        await bench.set("wall", 100, fade_ms=200, wait=False)
        await anyio.sleep(0.15)
        assert [bench.chip(name).light[0] for name in "xb"] == approx([0.25, 0.25], abs=0.001)


async def test_a_shown_channel_has_the_level_asked_for_on_a_supply_with_room(bench):
    await bench.start(single(sink) + supply(["x"], 200))
    await bench.call("Hardware.ShowChannel", chip="x", channel=1, percent=30, timeout_ms=5000)
    assert bench.chip().light[0] == approx(0.3, abs=0.001)


async def test_nothing_is_asked_of_a_supply_in_sleep(bench):
    await bench.start(wall(2, more="initial = 100") + supply(["m0", "m1"], 400))
    await bench.call("Hardware.Sleep")
    [status] = (await bench.call("Hardware.GetStatus"))["supplies"]
    assert (status["current_ma"], status["limiting"]) == (0, False)
