"""Where a step counts from."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, single, sink


async def brightness_after(bench, *steps, fade_ms=0):
    for by in steps:
        await bench.call("Lights.Step", light="x", by=by, fade_ms=fade_ms)
    return approx((await bench.light())["brightness"], abs=0.1)


async def test_a_light_that_is_off_steps_from_its_setting_and_stays_dark(bench):
    await bench.start(single(sink))
    await bench.set("x", 60, on=False)
    assert (await brightness_after(bench, -5), bench.levels()) == (55, [])


async def test_even_a_small_step_up_on_a_derated_light_counts_from_the_setting(bench):
    await bench.start(single(sink, light_more='initial = 80\nderate = { sensor = "t", points = [[0, 30]] }') + HEAT)
    assert await brightness_after(bench, 0.5) == 80.5


async def test_small_quick_steps_add_up(bench):
    await bench.start(single(sink, light_more="initial = 50"))
    assert await brightness_after(bench, 0.5, 0.5, 0.5, fade_ms=1000) == 51.5


async def test_a_step_of_nothing_keeps_the_goal_of_a_fade(bench):
    await bench.start(single(sink))
    await bench.set("x", 80, fade_ms=1000, wait=False)
    assert await brightness_after(bench, 0) == 80


@pytest.mark.parametrize("hold", [{"fade_ms": 60_000}, {"mode": "at_least"}], ids=["fading in", "bound"])
async def test_a_step_beneath_a_hold_counts_from_the_setting(bench, hold):
    await bench.start(single(sink, light_more="initial = 20"))
    await bench.hold("x", 90, **hold)
    await bench.set("x", 10)
    assert await brightness_after(bench, 5) == 15


async def test_a_step_counts_from_a_light_that_is_fading_away_from_a_bound(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    await bench.hold("x", 40, mode="at_most")
    await bench.set("x", 0, fade_ms=60_000, wait=False)
    await anyio.sleep(0.01)
    assert await brightness_after(bench, 5) == 45
