"""What a sleep, a reset or a re-arm means for a chip's faults."""

import anyio
import pytest

from tests.chips.workbench import Workbench, strapped
from tests.support.boards import I2C_PARTS, mp3372, mpq3364, mpq3387l, pins, single, sink

LIT = "initial = 100"


@pytest.mark.parametrize("part", I2C_PARTS)
async def test_a_chip_that_loses_its_supply_in_sleep_has_no_fault(bench, part):
    await bench.start(single(part, light_more=LIT))
    await bench.call("Hardware.Sleep")
    bench.chip().brown_out()
    await bench.call("Hardware.Wake")
    await anyio.sleep(0.2)
    assert (bench.chip().light[0], await bench.history()) == (1, {})


async def test_a_reset_while_no_daemon_runs_releases_a_stored_latch(bench):
    await bench.start(single(mpq3364, light_more=LIT))
    bench.chip().inject("over_current")
    bench.chip().remove("over_current")
    await anyio.sleep(0.2)
    await bench.kill()
    bench.chip().brown_out()
    await bench.start()
    await anyio.sleep(0.3)
    assert (set(await bench.history()), await bench.faults()) == ({("x", None, "over_current")}, set())


async def test_a_chip_that_latches_off_anew_after_a_reset_keeps_its_fault(bench):
    await bench.start(single(mpq3364, light_more=LIT))
    bench.chip().inject("short_to_ground")
    await anyio.sleep(0.2)
    bench.chip().brown_out()
    await anyio.sleep(0.6)
    assert await bench.faults() == {("x", None, "short_to_ground")}


async def test_a_fault_pin_counts_at_once_after_a_re_arm(bench):
    await bench.start(single(mpq3387l, pins("X"), light_more=LIT))
    bench.chip().inject("open")
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(0.3)
    assert await bench.faults() == {("x", None, "fault_pin")}


@pytest.mark.parametrize(("part", "more"), [(sink, ""), (mp3372, pins("X")), (mpq3364, pins("X"))])
def test_the_start_after_a_re_arm_does_not_blink(folder, part, more):
    it = Workbench(folder, single(part, more))
    it.start(1)
    it.driver.request_rearm()
    it.start(1)
    it.start(1)
    assert [level for _, level in it.chip.waveform()] == [1, 0, 1]


@pytest.mark.parametrize(("part", "kind"), [(mp3372, "short_to_ground"), (mpq3387l, "open"), (strapped, "open")])
async def test_a_fault_that_only_the_pin_shows_does_not_heal_at_a_wake(bench, part, kind):
    await bench.start("engine.latch_retries = 0\n" + single(part, pins("X"), light_more=LIT))
    bench.chip().inject(kind)
    await anyio.sleep(0.3)
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    await anyio.sleep(2)
    assert [(fault["active"], fault["count"]) for fault in (await bench.history()).values()] == [(True, 1)]


@pytest.mark.parametrize(("part", "kind"), [(mp3372, "short_to_ground"), (mpq3387l, "open"), (strapped, "open")])
async def test_a_self_test_right_after_a_wake_does_not_pass_a_chip_whose_fault_pin_is_low(bench, part, kind):
    await bench.start(single(part, pins("X"), light_more=LIT))
    await bench.call("Hardware.Sleep")
    bench.chip().inject(kind)
    await bench.call("Hardware.Wake")
    assert not (await bench.call("Hardware.SelfTest"))["passed"]


async def test_time_asleep_is_no_evidence(bench):
    await bench.start(single(mp3372, light_more="initial = 1"))
    bench.chip().inject("over_voltage")
    bench.chip().remove("over_voltage")
    await bench.call("Hardware.Sleep")
    await anyio.sleep(10)
    await bench.call("Hardware.Wake")
    await anyio.sleep(0.2)
    assert await bench.faults() == {("x", None, "over_voltage")}


async def mend_an_open_string(bench, percent):
    """Leaves the fault active, its last flag read, and the channel lit."""
    await bench.start("engine.fault_poll_ms = 1000\n" + single(sink, light_more=LIT))
    bench.chip().inject("open", 1)
    await anyio.sleep(0.01)
    await bench.set("x", percent)
    bench.chip().remove("open", 1)
    await bench.call("Hardware.ClearFaults")


async def test_time_for_which_a_changed_register_kept_a_channel_dark_is_no_evidence(bench):
    await mend_an_open_string(bench, 100)
    bench.chip().corrupt(0x05, 0)
    await anyio.sleep(0.5)
    await bench.set("x", 0)
    await anyio.sleep(2)
    assert await bench.faults() == {("x", 1, "open")}


async def test_time_after_a_write_that_may_have_darkened_a_channel_is_no_evidence(bench):
    await mend_an_open_string(bench, 5)
    bench.bus().fail_every, bench.bus().fail_after_bytes = 1, 48
    await bench.set("x", 0, wait=False)
    await anyio.sleep(0.5)
    bench.bus().fail_every = None
    await anyio.sleep(2)
    assert await bench.faults() == {("x", 1, "open")}
