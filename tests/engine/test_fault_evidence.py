"""What counts as evidence of a fault, when a chip resets or goes dark at a bad moment."""

import errno
import itertools

import anyio
import pytest

from tests.support.boards import mp3372, mpq3364, mpq3387l, pins, pwm, single, sink
from tests.support.mishaps import lose_answers


async def restore_with_a_brown_out(bench, before_transfer):
    """Bus noise makes the daemon restore a running chip, which resets before that transfer of the restore."""
    bus = bench.bus()
    bus.fail_every = 1
    await anyio.sleep(0.3)
    bus.fail_every, due = None, bus.transfer_count + before_transfer
    bus.before_transfer = lambda: bus.transfer_count == due and bench.chip().brown_out()


async def test_a_standing_fault_does_not_heal_after_a_reset_during_a_restore(bench):
    await bench.start(single(sink))
    await bench.set("x", 50)
    bench.chip().inject("open", 1)
    await anyio.sleep(0.55)
    await bench.set("x", 0)
    await restore_with_a_brown_out(bench, 10)
    await anyio.sleep(1)
    assert ("x", 1, "open") in await bench.faults()


@pytest.mark.parametrize("before_transfer", range(5))
async def test_an_mpq3364_that_resets_during_a_restore_has_no_open_string(bench, before_transfer):
    await bench.start(single(mpq3364))
    await bench.set("x", 50)
    await restore_with_a_brown_out(bench, before_transfer)
    await anyio.sleep(1)
    assert ("x", None, "open") not in await bench.history()


@pytest.mark.parametrize("delay_ms", [60, 80])
async def test_a_standing_pin_fault_does_not_heal_when_the_light_goes_off(bench, delay_ms):
    await bench.start(single(mpq3387l, pins("X")))
    await bench.set("x", 80)
    bench.chip().inject("open")
    await anyio.sleep(0.5 + delay_ms / 1000)
    await bench.set("x", 0)
    await anyio.sleep(0.5)
    assert ("x", None, "fault_pin") in await bench.faults()


@pytest.mark.parametrize(("part", "kind"), [(mp3372, "open"), (mpq3364, "over_current")])
async def test_a_flag_is_journalled_before_the_next_transfer(bench, part, kind):
    await bench.start(single(part))
    await bench.set("x", 50)
    bench.chip().inject(kind)
    while not bench.chip().flags_read:
        await anyio.sleep(20e-6)
    count = bench.bus().transfer_count
    while bench.bus().transfer_count == count:  # until a further transfer has begun
        await anyio.sleep(20e-6)
    # bench.kill() would hide the loss: it unwinds the driver's `finally`, which SIGKILL does not.
    assert kind in (bench.folder / "ledd.sock.journal").read_text()


@pytest.mark.parametrize(("part", "kind"), [(mpq3364, "short_to_ground"), (mp3372, "over_current")])
async def test_a_latch_after_a_reset_stays_through_a_kill_that_comes_before_the_repair(bench, monkeypatch, part, kind):
    await bench.start("engine.latch_retries = 0\n" + single(part, pwm() * (part is mp3372), light_more="initial = 50"))
    bench.chip().inject(kind)
    await anyio.sleep(0.3)
    monkeypatch.setattr(bench.engine.chips["x"].driver, "start", lambda _: iter([1000.0]))
    bench.chip().brown_out()
    await anyio.sleep(0.3)
    await bench.restart("kill")
    await anyio.sleep(2)
    assert (bench.chip().latched_off, ("x", None, kind) in await bench.faults()) == (True, True)


@pytest.mark.parametrize("transfer", range(10))
async def test_a_standing_fault_does_not_heal_when_the_chip_resets_between_the_reads_of_a_poll(bench, transfer):
    await bench.start(single(sink, "burst = false", light_more="initial = 50"))
    bench.chip().inject("short", 4)
    await anyio.sleep(0.35)
    bus, due = bench.bus(), bench.bus().transfer_count + transfer
    bus.before_transfer = lambda: bus.transfer_count == due and bench.chip().brown_out()
    await anyio.sleep(0.4)
    history = await bench.history()
    assert (history["x", 4, "short"]["count"], history["x", None, "reset"]["count"]) == (1, 1)


@pytest.mark.parametrize("error", [errno.EAGAIN, errno.EIO, errno.ETIMEDOUT])
@pytest.mark.parametrize(("more", "register"), [("", 0x01), ("burst = false", 0x09)])
@pytest.mark.parametrize("losses", [1, 6])  # with six, the poll fails and the chip is restored
async def test_a_read_that_fails_after_clearing_a_flag_heals_nothing(bench, error, more, register, losses):
    await bench.start(single(sink, more, light_more="initial = 50"))
    bench.chip().inject("short", 4)
    await anyio.sleep(0.35)
    await bench.set("x", 0)
    reads = itertools.count()
    lose_answers(bench, error, lambda at: at == register and next(reads) < losses)
    await anyio.sleep(0.5)
    assert await bench.faults() == {("x", 4, "short")}


async def test_failed_reads_of_other_registers_do_not_keep_a_fault_from_healing(bench):
    await bench.start(single(sink, "burst = false", light_more="initial = 50"))
    bench.chip().inject("short", 4)
    await anyio.sleep(0.35)
    bench.chip().remove("short", 4)
    reads = itertools.count()
    lose_answers(bench, errno.EAGAIN, lambda at: at == 0x05 and next(reads) % 2)
    await anyio.sleep(0.3)
    assert await bench.faults() == set()


