"""Faults and latches that a daemon takes over from the one before."""

import anyio
import pytest

from tests.support.boards import bus, light, mp3372, single, sink

LIT = "initial = 100"
OPEN = ("x", 3, "open")


async def kill_between_reading_a_flag_and_reporting_it(bench):
    """For a sink with no bursts, whose poll has more registers to read after that of the flag."""

    def hang_once_read():
        bench.bus().stall_s = 10 * bool(bench.chip().flags_read)

    bench.chip().inject("open", 3)
    await anyio.sleep(0.006)
    bench.chip().remove("open", 3)
    bench.bus().before_transfer = hang_once_read
    await anyio.sleep(0.2)
    assert await bench.history() == {}
    await bench.kill()
    bench.bus().before_transfer, bench.bus().stall_s = None, 0


async def test_a_flag_that_a_kill_cuts_off_is_raised_and_then_heals_also_right_after_a_self_test(bench):
    await bench.start(single(sink, "burst = false", light_more=LIT))
    await bench.call("Hardware.SelfTest")
    await kill_between_reading_a_flag_and_reporting_it(bench)
    await bench.start()
    assert await bench.faults() == {OPEN}
    await anyio.sleep(0.3)
    assert await bench.faults() == set()


async def test_a_flag_that_a_kill_cuts_off_is_only_history_if_its_channel_has_left_every_light(bench):
    await bench.start(single(sink, "burst = false", light_more=LIT))
    await kill_between_reading_a_flag_and_reporting_it(bench)
    await bench.start(bus() + sink("x") + light("x", "x:1"))
    assert ((await bench.history())[OPEN]["active"], (await bench.status())["health"]) == (False, "ok")


async def test_a_fault_that_has_healed_leaves_the_chip_healthy_after_a_restart(bench):
    await bench.start(single(sink, light_more=LIT))
    for change in (bench.chip().inject, bench.chip().remove):
        change("open", 3)
        await anyio.sleep(0.25)
    await bench.restart("kill")
    assert (set(await bench.history()), (await bench.status())["health"]) == ({OPEN}, "ok")


async def test_a_fault_of_the_whole_chip_ends_when_the_chip_leaves_every_light(bench):
    await bench.start(single(mp3372, light_more=LIT))
    bench.chip().inject("open")
    await anyio.sleep(0.2)
    await bench.restart("stop", bus() + mp3372("x"))
    assert (set(await bench.history()), await bench.faults()) == ({("x", None, "open")}, set())


@pytest.mark.parametrize("was_reset", [False, True])
async def test_a_latch_heals_if_its_chip_has_lost_power_between_two_daemons(bench, was_reset):
    await bench.start(single(mp3372, light_more=LIT))
    bench.chip().inject("short")
    await anyio.sleep(0.15)
    if was_reset:
        bench.chip().brown_out()
        await anyio.sleep(0.1)
    assert await bench.faults() == {("x", None, kind) for kind in ["short", "reset"][: 1 + was_reset]}
    await bench.stop()
    if was_reset:
        bench.cut_power()
    else:
        bench.chip().remove("short")
        bench.chip().brown_out()
    await bench.start()
    await anyio.sleep(0.3)
    assert await bench.faults() == set()
