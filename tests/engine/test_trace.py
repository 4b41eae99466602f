"""What a traced bus logs, and that it is otherwise the same bus."""

import errno

import pytest
import structlog

from ledd.daemon.shift import StartError
from ledd.ports import InUseError
from tests.support.boards import mp3372, single, sink, wall

TRACE = "engine.trace = true\n"


def transfers(logs):
    return [line for line in logs if line["event"].startswith("i2c")]


async def test_no_transfer_is_logged_unless_asked_for(bench):
    with structlog.testing.capture_logs() as logs:
        await bench.start(single(sink))
    assert transfers(logs) == []


async def test_a_shared_transfer_is_one_line_with_each_chips_bytes(bench):
    await bench.start(TRACE + wall(2))
    await bench.set("wall", 100)
    with structlog.testing.capture_logs() as logs:
        await bench.call("Lights.SetFrame", light="wall", values=([100 * 0x80F / 4095] + [100] * 15) * 2, wait=True)
    assert [(it["address"], it["data"]) for it in transfers(logs)] == [("0x30", "80; to 0x31 at 0x0c: 80")]
    assert bench.chip("m1").light[0] == pytest.approx(0x80F / 4095)


async def test_words_are_logged_as_they_went_over_the_wire(bench):
    with structlog.testing.capture_logs() as logs:
        await bench.start(TRACE + single(mp3372, light_more="initial = 50"))
    on_the_wire = [(f"i2c {it.kind}", f"0x{it.data[::-1].hex()}") for it in bench.bus().transfers]
    assert [(it["event"], it["data"]) for it in transfers(logs)] == on_the_wire
    assert bench.chip().light[0] == pytest.approx(0.5, abs=0.001)


async def test_a_failed_transfer_is_logged_with_its_reason(bench):
    await bench.start(TRACE + single(sink))
    bench.bus().fail_every = bench.bus().transfer_count + 1
    with structlog.testing.capture_logs() as logs:
        await bench.set("x", 50)
    assert ["Remote I/O error" in it.get("error", "") for it in transfers(logs)] == [True, False]


async def test_a_traced_bus_is_closed_at_the_stop_and_refused_if_another_daemon_has_it(bench):
    def refuse(_):
        raise InUseError(errno.EBUSY, "another ledd has it")

    await bench.start(TRACE + single(sink))
    closed = []
    bench.bus().close = lambda: closed.append(True)
    await bench.stop()
    assert closed
    bench.bus().claim = refuse
    with pytest.raises(StartError, match="another ledd has it"):
        async with bench.running():
            pass
