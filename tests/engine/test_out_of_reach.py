"""What waits and status say of a chip whose bus or signal is out of reach, or that is starting anew."""

import errno

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import TWO_BUSES, bus, light, mp3372, mpq3364, pins, pwm, single, sink, supply, wall
from tests.support.calls import in_background


def refuse(field, value):
    raise OSError(errno.EIO, "the PWM controller is gone")


async def test_a_chip_whose_signal_cannot_be_set_is_offline_although_its_bus_answers(bench, monkeypatch):
    await bench.start(single(mpq3364, light_more="initial = 50"))
    with monkeypatch.context() as patch:
        patch.setattr(bench.pwm(), "write", refuse)
        with anyio.fail_after(0.1), pytest.raises(VarlinkError, match="ChipOffline"):
            await bench.set("x", 30)
        await anyio.sleep(1)
        status = await bench.status()
        assert (status["health"], status["lit_hours"]) == ("offline", approx(0, abs=0.1 / 3600))
    await anyio.sleep(0.3)
    assert (bench.levels(), await bench.faults()) == (approx([0.5, 0.3]), set())


async def test_a_chip_whose_signal_cannot_be_set_keeps_its_part_of_the_supply(bench):
    boost = mp3372(more=pwm() + "strings = 6\nleds_per_string = 10\nled_forward_v = 3")
    lights = light("centre", more="initial = 100") + light("a")
    await bench.start(bus() + boost + sink() + lights + supply(["centre", "a"], 400, "voltage_v = 12"))
    bench.chip("centre").brown_out()  # so that its setup is newer than its signal
    await anyio.sleep(0.3)
    bench.pwm().write = refuse
    await bench.set("a", 100, wait=False)
    await anyio.sleep(0.5)
    [drawn] = (await bench.call("Hardware.GetStatus"))["supplies"]
    assert (bench.chip("centre").light, bench.chip("a").light[0] > 0.1) == (approx([1]), True)
    assert drawn["current_ma"] <= 400


async def test_a_supply_is_shared_anew_the_moment_that_a_chip_fails_or_is_back(bench):
    await bench.start(TWO_BUSES + light("x") + light("b", more="initial = 40") + supply(["x", "b"], 400))
    await anyio.sleep(1)
    bench.bus(2).fail_every = 1
    await bench.set("b", 0, wait=False)
    await bench.set("x", 50, wait=False)
    await anyio.sleep(0.05)
    assert bench.chip().light[0] == approx(0.1, abs=3e-4)
    bench.bus(2).fail_every = None
    await anyio.sleep(0.4)
    dark_at, _ = bench.chip("b").waveform()[-1]
    assert bench.chip().waveform()[-1] == (approx(dark_at, abs=0.01), approx(0.5, abs=3e-4))


async def test_a_wait_fails_if_a_hung_bus_keeps_the_signal_held_down(bench):
    bench.build(single(mp3372, pwm()))
    bench.bus().stall_s = 1
    await bench.start()
    with anyio.fail_after(2), pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 40)
    assert bench.levels() == []


async def test_a_wait_lasts_until_a_chip_that_is_being_re_armed_is_lit_again(bench):
    await bench.start(single(mp3372, pins("X"), light_more="initial = 50"))
    bench.chip().inject("short")
    bench.chip().remove("short")
    async with anyio.create_task_group() as tasks:
        await in_background(bench, tasks, "Hardware.ClearFaults")
        assert bench.chip().light == [0]
        await bench.set("x", 50)
        assert bench.chip().light == approx([0.5], abs=3e-4)


async def test_a_light_is_offline_as_soon_as_one_of_its_chips_is(bench):
    await bench.start(wall(2))
    bench.chip("m1").unplug()
    await anyio.sleep(0.2)
    assert (await bench.light("wall"))["offline"]


async def test_a_chip_that_keeps_dropping_out_heals_once_it_has_stayed(bench):
    await bench.start(single(sink))
    for _ in range(3):
        bench.chip().unplug()
        await anyio.sleep(0.2)
        bench.chip().plug()
        await anyio.sleep(0.3)
    assert ("x", None, "offline") in await bench.faults()
    await anyio.sleep(1)
    assert await bench.faults() == set()


async def test_a_bus_that_hangs_through_a_restart_is_one_fault(bench):
    await bench.start(single(sink))
    bench.bus().stall_s = 1
    await anyio.sleep(1.2)
    await bench.restart("kill")
    assert (await bench.status())["health"] == "offline"
    await anyio.sleep(1)
    assert (await bench.history())["x", None, "offline"]["count"] == 1
