"""A fault line whose pull-up comes back some time after a wake."""

import anyio
import pytest
from pytest import approx

from tests.chips.workbench import strapped
from tests.support.boards import SELDOM, mp3372, mpq3387l, pins, single, sink
from tests.support.calls import in_background

DIM = "initial = 5"


def fault_pin(bench):
    return bench.sim.fault_pin(bench.board.chips["x"].fault_line)


async def wake_with_no_pull_up(bench):
    await bench.call("Hardware.Sleep")
    fault_pin(bench).pull("supply", True)
    await anyio.sleep(1)
    await bench.call("Hardware.Wake")


@pytest.mark.parametrize("part", [mp3372, mpq3387l])
async def test_a_line_that_rises_between_its_sample_and_the_poll_is_no_fault(bench, monkeypatch, part):
    bench.build(SELDOM + single(part, pins("X"), light_more=DIM))
    pin = fault_pin(bench)
    pin.has_interrupt = False
    await bench.start()
    await wake_with_no_pull_up(bench)
    sample = pin.is_asserted
    monkeypatch.setattr(pin, "is_asserted", lambda: (sample(), pin.pull("supply", False))[0])
    await anyio.sleep(2)
    assert await bench.history() == {}


@pytest.mark.parametrize("how", ["reload", "kill"])
@pytest.mark.parametrize("part", [mp3372, mpq3387l])
async def test_the_line_has_its_second_through_a_restart(bench, part, how):
    await bench.start(single(part, pins("X"), light_more=DIM))
    await wake_with_no_pull_up(bench)
    woke = bench.now
    await bench.restart(how)
    await anyio.sleep(woke + 0.9 - bench.now)
    fault_pin(bench).pull("supply", False)
    await anyio.sleep(1)
    assert await bench.history() == {}


async def test_a_chip_has_its_second_to_answer_through_a_reload(bench):
    await bench.start(single(mp3372, light_more=DIM))
    await bench.call("Hardware.Sleep")
    bench.chip().unplug()
    async with anyio.create_task_group() as tasks:
        await in_background(bench, tasks, "Hardware.Wake")
        await bench.restart("reload")
    await anyio.sleep(0.1)
    bench.chip().plug()
    await anyio.sleep(1)
    assert (await bench.history(), bench.chip().light) == ({}, [approx(0.05, abs=0.001)])


@pytest.mark.parametrize("awake_s", [None, 2.1], ids=["never asleep", "long awake"])
async def test_otherwise_a_low_line_counts_at_once_after_a_restart(bench, awake_s):
    await bench.start(single(mpq3387l, pins("X"), light_more=DIM))
    if awake_s:
        await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    await anyio.sleep(awake_s or 0)
    await bench.restart("reload")
    bench.chip().inject("open")
    fault_pin(bench).pull("supply", True)
    await anyio.sleep(0.02)
    assert await bench.faults() == {("x", None, "fault_pin")}


@pytest.mark.parametrize("has_interrupt", [True, False])
async def test_a_line_that_stays_low_counts_after_its_second_however_seldom_the_polls(bench, has_interrupt):
    bench.build(SELDOM + single(mp3372, pins("X"), light_more=DIM))
    fault_pin(bench).has_interrupt = has_interrupt
    await bench.start()
    await wake_with_no_pull_up(bench)
    await anyio.sleep(0.9)
    assert await bench.faults() == set()
    await anyio.sleep(0.2)
    assert await bench.faults() == {("x", None, "short_to_ground")}


async def test_a_self_test_does_not_wait_for_a_chip_with_no_line(bench):
    await bench.start(single(sink, light_more=DIM))
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    woke = bench.now
    await bench.call("Hardware.SelfTest")
    assert bench.now - woke < 0.5


@pytest.mark.parametrize("part", [mp3372, mpq3387l, strapped])
async def test_a_self_test_waits_for_the_line_before_it_lights_the_chip(bench, part):
    await bench.start(single(part, pins("X"), light_more=DIM))
    await wake_with_no_pull_up(bench)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(bench.call, "Hardware.SelfTest")
        await anyio.sleep(0.9)
        assert max(level for _, level in bench.chip().waveform()) < 0.06
        fault_pin(bench).pull("supply", False)
    assert max(level for _, level in bench.chip().waveform()) == approx(1, abs=0.01)
    assert await bench.history() == {}
