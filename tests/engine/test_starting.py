"""How long clients wait for a start, and how the daemon goes on from a first light."""

import anyio
import pytest
from pytest import approx

from ledd.first_light import cache
from ledd.first_light.boot import Boot
from ledd.first_light.lighting import FirstLight
from ledd.tasks.loop import in_thread, outcome
from tests.support.boards import single, sink, wall

SENSOR = '[sensors.t]\nkind = "temperature"\npath = "/sys/t"\n'


async def test_clients_are_served_as_soon_as_each_chip_runs_or_has_failed(bench):
    bench.build(wall(2, more="initial = 40") + SENSOR)
    bench.chip("m0").unplug()
    await bench.start()
    assert bench.now < 0.05
    assert (await bench.status("m0"))["output"] == [0] * 16
    assert (await bench.status("m1"))["output"] == [approx(40)] * 16


async def test_a_slow_sensor_does_not_use_up_the_time_that_the_chips_have_to_start(bench):
    bench.build(wall(8, hz=100_000, chip="burst = false", more="initial = 40") + SENSOR)
    bench.sim.sensor("temperature", "/sys/t").conversion_s = 1
    await bench.start()
    assert [chip.light[0] for chip in bench.sim.chips.values()] == approx([0.4] * 8)


@pytest.mark.parametrize("stall_s", [0, 1])
async def test_a_board_that_is_asleep_is_served_at_once(bench, stall_s):
    await bench.start(single(sink))
    await bench.call("Hardware.Sleep")
    await bench.kill()
    bench.bus().stall_s, began = stall_s, bench.now
    await bench.start()
    assert bench.now - began < 0.05


async def test_a_first_light_is_left_behind_in_half_a_second_and_for_good(bench):
    bench.build(single(sink, light_more="boot_brightness = 80\ninitial = 20"))
    inputs = cache.inputs_of(["--config", str(bench.folder / "ledd.toml")])
    bench.boot = Boot(inputs)
    await bench.start()
    await bench.stop()
    bench.cut_power()
    first_light = FirstLight(cache.read(inputs), bench.sim, bench.clock)
    await outcome(in_thread(bench.clock, first_light.show))
    bench.boot = Boot(inputs, first_light)
    await bench.start()
    await anyio.sleep(0.51)
    levels = bench.levels()
    assert (levels[0], levels[-1], levels) == (approx(0.8), approx(0.2), sorted(levels, reverse=True))
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    assert bench.levels()[len(levels) :] == [0, approx(0.2)]
