"""What the log says of faults."""

import contextlib

import anyio
import pytest

from ledd.chips.evidence import Kind
from ledd.engine import fault_log
from ledd.engine.faults import Fault
from tests.support.boards import single, sink
from tests.support.virtual_time import VirtualClock

LIT = single(sink, light_more="initial = 100")


@pytest.fixture
def lines(monkeypatch):
    class Log(list):
        def warning(self, event, **facts):
            self.append((event, facts))

        info = warning

    monkeypatch.setattr(fault_log, "log", Log())
    return fault_log.log


@contextlib.asynccontextmanager
async def running_log():
    """Yields a function that tells the log of a chip that has gone offline or come back."""
    log, faults = fault_log.FaultLog(VirtualClock()), {}

    def note(chip, *, active=True):
        fault = faults.setdefault(chip, Fault(chip, None, Kind.OFFLINE, active, 1, 0, 0))
        fault.active = active
        log.note(fault)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(log.run)
        await anyio.sleep(0.1)
        yield note
        tasks.cancel_scope.cancel()


def places(lines):
    return [facts.get("at") or facts["chip"] for _, facts in lines]


async def test_faults_that_come_together_share_a_line(bench, lines):
    await bench.start(LIT)
    for channel in (1, 2, 3, 7):
        bench.chip().inject("open", channel)
    await anyio.sleep(0.5)
    bench.chip().remove("open", 7)
    await anyio.sleep(0.5)
    assert lines == [
        ("fault raised", {"at": "x:1-3 x:7", "kind": "open", "faults": 4}),
        ("fault healed", {"chip": "x", "channel": 7, "kind": "open", "count": 1}),
    ]


async def test_a_repeating_fault_is_paced_and_its_last_state_is_logged_in_the_end(bench, lines):
    await bench.start("engine.fault_poll_ms = 1000\n" + LIT)
    for _ in range(5):
        bench.chip().inject("open", 1)
        await anyio.sleep(2)
        bench.chip().remove("open", 1)
        await anyio.sleep(5)
    assert [event for event, _ in lines] == ["fault raised", "fault healed"] * 3
    bench.chip().inject("open", 1)
    await anyio.sleep(100)
    assert lines[6:] == [("fault raised", {"chip": "x", "channel": 1, "kind": "open", "count": 6})]


async def test_the_first_news_is_logged_at_once_what_follows_it_together_and_the_last_at_the_stop(lines):
    async with running_log() as note:
        for chip in "abc":
            note(chip)
            await anyio.sleep(0.01)
            assert places(lines) == ["a"]
        await anyio.sleep(0.3)
        assert places(lines) == ["a", "b c"]
        note("d")
    assert places(lines) == ["a", "b c", "d"]


async def test_a_fault_that_heals_before_it_is_logged_has_both_its_lines(lines):
    async with running_log() as note:
        note("a")
        note("a", active=False)
    assert [event for event, _ in lines] == ["fault raised", "fault healed"]


async def test_each_paced_fault_gets_its_line_a_minute_after_its_own_burst(lines):
    async with running_log() as note:
        for chip in "ab":
            for count in range(7):
                note(chip, active=count % 2 == 0)
                await anyio.sleep(0.01)
            await anyio.sleep(20)
        lines.clear()
        await anyio.sleep(21)
        assert places(lines) == ["a"]
