"""Resets, absent chips and bad buses."""

import errno
import itertools

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import I2C_PARTS, bus, light, mp3372, mpq3364, mpq3387l, pins, pwm, single, sink, wall

FACTORY_MPQ3364 = "thermal_decrement = false\nall_short_protection = false"


@pytest.mark.parametrize(("part", "more"), [*((part, "") for part in I2C_PARTS), (mpq3364, FACTORY_MPQ3364)])
@pytest.mark.parametrize("level", [0, 20])
async def test_a_brown_out_is_repaired_within_two_polls_without_a_flash(bench, part, more, level):
    await bench.start(single(part, more, light_more=f"initial = {level}"))
    await anyio.sleep(0.5)
    registers, shown = bench.chip().registers, bench.chip().light
    for resets in (1, 2):
        bench.chip().brown_out()
        await anyio.sleep(0.2)
        assert (bench.chip().registers, bench.chip().light) == (registers, shown)
        assert (await bench.status())["resets"] == resets
    await anyio.sleep(0.2)
    assert bench.chip().brightest_ever == max(shown)
    assert set(await bench.history()) == {("x", None, "reset")}
    assert (await bench.status())["health"] == "ok"


@pytest.mark.parametrize(("together", "increments"), [(True, True), (True, False), (False, True), (False, False)])
async def test_a_second_brown_out_at_any_point_of_the_repair_does_not_flash(bench, together, increments):
    bench.build(single(sink, light_more="initial = 20"))
    bench.bus().can_write_together, bench.chip().auto_increment = together, increments
    await bench.start()
    calls = []
    bench.bus().before_transfer = lambda: bench.chip().light[0] or calls.append(None)
    bench.chip().brown_out()
    await anyio.sleep(0.15)
    # With EN in a transfer of its own, no read can see a reset just before that.
    for at in range(len(calls) if together else len(calls) - 1):
        counter = itertools.count()
        bench.bus().before_transfer = lambda at=at, counter=counter: next(counter) == at and bench.chip().brown_out()
        bench.chip().brown_out()
        await anyio.sleep(0.4)
        assert bench.chip().light == [approx(0.2)] * 16
        assert bench.chip().brightest_ever <= 0.2


async def test_en_is_not_sent_again_blindly_to_a_chip_that_was_resetting(bench):
    await bench.start(single(sink, "burst = false", light_more="initial = 20"))
    write, dips = bench.bus().write, [bench.chip().brown_out]

    def dip_during_en(address, register, data):
        if register == 0x01 and dips:
            dips.pop()()
            raise OSError(errno.ENXIO, "no answer")
        write(address, register, data)

    bench.bus().write = dip_during_en
    bench.chip().brown_out()
    await anyio.sleep(0.3)
    assert (dips, bench.chip().light[0], bench.chip().brightest_ever) == ([], approx(0.2), approx(0.2))


@pytest.mark.parametrize(
    ("part", "register", "value"),
    [
        *((sink, *change) for change in [(0, 3), (1, 0x31), (3, 0), (5, 0x0F), (0x0A, 1), (0x39, 0x01), (0x1B, 0xFF)]),
        *((mp3372, *change) for change in [(0, 0x1001), (1, 0x0242), (2, 0x100), (3, 0x0006), (4, 9), (6, 1)]),
        *((mpq3364, *change) for change in [(0, 0x40), (1, 0x05), (2, 0x40)]),
    ],
)
async def test_a_changed_register_is_put_right_within_seconds(bench, part, register, value):
    await bench.start(single(part, light_more="initial = 20"))
    await anyio.sleep(0.5)
    registers = bench.chip().registers
    bench.chip().corrupt(register, value)
    since = bench.now + 1e-6
    await anyio.sleep(2.2)
    assert bench.chip().registers == registers
    assert all(level <= 0.2 + 1e-9 for *_, level in bench.changes(since))
    assert (await bench.status())["resets"] == 1


async def test_a_running_chip_with_a_low_current_and_a_high_duty_is_taken_over_without_a_flash(bench):
    bench.build(single(sink, light_more="initial = 5"))
    for channel in range(16):
        bench.chip().corrupt(0x0A + 3 * channel, 1)
    bench.chip().corrupt(0x01, 0x01)
    await bench.start()
    assert bench.chip().brightest_ever == approx(0.05, abs=3e-4)


@pytest.mark.parametrize("part", I2C_PARTS)
@pytest.mark.parametrize("at_start", [True, False])
async def test_an_absent_chip_is_offline_and_joins_at_the_current_level(bench, part, at_start):
    bench.build(single(part, light_more="initial = 80"))
    if at_start:
        bench.chip().unplug()
    await bench.start()
    bench.chip().unplug()
    await anyio.sleep(0.15)
    status = await bench.status()
    assert (status["health"], status["detail"][:9]) == ("offline", "no answer")
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 30)
    await anyio.sleep(5)
    since = bench.now
    bench.chip().plug()
    await anyio.sleep(0.5)
    assert bench.levels(since=since) == [approx(0.3, abs=3e-4)]
    assert await bench.faults() == set()
    assert (await bench.history())["x", None, "offline"]["count"] == 1


