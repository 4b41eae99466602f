"""What goes on the wire for a target, and that no target is lost between the event loop and a bus's thread."""

import random
from types import SimpleNamespace

import anyio
import pytest
from pytest import approx

from ledd.engine import scheduler, writer
from ledd.engine.slot import Slot, Target
from ledd.ports.clock import Clock
from tests.support.boards import wall


def running_slot(shown, target):
    """Returns a slot, and a list that fills with the codes that its device is given."""
    written = []
    device = SimpleNamespace(show=written.append)
    return Slot(device, None, None, None, None, target, shown=Target(shown, 1), running=True), written


def test_a_hold_hurries_only_its_own_channels():
    slot, written = running_slot(shown=(10, 90), target=Target((80, 20), 2))
    slot.urgent = frozenset({0})
    writer.Writer(Clock(), None, None, None, None).write_urgent(slot)
    assert written == [(80, 90)]


def test_nothing_is_written_to_a_device_that_is_not_running():
    slot, written = running_slot(shown=(10, 90), target=Target((80, 20), 2))
    slot.running, slot.urgent = False, frozenset({0})
    writer.Writer(Clock(), None, None, None, None).write_urgent(slot)
    writer.Writer(Clock(), None, None, None, None).write(slot, slot.target)
    assert written == []


@pytest.mark.parametrize("seed", range(3))
async def test_the_newest_request_is_shown_wherever_it_interrupts_the_thread(bench, seed):
    dice = random.Random(seed)
    bench.clock.interleave(seed, [writer, scheduler], chance=0.3, longest_s=0.0002)
    await bench.start(wall(2))
    for brightness in range(2, 80, 2):
        await bench.set("wall", brightness - 1, wait=False)
        await anyio.sleep(dice.uniform(0, 0.001))
        await bench.set("wall", brightness, wait=False)
        await anyio.sleep(0.03)
        assert bench.chip("m0").light + bench.chip("m1").light == [approx(brightness / 100, abs=3e-4)] * 32


async def transfers_of_a_frame(bench, brightness):
    """Two chips take one transfer if their writes are paired."""
    count = bench.bus().transfer_count
    await bench.set("wall", brightness)
    return bench.bus().transfer_count - count


async def test_writes_are_unpaired_for_a_while_after_a_hold(bench):
    await bench.start("engine.fault_poll_ms = 60000\n" + wall(2))
    await bench.hold("wall", 5, timeout_ms=10)
    await anyio.sleep(0.1)
    assert [await transfers_of_a_frame(bench, brightness) for brightness in (10, 20)] == [2, 2]
    await anyio.sleep(writer.SINGLY_AFTER_HOLD_S)
    assert await transfers_of_a_frame(bench, 30) == 1


@pytest.mark.parametrize(("in_a_row", "transfers"), [(False, 1), (True, 2)])
async def test_pairing_is_given_up_only_after_failures_in_a_row(bench, monkeypatch, in_a_row, transfers):
    monkeypatch.setattr(writer, "MOST_FAILED_GROUPS_IN_A_ROW", 2)
    await bench.start("engine.fault_poll_ms = 60000\n" + wall(2))
    await bench.set("wall", 5)
    for brightness, fails in ((10, True), (20, in_a_row), (30, not in_a_row)):
        bench.bus().fail_every = bench.bus().transfer_count + 1 if fails else None
        await bench.set("wall", brightness)
    bench.bus().fail_every = None
    assert await transfers_of_a_frame(bench, 40) == transfers
    assert (await bench.call("Hardware.GetStatus"))["buses"][0]["errors"] == 2
