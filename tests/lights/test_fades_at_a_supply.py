"""Fades that start or end where a supply holds a light down."""

import anyio
from pytest import approx

from tests.support.boards import bus, light, sink, supply

PULSE = "[animations.a]\nkeyframes = [{ at_ms = 0, stops = [[0, 100]] }, { at_ms = 5000, stops = [[0, 100]] }]\n"


def board(limit_percent, more=""):
    """The lights "x" and "y", which may have that much of one channel between them."""
    lights = light("x", "x:1") + light("y", "x:2") + '[groups]\nboth = ["x", "y"]\n'
    return bus() + sink("x") + lights + supply(["x"], limit_percent / 2) + more


async def test_a_fade_from_the_limit_to_dark_is_even_to_its_end(bench):
    await bench.start(board(4))
    await bench.set("x", 100)
    await bench.set("x", 0, fade_ms=500, wait=False)
    await anyio.sleep(0.455)
    assert bench.chip().light[0] == approx(0.004, abs=0.001)


async def test_a_light_gives_way_to_its_neighbours_fade_with_no_jump(bench):
    await bench.start(board(60))
    await bench.set("both", 100)
    await bench.set("y", 0, fade_ms=3, wait=False)
    await anyio.sleep(0.4)
    await bench.set("both", 99, fade_ms=60_000, wait=False)
    await anyio.sleep(0.05)
    assert bench.chip().light[0] > 0.53


async def test_a_supply_with_room_leaves_a_fade_beneath_a_bound_alone(bench):
    await bench.start(board(150))
    await bench.set("x", 100)
    await bench.hold("x", 20, mode="at_most", fade_ms=60_000)
    await bench.set("x", 0)
    await bench.set("x", 80, fade_ms=100)
    assert bench.chip().light[0] == approx(0.8, abs=3e-4)


async def test_an_animation_that_fades_in_at_the_limit_gets_what_the_supply_has_at_each_moment(bench):
    await bench.start(board(60, PULSE))
    await bench.set("y", 100, fade_ms=1000, easing="ease_in", wait=False)
    await bench.hold("x", 100, animation="a", fade_ms=1000, easing="ease_out")
    await anyio.sleep(0.3)
    assert bench.chip().light[0] > 0.44
