"""A bus that begins to hang in a transfer that ten chips share."""

import errno

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import SELDOM, wall
from tests.support.calls import in_background

CHIPS = [f"m{at}" for at in range(10)]


async def hang_in_a_frame(bench, after_noise, chip=""):
    """The frame rises from 20 to 90. With `after_noise` it fails promptly, and the first chip's own write hangs."""
    await bench.start(SELDOM + wall(10, chip=chip, more="initial = 10"))
    await bench.set("wall", 20)
    await anyio.sleep(0.25)
    bus = bench.bus()

    def noise():
        bus.before_transfer = None
        raise OSError(errno.EAGAIN, "arbitration lost")

    bus.stall_s, bus.before_transfer = 1, noise if after_noise else None
    await bench.set("wall", 90, wait=False)
    await anyio.sleep(0.01)


@pytest.mark.parametrize("after_noise", [False, True])
@pytest.mark.parametrize("hang_s", [0.5, 1.5, 3.5])
async def test_the_frame_does_not_show_late(bench, after_noise, hang_s):
    await hang_in_a_frame(bench, after_noise)
    await bench.set("wall", 5, wait=False)
    await anyio.sleep(hang_s)
    bench.bus().stall_s = 0
    await anyio.sleep(3)
    assert max(level for name in CHIPS for _, level in bench.chip(name).waveform()) < 0.21
    assert [bench.chip(name).light[0] for name in CHIPS] == [approx(0.05, abs=3e-4)] * 10


@pytest.mark.parametrize("after_noise", [False, True])
async def test_one_timeout_tells_that_all_are_out_of_reach_and_lets_a_sleep_darken_them(bench, after_noise):
    await hang_in_a_frame(bench, after_noise, chip='enable.line = "EN"')
    await anyio.sleep(1.05)
    chips = (await bench.call("Hardware.GetStatus"))["chips"]
    assert [chip["detail"][:25] for chip in chips] == ["the bus timed out at 0x30"] * 10
    async with anyio.create_task_group() as tasks:
        await in_background(bench, tasks, "Hardware.Sleep")
        assert not any(any(bench.chip(name).light) for name in CHIPS)


async def test_dark_chips_may_have_been_lit_by_it(bench):
    await bench.start(SELDOM + wall(2, more="initial = 10"))
    await bench.set("wall", 100)
    await bench.call("Lights.SetFrame", light="wall", values=[0] * 32, wait=True)
    bench.bus().stall_s = 0.2
    await bench.call("Lights.SetFrame", light="wall", values=[0, 50] * 16)
    await anyio.sleep(0.01)
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")


async def test_a_slow_nack_is_no_hang(bench):
    await bench.start(SELDOM + wall(10, more="initial = 10"))
    await bench.set("wall", 20)
    bus = bench.bus()

    def late_nack():
        bus.before_transfer = None
        bench.clock.sleep(0.2)
        raise OSError(errno.EREMOTEIO, "no answer")

    bus.before_transfer = late_nack
    await bench.set("wall", 90)
    assert await bench.history() == {}
