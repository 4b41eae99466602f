"""What systemd is told while the daemon runs."""

import anyio
import pytest
from pytest import approx

from ledd.engine import service_status
from tests.support.boards import single, sink


@pytest.fixture
def told(bench, monkeypatch):
    """A list of (time, fields)."""
    notes = []
    monkeypatch.setattr(service_status.systemd, "notify", lambda **fields: notes.append((bench.now, fields)))
    return notes


async def test_the_status_is_sent_on_news_only_and_at_most_once_a_second(bench, told):
    await bench.start(single(sink, light_more="initial = 100"))
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(service_status.report_status, bench.engine)
        await anyio.sleep(1.2)
        await bench.set("x", 90)
        await anyio.sleep(1.3)
        for channel, seconds in ((1, 0.3), (2, 3)):
            bench.chip().inject("open", channel)
            await anyio.sleep(seconds)
        tasks.cancel_scope.cancel()
    assert told == [
        (approx(0, abs=0.1), {"STATUS": "Chips: 1 ok. Active faults: 0."}),
        (approx(2.6, abs=0.1), {"STATUS": "Chips: 1 degraded. Active faults: 1."}),
        (approx(3.6, abs=0.1), {"STATUS": "Chips: 1 degraded. Active faults: 2."}),
    ]


async def test_the_watchdog_gets_the_only_value_that_systemd_takes(bench, told):
    await bench.start(single(sink))
    with anyio.move_on_after(0.1):
        await service_status.feed_watchdog(bench.engine, 8)
    assert [fields for _, fields in told] == [{"WATCHDOG": 1}]
