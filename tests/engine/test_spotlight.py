"""How a shown channel ends."""

from pytest import approx

from tests.support.boards import bus, light, sink

BOARD = bus() + sink() + sink("b", 0x31) + light("a", more="initial = 20") + light("b", more="initial = 40")
SHOW = {"channel": 1, "percent": 80, "timeout_ms": 9000, "only_light": True}


async def test_showing_a_channel_of_another_light_gives_the_first_back(bench):
    await bench.start(BOARD)
    for chip in "ab":
        await bench.call("Hardware.ShowChannel", chip=chip, **SHOW)
    assert (bench.chip("a").light, bench.chip("b").light[:2]) == (approx([0.2] * 16), approx([0.8, 0]))


async def test_a_stop_leaves_the_lights_as_asked_and_not_the_shown_channel(bench):
    await bench.start(BOARD)
    await bench.call("Hardware.ShowChannel", chip="a", **SHOW)
    await bench.stop()
    assert bench.chip("a").light == approx([0.2] * 16)
