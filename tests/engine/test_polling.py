"""When chips are polled, audited and tended, and how little else an idle daemon does."""

import asyncio

import anyio
import pytest
from pytest import approx

from tests.support.boards import SELDOM, TWO_BUSES, bus, light, mpq3364, mpq3387l, pins, single, sink, supply

LIT = "initial = 100"
SHARED_LINE = bus() + mpq3364("x", 'fault.line = "FF"') + light("x", more=LIT)


def fault_pin(bench):
    return bench.sim.fault_pin(bench.board.chips["x"].fault_line)


async def test_with_a_long_period_every_poll_is_an_audit(bench):
    await bench.start("engine.fault_poll_ms = 2000\n" + single(sink, light_more="initial = 20"))
    await anyio.sleep(0.1)
    for _ in range(2):
        bench.chip().corrupt(0x0C, 0x01)
        await anyio.sleep(2)
        assert bench.chip().light[0] == approx(0.2)


async def test_an_enable_line_that_falls_is_raised_for_a_chip_with_no_bus_and_no_fault_line(bench):
    await bench.start(single(mpq3387l, 'enable.line = "EN"', light_more=LIT))
    await anyio.sleep(0.2)
    bench.sim.enable_pin(bench.board.chips["x"].enable_line).set(False)
    await anyio.sleep(2.1)
    assert bench.chip().light == [1]


async def test_polls_keep_their_period_while_a_fault_stands(bench):
    await bench.start("engine.fault_poll_ms = 20\n" + single(sink, light_more=LIT))
    bench.chip().inject("open", 1)
    await anyio.sleep(0.5)
    since = bench.now
    await anyio.sleep(0.4)
    assert sum(it.register == 0x01 for it in bench.bus().transfers if it.time_s > since) == approx(20, abs=1)


async def test_a_fault_from_before_the_start_does_not_wait_for_the_first_poll(bench):
    await bench.start(SELDOM + single(sink, light_more=LIT))
    await bench.kill()
    bench.chip().inject("over_temperature")
    await bench.start()
    assert await bench.faults() == {("x", None, "over_temperature")}


async def test_a_latched_converter_is_restarted_on_time_beside_a_sound_chip(bench):
    await bench.start(single(mpq3364, pins("X"), light_more=LIT) + sink() + light("a"))
    await anyio.sleep(0.25)
    since = bench.now
    bench.chip().inject("over_current")
    await anyio.sleep(2.5)
    assert [time - since for time, event in bench.chip().events if event == "enable off"] == [approx(2.05, abs=0.07)]


async def test_a_suspend_with_no_sleep_adds_no_lit_hours(bench):
    await bench.start(single(sink, light_more=LIT))
    await anyio.sleep(0.5)
    bench.clock.suspend(20)
    await anyio.sleep(0.6)
    assert (await bench.status())["lit_hours"] * 3600 == approx(1.5, abs=0.6)


async def test_a_line_with_no_interrupt_causes_one_poll_for_each_fall_though_a_chip_on_it_is_absent(bench):
    bench.build(SELDOM + SHARED_LINE + sink("gone", more='fault.line = "FF"') + light("gone"))
    fault_pin(bench).has_interrupt = False
    bench.chip("gone").unplug()
    await bench.start()
    await anyio.sleep(0.2)
    since = bench.now
    fault_pin(bench).pull("another", True)
    await anyio.sleep(0.5)
    times = [it.time_s - since for it in bench.bus().transfers if it.time_s > since]
    assert times
    assert max(times) < 0.06


async def test_a_chattering_fault_line_does_not_fill_the_bus(bench):
    await bench.start(SELDOM + SHARED_LINE)
    busy_s = bench.bus().busy_s
    for step in range(200):
        fault_pin(bench).pull("noise", step % 2 == 0)
        await anyio.sleep(0.0002)
    assert 0 < bench.bus().busy_s - busy_s < 0.004


async def test_a_line_with_no_interrupt_is_not_read_in_sleep(bench):
    bench.build(SHARED_LINE)
    fault_pin(bench).has_interrupt = False
    await bench.start()
    await bench.call("Hardware.Sleep")
    reads = []
    fault_pin(bench).is_asserted = lambda: reads.append(bench.now)
    await anyio.sleep(0.3)
    assert reads == []


async def test_a_pulse_on_a_fault_line_in_sleep_is_no_fault(bench):
    await bench.start(single(mpq3387l, 'fault.line = "FF"', light_more=LIT))
    await bench.call("Hardware.Sleep")
    for asserted in (True, False):
        fault_pin(bench).pull("supply", asserted)
        await anyio.sleep(0.05)
    await bench.call("Hardware.Wake")
    await anyio.sleep(0.3)
    assert await bench.history() == {}


@pytest.mark.parametrize("has_a_dead_chip", [False, True])
async def test_once_the_lights_are_still_the_event_loop_wakes_only_a_few_times_a_second(
    bench, monkeypatch, has_a_dead_chip
):
    board = TWO_BUSES + light("x") + light("b", more="initial = 20") + supply(["x", "b"], 400)
    await bench.start(SELDOM * has_a_dead_chip + board)
    bench.bus(2).fail_every = has_a_dead_chip
    await bench.set("b", 0, wait=False)
    await bench.set("x", 20, fade_ms=50, wait=False)
    await anyio.sleep(1.2)  # so that the count neither begins nor ends just as a timer is due
    loop, wakes = asyncio.get_running_loop(), set()
    call_at = loop.call_at

    def note_and_call_at(when, callback, *arguments, **more):
        def wake():
            if callback.__module__ != type(bench.clock).__module__:  # which times the threads
                wakes.add(round(when, 4))
            callback(*arguments)

        return call_at(when, wake, **more)

    monkeypatch.setattr(loop, "call_at", note_and_call_at)
    await anyio.sleep(2)
    assert 0 < len(wakes) < 7


async def test_a_chip_counts_as_lit_while_any_channel_is(bench):
    await bench.start(bus() + sink("x") + light("x", "x:3", more=LIT))
    await anyio.sleep(2.01)
    await bench.set("x", 0)
    await anyio.sleep(2)
    assert (await bench.status())["lit_hours"] * 3600 == approx(2, abs=0.3)
