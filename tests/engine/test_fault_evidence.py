"""What counts as evidence of a fault, when a chip resets or goes dark at a bad moment."""

import anyio
import pytest

from tests.support.boards import mp3372, mpq3364, mpq3387l, pins, pwm, single, sink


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
