"""What goes on the wire for a target, and that no target is lost between the event loop and a bus's thread."""

import random
from collections import deque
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
    return Slot(device, None, None, None, target, shown=Target(shown, 1), running=True), written


def test_a_target_that_may_only_fall_raises_no_channel():
    slot, written = running_slot(shown=(10, 90), target=Target((80, 20), 2, only_down=True))
    writer.Writer(Clock(), None, None, None).write_next(deque([slot]), lambda: None)
    assert (written, slot.shown.codes) == ([(10, 20)], (10, 20))


@pytest.mark.parametrize(("only_down", "expected"), [(True, []), (False, [(80, 90)])])
def test_a_hold_hurries_its_own_channels_unless_they_may_only_fall(only_down, expected):
    slot, written = running_slot(shown=(10, 90), target=Target((80, 20), 2, only_down))
    slot.urgent = frozenset({0})
    writer.Writer(Clock(), None, None, None).write_urgent(slot)
    assert written == expected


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
