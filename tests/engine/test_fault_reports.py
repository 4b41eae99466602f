"""Each chip's faults, as it can tell them."""

import anyio
import pytest

from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pins, single, sink


@pytest.mark.parametrize("kind", ["open", "short"])
@pytest.mark.parametrize("channel", [1, 8, 9, 16])
async def test_a_sink_names_the_channel(bench, kind, channel):
    await bench.start(single(sink, light_more="initial = 100"))
    bench.chip().inject(kind, channel)
    await anyio.sleep(0.11)
    assert await bench.faults() == {("x", channel, kind)}
    assert (await bench.status())["health"] == "degraded"


@pytest.mark.parametrize(
    ("part", "kind", "health"),
    [
        (sink, "over_temperature", "failed"),
        (mp3372, "open", "degraded"),
        (mp3372, "short", "degraded"),
        (mp3372, "over_voltage", "degraded"),
        (mp3372, "over_current", "failed"),
        (mp3372, "over_temperature", "failed"),
        (mp3372, "short_to_ground", "failed"),
        (mpq3364, "open", "degraded"),
        (mpq3364, "short", "degraded"),
        (mpq3364, "short_to_ground", "failed"),
        (mpq3364, "under_voltage", "failed"),
        (mpq3364, "over_current", "failed"),
        (mpq3364, "over_temperature", "failed"),
    ],
)
async def test_a_fault_of_the_whole_chip(bench, part, kind, health):
    await bench.start(single(part, pins("X"), light_more="initial = 100"))
    bench.chip().inject(kind)
    await anyio.sleep(0.5)
    assert await bench.faults() == {("x", None, kind)}
    assert (await bench.status())["health"] == health


async def test_the_mpq3387l_has_only_its_pin(bench):
    await bench.start(single(mpq3387l, pins("X"), light_more="initial = 100"))
    bench.chip().inject("short")
    await anyio.sleep(0.001)
    assert await bench.faults() == {("x", None, "fault_pin")}


async def test_a_channel_in_no_light_is_no_fault(bench):
    await bench.start(bus() + sink("x") + light("x", "x:1-4", more="initial = 100"))
    bench.chip().inject("open", 5)
    await anyio.sleep(1)
    assert await bench.history() == {}
