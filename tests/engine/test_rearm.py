"""No fault is lost to a re-arm, and none heals while its chip could not show it."""

import anyio
import pytest

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, pins, single, sink, wall


@pytest.mark.parametrize(("part", "channel"), [(sink, 1), (mpq3364, None)])
async def test_an_open_string_does_not_heal_while_heat_keeps_the_chip_dark(bench, part, channel):
    await bench.start(single(part, light_more="initial = 100"))
    bench.chip().inject("open", channel)
    await anyio.sleep(0.5)
    bench.chip().inject("over_temperature")
    await anyio.sleep(2)
    assert await bench.faults() == {("x", channel, "open"), ("x", None, "over_temperature")}
    bench.chip().remove("over_temperature")
    await anyio.sleep(0.5)
    assert await bench.faults() == {("x", channel, "open")}
    assert (await bench.history())["x", channel, "open"]["count"] == 1


async def test_a_re_arm_first_reads_the_flags_of_every_chip_that_it_resets(bench):
    a, b = (mp3372(name, 'enable.line = "EN"') for name in "ab")
    await bench.start(bus() + a + b.replace("0x28", "0x29") + light("x", "a", "b", more="initial = 50"))
    for name, kind in (("a", "over_current"), ("b", "over_voltage")):
        bench.chip(name).inject(kind)
        bench.chip(name).remove(kind)
    await bench.call("Hardware.ClearFaults", chip="a")
    assert set(await bench.history()) == {("a", None, "over_current"), ("b", None, "over_voltage")}


async def test_clearing_faults_releases_a_latch_that_no_poll_has_seen_yet(bench):
    await bench.start(single(mp3372, 'enable.line = "EN"', light_more="initial = 100"))
    bench.chip().inject("over_current")
    bench.chip().remove("over_current")
    await bench.call("Hardware.ClearFaults")
    assert (bench.chip().light, set(await bench.history())) == ([1], {("x", None, "over_current")})


async def test_a_flag_from_the_last_moment_before_a_sinks_re_arm_is_recorded_and_heals(bench):
    def trip_another_channel():
        if chip.light[15] and not chip.waveform(16)[1:]:  # until the re-arm darkens the chip
            tripped.append(len(tripped) + 1)
            chip.inject("open", tripped[-1])
            chip.remove("open", tripped[-1])

    await bench.start(single(sink, 'latch = true\nfault.line = "FF"', light_more="initial = 100"))
    chip, tripped = bench.chip(), []
    bench.bus().before_transfer = trip_another_channel
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(0.3)
    assert (set(await bench.history()), await bench.faults()) == ({("x", at, "open") for at in tripped}, set())
    assert chip.light == [1] * 16


async def test_clearing_returns_with_the_faults_healed_even_on_a_slow_bus(bench):
    chips = wall(5, hz=100_000, chip="latch = true\nburst = false", more="initial = 100")
    await bench.start("engine.fault_poll_ms = 60000\n" + chips)
    for chip in bench.sim.chips.values():
        chip.inject("open", 1)
    await anyio.sleep(0.01)
    for chip in bench.sim.chips.values():
        chip.remove("open", 1)
    await bench.call("Hardware.ClearFaults")
    assert (len(await bench.history()), await bench.faults()) == (5, set())


async def test_a_re_armed_chips_time_to_heal_begins_when_it_is_lit_again(bench):
    await bench.start(single(mpq3364, pins("X"), light_more="initial = 50"))
    bench.chip().inject("over_current")
    bench.chip().remove("over_current")
    await bench.call("Hardware.ClearFaults")
    assert (set(await bench.history()), await bench.faults()) == ({("x", None, "over_current")}, set())


async def test_clearing_says_of_a_latched_chip_that_is_offline_only_that(bench):
    await bench.start(single(mp3372, light_more="initial = 100"))
    bench.chip().inject("short")
    await anyio.sleep(0.15)
    bench.bus().fail_every = 1
    await anyio.sleep(0.15)
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.ClearFaults", chip="x")
