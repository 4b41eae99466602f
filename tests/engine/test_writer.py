"""What goes on the wire for a target, and that no target is lost between the event loop and a bus's thread."""

import errno
import random
from collections import deque
from types import SimpleNamespace

import anyio
import pytest
from pytest import approx

from ledd.chips.device import Burst
from ledd.engine import scheduler, writer
from ledd.engine.slot import Slot, Target
from ledd.ports.clock import Clock
from tests.support.boards import SELDOM, bus, light, mp3372, sink, supply, wall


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
    await bench.start(SELDOM + wall(2))
    await bench.hold("wall", 5, timeout_ms=10)
    await anyio.sleep(0.1)
    assert [await transfers_of_a_frame(bench, brightness) for brightness in (10, 20)] == [2, 2]
    await anyio.sleep(writer.SINGLY_AFTER_HOLD_S)
    assert await transfers_of_a_frame(bench, 30) == 1


@pytest.mark.parametrize(("in_a_row", "transfers"), [(False, 1), (True, 2)])
async def test_pairing_is_given_up_only_after_failures_in_a_row(bench, monkeypatch, in_a_row, transfers):
    monkeypatch.setattr(writer, "MOST_FAILED_GROUPS_IN_A_ROW", 2)
    await bench.start(SELDOM + wall(2))
    await bench.set("wall", 5)
    for brightness, fails in ((10, True), (20, in_a_row), (30, not in_a_row)):
        bench.bus().fail_every = bench.bus().transfer_count + 1 if fails else None
        await bench.set("wall", brightness)
    bench.bus().fail_every = None
    assert await transfers_of_a_frame(bench, 40) == transfers
    assert (await bench.call("Hardware.GetStatus"))["buses"][0]["errors"] == 2