@pytest.mark.parametrize("part", [sink, mp3372, mpq3364])
@pytest.mark.parametrize(
    ("error", "failures", "verdict"),
    [
        (errno.ENXIO, 999, "pass"),
        (errno.EBUSY, 999, "pass"),
        (errno.EAGAIN, 999, "untested"),
        (errno.EAGAIN, 4, "pass"),
    ],
)
async def test_a_self_test_passes_no_channel_whose_flags_it_may_have_lost(bench, part, error, failures, verdict):
    await bench.start("engine.fault_poll_ms = 5000\n" + single(part, pins("X") * (part is not sink)))
    bus, attempts = bench.bus(), itertools.count()
    bus.fail_errno = error  # with the first two, no byte has been read

    def fail_each_first_attempt():
        transfer, is_repeat = divmod(next(attempts), 2)
        bus.fail_every = not is_repeat and transfer < failures

    bus.before_transfer = fail_each_first_attempt
    assert {each["verdict"] for each in (await bench.call("Hardware.SelfTest"))["results"]} == {verdict}


LATCHING = [
    (sink, "latch = true", 4, "open"),
    (mp3372, pins("X"), None, "open"),
    (mpq3364, pins("X"), None, "over_current"),
]


def lose_the_next_flag(bench):
    bench.chip().flags_read.clear()
    reads = itertools.count()
    lose_answers(bench, errno.EAGAIN, lambda _: bench.chip().flags_read and not next(reads))


@pytest.mark.parametrize(("part", "more", "channel", "kind"), LATCHING)
async def test_a_self_test_finds_a_latching_fault_whose_flag_it_has_lost(bench, part, more, channel, kind):
    await bench.start(single(part, more))
    await bench.set("x", 0)
    bench.chip().inject(kind, channel)
    lose_the_next_flag(bench)
    assert not (await bench.call("Hardware.SelfTest"))["passed"]
    assert await bench.faults() == {("x", channel, kind)}


async def test_a_self_test_does_not_pass_a_chip_that_it_cannot_rearm_after_losing_a_flag(bench):
    await bench.start(single(mp3372))
    await bench.set("x", 0)
    bench.chip().inject("open")
    lose_the_next_flag(bench)
    assert (await bench.call("Hardware.SelfTest"))["results"][0]["verdict"] == "untested"


@pytest.mark.parametrize(("part", "more", "channel", "kind"), LATCHING)
async def test_a_fault_that_latches_anew_does_not_heal_when_its_flag_is_lost(bench, part, more, channel, kind):
    await bench.start("engine.latch_retries = 0\n" + single(part, more, light_more="initial = 50"))
    bench.chip().inject(kind, channel)
    await anyio.sleep(0.35)
    lose_the_next_flag(bench)
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(1)
    assert await bench.faults() == {("x", channel, kind)}
    bench.chip().remove(kind, channel)
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(0.5)
    assert await bench.faults() == set()


async def test_a_failed_read_while_a_rearmed_channel_is_dark_does_not_keep_it_from_healing(bench):
    await bench.start(single(sink, "latch = true", light_more="initial = 50"))
    bench.chip().inject("open", 4)
    await anyio.sleep(0.35)
    await bench.set("x", 0)
    bench.chip().remove("open", 4)
    await bench.call("Hardware.ClearFaults")
    reads = itertools.count()
    lose_answers(bench, errno.EAGAIN, lambda at: at == 0x01 and not next(reads))
    await anyio.sleep(0.3)
    await bench.set("x", 50)
    await anyio.sleep(0.3)
    assert await bench.faults() == set()


async def test_a_self_test_finds_a_fault_whose_flag_is_lost_while_it_rearms_the_chip(bench):
    await bench.start(single(mp3372, pins("X")))
    bench.chip().inject("over_current")
    lose_the_next_flag(bench)
    await anyio.sleep(0.3)
    lose_the_next_flag(bench)
    assert not (await bench.call("Hardware.SelfTest"))["passed"]


async def test_a_lost_read_after_a_self_test_gives_no_cause_to_blink_a_chip(bench):
    await bench.start(single(sink, "latch = true", light_more="initial = 50"))
    await bench.call("Hardware.SelfTest")
    await anyio.sleep(0.01)
    reads, since = itertools.count(), bench.now
    lose_answers(bench, errno.EAGAIN, lambda _: next(reads) == 0)
    await bench.call("Hardware.GetRegisters", chip="x")
    await bench.call("Hardware.ClearFaults")
    assert bench.changes(since) == []


@pytest.mark.parametrize(("part", "kind"), [(mpq3364, "short_to_ground"), (mp3372, "over_current")])
@pytest.mark.parametrize("transfers", range(1, 9))
async def test_a_latch_that_returns_at_a_rearm_stays_through_a_kill_during_the_setup(bench, part, kind, transfers):
    await bench.start("engine.latch_retries = 0\n" + single(part, pins("X"), light_more="initial = 50"))
    bench.chip().inject(kind)
    await anyio.sleep(0.25)
    await bench.watch("Hardware.ClearFaults")
    while bench.chip().events[-1][1] != "enable on" or bench.chip().events[-1][0] < 0.25:
        await anyio.sleep(0.001)
    due = bench.bus().transfer_count + transfers
    while bench.bus().transfer_count <= due:
        await anyio.sleep(50e-6)
    await bench.restart("kill")
    await anyio.sleep(0.6)
    fault = (await bench.history())["x", None, kind]
    assert (fault["active"], fault["count"]) == (True, 1)