async def test_a_bus_that_appears_late_is_used(bench):
    bench.build(wall(2, more="initial = 40"))
    bench.bus().present = False
    await bench.start()
    await anyio.sleep(10)
    assert await bench.faults() == {("m0", None, "offline"), ("m1", None, "offline")}
    bench.bus().present = True
    await anyio.sleep(0.3)
    assert bench.chip("m1").light == [approx(0.4)] * 16


async def test_absent_chips_do_not_slow_the_others(bench):
    await bench.start(wall(10))
    for number in range(1, 10):
        bench.chip(f"m{number}").unplug()
    await bench.set("wall", 100, fade_ms=2000, wait=False)
    await anyio.sleep(2.1)
    times = [time for time, _ in bench.chip("m0").waveform()]
    assert max(after - before for before, after in itertools.pairwise(times)) < 0.015


@pytest.mark.parametrize("error", ["ENXIO", "EREMOTEIO", "EAGAIN", "ETIMEDOUT", "EBUSY", "ESHUTDOWN"])
@pytest.mark.parametrize("applied_bytes", [0, 4])
async def test_fades_stay_monotonic_with_one_transfer_in_seven_failing(bench, error, applied_bytes):
    bench.build(bus() + sink() + sink("b", 0x31, "burst = false") + mp3372() + light("all", "a", "b", "centre"))
    failing = bench.bus()
    failing.fail_every, failing.fail_errno, failing.fail_after_bytes = 7, getattr(errno, error), applied_bytes
    await bench.start()
    for target in (77, 3):
        since = bench.now
        await bench.set("all", target, fade_ms=500)
        for chip, channel in (("a", 1), ("a", 16), ("b", 2), ("centre", 1)):
            levels = bench.levels(chip, channel, since)
            assert levels == sorted(levels, reverse=target == 3)
            assert levels[-1] == approx(target / 100, abs=3e-4)
    assert await bench.history() == {}


async def test_a_stuck_bus_delays_no_other_bus_pwm_output_or_client(bench):
    chips = sink() + mpq3364() + mpq3387l() + bus("other", number=2) + sink("b", on="other")
    await bench.start(bus() + chips + light("a") + light("rest", "b", "cluster", "mirror"))
    bench.bus().stall_s = 1
    await bench.set("a", 50, wait=False)
    await anyio.sleep(3)
    start = bench.now
    await bench.set("rest", 100, fade_ms=1000)
    assert bench.now - start < 1.005
    assert all(len(bench.levels(name)) >= 99 for name in ("b", "cluster", "mirror"))
    assert (await bench.status("a"))["health"] == "offline"
    bench.bus().stall_s = 0
    await anyio.sleep(2.2)
    assert (bench.chip("a").light[0], await bench.faults()) == (approx(0.5, abs=3e-4), set())


async def test_a_dead_bus_does_not_leave_an_mpq3364_dark(bench):
    bench.build(single(mpq3364, pins("X"), light_more="initial = 60"))
    bench.bus().present = False
    await bench.start()
    assert bench.chip().light == [approx(0.6)]


async def test_on_a_bus_that_hangs_from_the_start_the_mpq3364_does_not_wait_for_every_other_chip(bench):
    bench.build(wall(10) + mpq3364(more=pins("X")) + light("cluster", more="initial = 60"))
    bench.bus().stall_s = 1
    await bench.start()
    await anyio.sleep(1.6)
    assert bench.chip("cluster").light == [approx(0.6)]


async def test_an_mp3372_on_its_pwm_pin_does_not_come_back_at_its_default_current(bench):
    await bench.start(single(mp3372, pwm(), light_more="initial = 50"))
    bench.chip().unplug()
    await anyio.sleep(2)
    bench.chip().plug()
    await anyio.sleep(0.5)
    assert bench.levels() == approx([0.5, 0, 0.5])


NACKS = [errno.ENXIO, errno.EREMOTEIO, errno.EIO, errno.ETIMEDOUT, errno.EPROTO]


@pytest.mark.parametrize("nack", NACKS)
@pytest.mark.parametrize(("part", "more"), [(mp3372, pwm()), (mpq3364, "")])
async def test_an_absent_chip_is_known_whatever_errno_the_adapter_has_for_it(bench, nack, part, more):
    await bench.start(single(part, more, light_more="initial = 50"))
    bench.bus().nack_errno = nack
    bench.chip().unplug()
    await anyio.sleep(0.5)
    assert (await bench.status())["detail"].startswith("no answer")
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 40)
    await anyio.sleep(0.001)
    bench.chip().plug()
    await anyio.sleep(0.5)
    assert bench.levels() == approx([0.5, 0, 0.4])


@pytest.mark.parametrize("trouble", [{"stall_s": 0.035}, {"fail_every": 1, "fail_errno": errno.EBUSY}])
async def test_a_bus_that_hangs_or_is_busy_is_not_taken_for_an_absent_chip(bench, trouble):
    await bench.start(single(mp3372, pwm(), light_more="initial = 50"))
    vars(bench.bus()).update(trouble)
    await anyio.sleep(1)
    await bench.set("x", 40)
    assert (await bench.status())["detail"].startswith("the bus")
    assert bench.levels() == approx([0.5, 0.4])
