"""What the log says of faults."""

import anyio
import pytest

from ledd.engine import fault_log
from tests.support.boards import single, sink

LIT = single(sink, light_more="initial = 100")


@pytest.fixture
def lines(monkeypatch):
    class Log(list):
        def warning(self, event, **facts):
            self.append((event, facts))

        info = warning

    monkeypatch.setattr(fault_log, "log", Log())
    return fault_log.log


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
