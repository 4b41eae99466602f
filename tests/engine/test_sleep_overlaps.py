"""A sleep or a wake that meets another request, a slow sensor or a noisy bus."""

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import pins, pwm, single, sink
from tests.support.calls import in_background


async def test_a_sleep_that_a_wake_overtakes_replies_at_once_with_no_error(bench):
    await bench.start(single(sink, light_more="initial = 40"))
    bench.bus().stall_s = 0.05
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Hardware.Sleep")
        bench.bus().stall_s = 0
        await in_background(bench, tasks, "Hardware.Wake")
        assert replies == [{}]


async def test_a_wake_of_a_board_that_is_awake_does_not_end_a_self_test(bench):
    await bench.start(single(sink))
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Hardware.SelfTest")
        await bench.call("Hardware.Wake")
    assert replies[0]["passed"]


async def test_a_chips_second_to_answer_begins_after_the_sensors_have_been_read(bench):
    bench.build(single(sink, light_more="initial = 40") + '[sensors.t]\nkind = "temperature"\npath = "/sys/t"\n')
    bench.chip().unplug()
    await bench.start()
    await bench.call("Hardware.Sleep")
    bench.sim.sensors["/sys/t"].conversion_s = 1
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Hardware.Wake")
        await anyio.sleep(1.15)
        bench.chip().plug()
    assert (replies, bench.levels()) == ([{}], [approx(0.4)])


async def test_a_wake_does_not_wait_for_a_boost_driver_in_no_light(bench):
    unused = f'[chips.idle]\nmodel = "mpq3364"\nr_iset_kohm = 24.9\nr_mix_kohm = 36\n{pwm()}{pins("I")}'
    await bench.start(single(sink) + unused)
    await bench.call("Hardware.Sleep")
    with anyio.fail_after(0.1):
        await bench.call("Hardware.Wake")


async def test_a_dark_chip_is_shut_down_in_spite_of_a_burst_of_noise(bench):
    await bench.start(single(sink))
    bench.bus().fail_every = 1
    async with anyio.create_task_group() as tasks:
        await in_background(bench, tasks, "Hardware.Sleep")
        bench.bus().fail_every = None
    assert bench.chip().registers[1] & 1 == 0  # EN


async def test_a_chip_that_stays_lit_is_tried_only_once_a_second(bench):
    await bench.start(single(sink, light_more="initial = 40"))
    bench.bus().fail_every = 1
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    transfers = bench.bus().transfer_count
    await anyio.sleep(0.9)
    assert bench.bus().transfer_count == transfers
