"""Which LEDs a self-test lights together, for how long, and which it leaves alone."""

import errno

import anyio
import pytest
from pytest import approx

from ledd.engine.scheduler import Scheduler
from tests.support.boards import TWO_BUSES, bus, light, mp3372, mpq3364, pwm, single, sink, supply, wall
from tests.support.currents import peak_ma


def lit_span(bench, chip, channel=1):
    (on, _), (off, _) = bench.chip(chip).waveform(channel)
    return on, off


async def test_the_sinks_of_a_bus_take_turns_and_each_is_given_back_when_it_is_done(bench):
    await bench.start(wall(3))
    assert (await bench.call("Hardware.SelfTest"))["passed"]
    assert peak_ma(bench, {"m0": 1, "m1": 1, "m2": 1}) == approx(16)


async def test_boost_drivers_do_not_wait_for_each_other(bench):
    await bench.start(bus() + mp3372() + mpq3364() + light("x", "centre", "cluster"))
    await bench.call("Hardware.SelfTest")
    assert lit_span(bench, "centre")[0] == approx(lit_span(bench, "cluster")[0], abs=0.01)


@pytest.mark.parametrize(("limit_ma", "together"), [(60, 1), (210, 4)])
async def test_a_supply_feeds_as_many_channels_at_a_time_as_it_can_at_full_light(bench, limit_ma, together):
    await bench.start(TWO_BUSES + light("x", "x:1-8") + light("b", "b:1-8") + supply(["x", "b"], limit_ma))
    assert (await bench.call("Hardware.SelfTest"))["passed"]
    assert {tuple(bench.levels(chip, channel)) for chip in "xb" for channel in range(1, 9)} == {(1, 0)}
    assert peak_ma(bench, {"x": 1, "b": 1}) == approx(together)


async def test_a_tested_chip_on_a_supply_is_not_even_offered_its_light_until_the_last_is_done(bench, monkeypatch):
    """A bus's thread may pick up a target at any moment, however soon the next one replaces it."""
    await bench.start(wall(2, more="initial = 10") + supply(["m0", "m1"], 800))
    offered, submit, first = [], Scheduler.submit, bench.engine.chips["m0"].output

    def note(scheduler, slot, target):
        offered.extend([target.codes[0] / bench.engine.chips["m0"].scale.full] * (slot is first))
        submit(scheduler, slot, target)

    monkeypatch.setattr(Scheduler, "submit", note)
    await bench.call("Hardware.SelfTest")
    assert [level for level in offered if level] == approx([1, 0.1], abs=3e-4)


async def test_a_chip_that_is_offline_is_not_lit_through_its_signal(bench):
    await bench.start(single(mp3372, pwm()))
    bench.bus().fail_every, bench.bus().fail_errno = 1, errno.EBUSY
    await anyio.sleep(0.2)
    assert ((await bench.call("Hardware.SelfTest"))["passed"], bench.levels()) == (False, [])


async def test_a_warning_is_not_blinked_to_release_a_latch_beside_it(bench):
    lights = light("lamp", "x:1", more="critical = true") + light("rest", "x:2-16", more="initial = 100")
    await bench.start(bus() + sink("x", more="latch = true") + lights)
    await bench.hold("lamp", 100)
    bench.chip().inject("open", 2)
    await anyio.sleep(0.2)
    assert ((await bench.call("Hardware.SelfTest"))["passed"], bench.levels()) == (False, [1])


async def test_no_time_is_spent_on_a_chip_that_a_hold_keeps_dark(bench):
    await bench.start(single(sink, light_more="critical = true"))
    await bench.hold("x", 0)
    began, reply = bench.now, await bench.call("Hardware.SelfTest")
    assert ({each["verdict"] for each in reply["results"]}, bench.now - began < 0.1) == ({"untested"}, True)
