"""What a bus's thread does when a driver has a bug, the bus fails, or there is nothing to do."""

import errno
import os
from pathlib import Path

import anyio
import pytest

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, pins, single, sink, wall

LIT = "initial = 100"


async def test_a_bug_on_a_buss_thread_ends_the_daemon_instead_of_leaving_the_bus_dead(bench):
    async def run_into_a_bug():
        async with bench.running():
            bench.bus().before_transfer = lambda: 1 / 0
            await anyio.sleep(1)

    bench.build(single(sink))
    with pytest.raises(ExceptionGroup) as caught:
        await run_into_a_bug()
    bench.clock.kill_threads()
    assert caught.group_contains(ZeroDivisionError)


async def test_an_idle_chip_is_polled_ten_times_a_second_and_audited_every_two(bench):
    await bench.start(single(sink, light_more=LIT))
    since = bench.now
    await anyio.sleep(4.05)
    registers = [each.register for each in bench.bus().transfers if each.time_s > since]
    assert (registers.count(0x01), registers.count(0x00) in (2, 3)) == (40, True)


async def test_a_poll_that_fails_heals_nothing(bench):
    await bench.start(single(sink, light_more=LIT))
    bench.chip().inject("open", 1)
    await anyio.sleep(0.25)
    bench.bus().fail_every = 1
    await anyio.sleep(0.5)
    assert await bench.faults() == {("x", 1, "open"), ("x", None, "offline")}


async def test_a_request_does_not_wait_for_a_whole_round_of_polls(bench):
    await bench.start(wall(10, hz=100_000))
    count = bench.bus().transfer_count
    while bench.bus().transfer_count == count:
        await anyio.sleep(0.0005)
    await bench.set("wall", 50, wait=False)
    since = bench.now
    await anyio.sleep(0.1)
    kinds = [each.kind for each in bench.bus().transfers if each.time_s > since]
    assert kinds.index("write") <= 3


async def test_sleep_waits_for_every_bus_and_no_longer(bench):
    await bench.start(
        bus() + bus("slow", 10_000, 2) + sink("a") + sink("b", on="slow") + light("x", "a", "b", more=LIT)
    )
    began = bench.now
    await bench.call("Hardware.Sleep")
    assert (bench.chip("a").light[0], bench.chip("b").light[0], bench.now - began < 0.1) == (0, 0, True)


async def test_sleep_names_a_chip_that_stays_lit_without_running_out_of_patience(bench):
    await bench.start(single(sink, light_more=LIT))
    bench.bus().fail_every, began = 1, bench.now
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    assert bench.now - began < 0.1


async def test_an_absent_chip_does_not_cost_its_neighbour_its_last_flags_at_sleep(bench):
    await bench.start(bus() + sink("gone") + mp3372("x", pins("X")) + light("gone") + light("x", more=LIT))
    bench.chip("gone").unplug()
    await anyio.sleep(0.55)
    bench.chip().inject("over_voltage")
    bench.chip().remove("over_voltage")
    await bench.call("Hardware.Sleep")
    assert ("x", None, "over_voltage") in await bench.history()


async def test_status_follows_a_change_in_why_a_chip_is_offline(bench):
    await bench.start(single(sink))
    bench.bus().fail_every = 1
    await anyio.sleep(0.5)
    bench.bus().fail_errno = errno.EBUSY
    await anyio.sleep(0.5)
    assert "not free" in (await bench.status())["detail"]


async def test_a_traced_bus_passes_its_failures_on(bench):
    await bench.start("engine.trace = true\n" + single(sink))
    bench.chip().unplug()
    await anyio.sleep(0.3)
    assert await bench.faults() == {("x", None, "offline")}


async def test_sleep_names_an_unreachable_chip_of_which_only_one_channel_is_lit(bench):
    await bench.start(bus() + sink("x") + light("x", "x:1", more=LIT))
    bench.bus().fail_every = 1
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")


async def test_sleep_passes_over_a_chip_that_has_never_answered(bench):
    bench.build(single(sink, light_more=LIT))
    bench.chip().unplug()
    await bench.start()
    await bench.call("Hardware.Sleep")


async def test_a_reload_leaves_no_descriptor_behind_and_a_full_bus_still_gets_its_passes(bench):
    def descriptors():
        return {int(path.name) for path in Path("/proc/self/fd").iterdir() if path.exists()}

    others = descriptors()
    await bench.start(wall(4, hz=100_000).replace("clock_hz", "pair_writes = false\nclock_hz"))
    await bench.set("wall", 1)
    own = descriptors() - others
    assert not any(map(os.get_inheritable, own))
    await bench.restart("reload")
    await bench.set("wall", 100, fade_ms=300)
    assert len(descriptors() - others) == len(own)
    assert len(bench.levels("m0")) > 12