@pytest.mark.parametrize(("has_worked", "transfers"), [(True, 1), (False, 2)])
async def test_only_a_size_that_has_never_worked_is_given_up_for_good(bench, monkeypatch, has_worked, transfers):
    await bench.start(SELDOM + wall(10))
    await bench.set("wall", 5)
    if has_worked:
        await bench.set("wall", 33)

    def fail(writes):
        raise OSError(errno.EIO, "noise")

    with monkeypatch.context() as patch:
        patch.setattr(bench.bus(), "write_together", fail)
        for step in range(writer.MOST_FAILED_GROUPS_IN_A_ROW):
            await bench.set("wall", 10 + step)
    assert await transfers_of_a_frame(bench, 50) == (10 if has_worked else 2)
    await anyio.sleep(writer.SINGLY_AFTER_NOISE_S + 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(bench.bus(), "write_together", fail)
        await bench.set("wall", 60)  # the count of failures has begun anew
    assert await transfers_of_a_frame(bench, 40) == transfers


async def test_a_refusal_halves_even_a_size_that_has_worked(bench):
    await bench.start(SELDOM + wall(10))
    for brightness, max_messages in ((5, 42), (33, 42), (20, 5)):
        bench.bus().max_messages = max_messages
        await bench.set("wall", brightness)
    assert await transfers_of_a_frame(bench, 40) == 2


@pytest.mark.parametrize(("hz", "transfers"), [(10_000, 5), (100_000, 2), (200_000, 1)])
async def test_on_a_slow_bus_fewer_chips_share_a_transfer(bench, hz, transfers):
    await bench.start(SELDOM + wall(10, hz=hz))
    for brightness in (5, 20):  # the first frame after a start is not shared
        await bench.set("wall", brightness)
    await anyio.sleep(0.1)
    assert await transfers_of_a_frame(bench, 33) == transfers


async def test_on_a_full_bus_a_frame_is_not_one_transfer_so_that_polls_wait_less(bench, monkeypatch):
    await bench.start(wall(10))
    await bench.set("wall", 5)
    await bench.set("wall", 100, fade_ms=1000, wait=False)
    await anyio.sleep(0.1)
    write_together, sizes = bench.bus().write_together, set()
    monkeypatch.setattr(bench.bus(), "write_together", lambda writes: (sizes.add(len(writes)), write_together(writes)))
    await anyio.sleep(0.3)
    assert max(sizes) == 5


async def test_an_adapter_that_refuses_three_chips_in_a_transfer_still_gets_two(bench):
    bench.build(SELDOM + wall(3))
    bench.bus().max_messages = 2
    await bench.start()
    await bench.set("wall", 71)
    await bench.set("wall", 10)
    assert await transfers_of_a_frame(bench, 33) == 2


def stripes(brightness, chips):
    """A frame that leaves every other channel as it is, and so takes eight writes for each chip."""
    return [brightness, 100] * 8 * chips


@pytest.mark.parametrize(("chips", "max_messages", "transfers"), [(4, 42, 1), (10, 42, 3), (4, 2, 32)])
async def test_chips_with_unchanged_channels_share_a_transfer_too(bench, chips, max_messages, transfers):
    bench.build(SELDOM + wall(chips, more="initial = 100"))
    bench.bus().max_messages = max_messages
    await bench.start()
    for brightness in (70, 60, 50, 40, 30):
        count = bench.bus().transfer_count
        await bench.call("Lights.SetFrame", light="wall", values=stripes(brightness, chips), wait=True)
        shown = [100 * level for at in range(chips) for level in bench.chip(f"m{at}").light]
        assert shown == approx(stripes(brightness, chips), abs=0.03)
    assert bench.bus().transfer_count - count == transfers
    assert (await bench.call("Hardware.GetStatus"))["buses"][0]["errors"] == 0


async def test_an_adapter_that_refuses_many_writes_in_a_transfer_still_gets_few(bench):
    bench.build(SELDOM + wall(2, more="initial = 100"))
    bench.bus().max_messages = 2
    await bench.start()
    for brightness in (70, 60, 50, 40):
        await bench.call("Lights.SetFrame", light="wall", values=stripes(brightness, 2), wait=True)
    await bench.call("Lights.ClearFrame", light="wall", wait=True)
    assert await transfers_of_a_frame(bench, 10) == 1


async def test_a_thread_is_woken_once_for_a_frame_and_only_when_all_of_it_is_queued(bench, monkeypatch):
    await bench.start(SELDOM + wall(10, more="initial = 100"))
    await anyio.sleep(0.1)
    [owner], queued = bench.engine.assembly.schedulers, []
    ring = owner._doorbell.ring
    monkeypatch.setattr(owner._doorbell, "ring", lambda: (queued.append(sum(it.queued for it in owner.slots)), ring()))
    for brightness in (70, 60):
        await bench.set("wall", brightness)
    assert queued == [10, 10]


OTHER_BUS = bus("other", number=2) + sink("b", on="other")


@pytest.mark.parametrize(
    ("more", "transfers"),
    [
        (OTHER_BUS + light("b", more="critical = true"), 1),
        (supply(["m0", "m1", "m2", "m3"], 3000), 1),
        (OTHER_BUS + mp3372() + light("warning", "b", "centre", more="critical = true"), 4),
    ],
    ids=["critical on another bus", "supply", "critical on both buses"],
)
async def test_chips_share_a_transfer_unless_a_critical_light_is_on_their_bus(bench, more, transfers):
    await bench.start(SELDOM + wall(4) + more)
    await bench.set("wall", 10)
    await anyio.sleep(writer.SINGLY_AFTER_HOLD_S + 1)
    assert await transfers_of_a_frame(bench, 33) == transfers


async def test_what_a_replaced_frame_changed_goes_out_with_the_next(bench):
    await bench.start(wall(2, more="initial = 100"))
    for values in ([50] * 16, [20] + [50] * 15, [20] + [50] * 14 + [80]):
        await bench.call("Lights.SetFrame", light="wall", values=values * 2)
        await anyio.sleep(0.0002)
    await anyio.sleep(0.01)
    assert bench.chip("m0").light + bench.chip("m1").light == approx([it / 100 for it in values * 2], abs=3e-4)


async def test_a_frame_that_is_prepared_for_stopped_chips_does_not_go_out(bench):
    await bench.start(wall(2))
    await bench.set("wall", 50)
    await bench.set("wall", 0)
    await bench.call("Hardware.Sleep")
    count = bench.bus().transfer_count
    for chip in bench.engine.chips.values():
        chip.submit((1000,) * 16)  # as a wake does, a moment before it starts the chips
    await anyio.sleep(0.01)
    assert bench.bus().transfer_count == count


def test_an_empty_queue_ends_the_pass_even_if_its_last_write_came_unseen():
    slot, written = running_slot(shown=(10,), target=Target((80,), 2))
    writer.Writer(Clock(), None, None, None, None).write_next(deque([slot]), lambda: written.append("last"))
    assert written == ["last", (80,)]


def test_a_target_that_comes_while_its_slot_is_taken_into_a_group_is_queued_again():
    slot, _ = running_slot(shown=(10,), target=None)
    slot.base = slot.shown.codes
    slot.target = Target((20,), 2, Burst(slot.base, [None], None))

    def admit_while_a_request_comes(codes):
        slot.target = Target((30,), 3)
        return True

    slot.account = SimpleNamespace(admit=admit_while_a_request_comes, settle=lambda codes: None)
    other, _ = running_slot(shown=(10,), target=Target((20,), 2))
    queue = deque([slot, other])
    writer.Writer(Clock(), writer.Grouping(None, 2, 2), None, None, queue.append).write_next(queue, lambda: None)
    assert [each.target.codes for each in queue] == [(20,), (30,)]
