"""The output that a fault's record gives."""

import anyio
from pytest import approx

from tests.support.boards import single, sink


async def outputs(bench):
    await anyio.sleep(0.2)
    faults = (await bench.call("Hardware.GetReport"))["faults"]
    return {fault["kind"]: fault["first"]["output_percent"] for fault in faults}


async def test_a_channel_has_its_own_output_and_a_whole_chip_that_of_its_brightest(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[80, 60, 40] + [0] * 13, wait=True)
    bench.chip().inject("open", 3)
    await anyio.sleep(0.05)
    bench.chip().inject("over_temperature")
    assert await outputs(bench) == approx({"open": 40, "over_temperature": 80}, abs=0.03)


async def test_a_chip_that_overheats_in_the_dark_has_no_output_whatever_it_showed_before(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    await bench.set("x", 0)
    bench.chip().inject("over_temperature")
    assert await outputs(bench) == {"over_temperature": 0}


async def test_the_output_of_a_chip_that_has_never_answered_is_unknown(bench):
    bench.build(single(sink, light_more="initial = 100"))
    bench.chip().unplug()
    await bench.start()
    assert await outputs(bench) == {"offline": None}
