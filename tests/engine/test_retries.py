"""When a latched converter gets its retries back, and which chips `ClearFaults` blinks."""

import anyio
import pytest
import structlog.testing

from ledd.engine.retries import DELAYS_S, RENEW_AFTER_S, Retries
from tests.support.boards import mpq3364, pins, single, sink


@pytest.mark.parametrize(("healthy_s", "is_retried"), [(RENEW_AFTER_S - 10, False), (RENEW_AFTER_S + 10, True)])
def test_retries_are_renewed_only_by_a_long_spell_of_health(healthy_s, is_retried):
    retries, now = Retries(allowed=1), 10_000 + DELAYS_S[0]
    assert [retries.is_due(time, converter_is_off=True) for time in (10_000, now)] == [False, True]
    now += healthy_s
    assert not retries.is_due(now, converter_is_off=False)
    assert [retries.is_due(time, converter_is_off=True) for time in (now, now + DELAYS_S[0])] == [False, is_retried]


def test_the_delay_starts_anew_if_the_converter_has_run_meanwhile():
    retries = Retries(allowed=3)
    assert not any(retries.is_due(now, converter_is_off=off) for now, off in [(0, True), (1, False), (60, True)])


@pytest.mark.parametrize(
    ("latch", "chip", "blinks"), [("true", "x", True), ("true", None, False), ("false", "x", False)]
)
async def test_with_no_known_fault_only_a_named_chip_that_may_hide_a_latch_is_blinked(bench, latch, chip, blinks):
    await bench.start(single(sink, f"latch = {latch}", light_more="initial = 100"))
    await bench.restart("kill")
    await bench.call("Hardware.ClearFaults", chip=chip)
    await anyio.sleep(0.1)
    assert bench.levels() == ([1, 0, 1] if blinks else [1])


def test_the_hour_of_health_counts_from_the_last_latch_and_not_from_the_start():
    retries, late = Retries(allowed=1), 2 * RENEW_AFTER_S
    moments = [(0, False), (late, True), (late + 5, True), (late + 6, False), (late + 7, True), (late + 99, True)]
    assert [now for now, off in moments if retries.is_due(now, converter_is_off=off)] == [late + 5]


async def test_a_retry_is_logged_and_stays_used_through_a_kill_until_faults_are_cleared(bench):
    board = "engine.latch_retries = 1\nengine.fault_poll_ms = 500\n"
    await bench.start(board + single(mpq3364, pins("X"), light_more="initial = 50"))
    bench.chip().inject("over_current")

    async def logged_retries():
        with structlog.testing.capture_logs() as logs:
            await anyio.sleep(3.5)
        return [line["chip"] for line in logs if "latched off" in line["event"]]

    assert await logged_retries() == ["x"]
    await bench.restart("kill")
    assert await logged_retries() == []
    await bench.call("Hardware.ClearFaults")
    assert await logged_retries() == ["x"]
