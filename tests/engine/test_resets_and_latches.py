"""A reset releases only the latches from before it, whatever interrupts the repair."""

import errno

import anyio
import pytest

from tests.support.boards import mp3372, mpq3364, pins, pwm, single
from tests.support.mishaps import lose_answers

LATCHES = [
    pytest.param(mpq3364, "", "short_to_ground", id="mpq3364"),
    pytest.param(mpq3364, pins("X"), "short_to_ground", id="mpq3364 with pins"),
    pytest.param(mp3372, "", "over_current", id="mp3372"),
    pytest.param(mp3372, pwm() + pins("X"), "open", id="mp3372 with a signal"),
]
TRANSFERS_OF_A_REPAIR = 28


def reset_again(bench, transfer):
    bus, due = bench.bus(), bench.bus().transfer_count + transfer
    bus.before_transfer = lambda: bus.transfer_count == due and bench.chip().brown_out()


def fail_for_a_while(bench, transfer):
    bus, due = bench.bus(), bench.bus().transfer_count + transfer
    bus.before_transfer = lambda: setattr(bus, "fail_every", int(due <= bus.transfer_count < due + 6))


def lose_an_answer(bench, transfer):
    bus, due = bench.bus(), bench.bus().transfer_count + transfer
    lose_answers(bench, errno.EAGAIN, lambda _: bus.transfer_count == due + 1)


def lose_an_answer_and_fail(bench, transfer):
    lose_an_answer(bench, transfer)
    fail_for_a_while(bench, transfer + 1)


async def latch_off(bench, part, more, kind):
    await bench.start("engine.latch_retries = 0\n" + single(part, more, light_more="initial = 50"))
    bench.chip().inject(kind)
    await anyio.sleep(0.35)


@pytest.mark.parametrize(("part", "more", "kind"), LATCHES)
@pytest.mark.parametrize("mishap", [reset_again, fail_for_a_while, lose_an_answer, lose_an_answer_and_fail])
async def test_a_latch_that_returns_after_a_reset_never_heals(bench, part, more, kind, mishap):
    await latch_off(bench, part, more, kind)
    for transfer in range(TRANSFERS_OF_A_REPAIR):
        bench.chip().brown_out()
        mishap(bench, transfer)
        await anyio.sleep(1)
        fault = (await bench.history())["x", None, kind]
        assert (transfer, fault["active"], fault["count"]) == (transfer, True, 1)


@pytest.mark.parametrize(("part", "more", "kind"), LATCHES)
@pytest.mark.parametrize("nack", [errno.ENXIO, errno.EIO, errno.ETIMEDOUT])
async def test_a_power_cycle_heals_a_mended_latch_however_the_adapter_reports_a_nack(bench, part, more, kind, nack):
    await latch_off(bench, part, more, kind)
    bench.bus().nack_errno = nack
    bench.chip().unplug()
    bench.chip().remove(kind)
    await anyio.sleep(1)
    bench.chip().plug()
    await anyio.sleep(2)
    assert await bench.faults() == set()


@pytest.mark.parametrize(("part", "more", "kind"), LATCHES)
async def test_a_reset_before_the_first_poll_after_a_repair_heals_a_mended_latch(bench, part, more, kind):
    await latch_off(bench, part, more, kind)
    bench.chip().brown_out()
    await anyio.sleep(0.1)
    bench.chip().remove(kind)
    bench.chip().brown_out()
    await anyio.sleep(2)
    assert await bench.faults() == set()
