"""No client ends the daemon, stalls a fade or starves another."""

import contextlib
import json
import socket

import anyio
import pytest
from pytest import approx

from ledd.cli.status import describe_holder
from ledd.host import log
from ledd.lights.fade import Timing
from ledd.varlink.wire import VarlinkError, encode, encode_call
from tests.support.boards import single, sink, wall

STATUS = encode({"method": "io.ledd.Hardware.GetStatus"})


@pytest.fixture
def raw(bench):
    with contextlib.ExitStack() as stack:

        def connect(data):
            client = stack.enter_context(socket.socket(socket.AF_UNIX))
            client.connect(str(bench.socket))
            client.setblocking(False)
            client.send(data)
            return client

        yield connect


def drain(client):
    received = b""
    with contextlib.suppress(BlockingIOError, ConnectionResetError):
        while chunk := client.recv(1 << 20):
            received += chunk
    return received


@pytest.mark.parametrize(
    "data",
    [
        b"\xff\xfe\0",
        b"GET / HTTP/1.1\r\n\r\n",
        b'{"method": "io.ledd.Lights.Se',
        b"[" * 100_000 + b"\0",
        b'{"method": 5}\0',
        b"\0" * 10_000,
        STATUS * 4000,  # and it never reads
        encode_call("io.ledd.Lights.Watch", {}, more=True),
    ],
    ids=lambda data: repr(data[:24]),
)
@pytest.mark.parametrize("vanishes", [False, True])
async def test_a_fade_goes_on(bench, raw, data, vanishes):
    await bench.start(single(sink))
    await bench.set("x", 100, fade_ms=1000, wait=False)
    client = raw(data)
    await anyio.sleep(0.3)
    if vanishes:
        client.close()
    await anyio.sleep(0.71)
    assert (len(bench.levels()), (await bench.light())["actual"]) == (approx(100, abs=1), 100)


async def test_a_client_that_vanishes_mid_fade_leaves_it_running(bench, raw):
    await bench.start(single(sink))
    client = raw(encode_call("io.ledd.Lights.Set", {"light": "x", "brightness": 80, "fade_ms": 1000, "wait": True}))
    await anyio.sleep(0.3)
    client.close()
    await anyio.sleep(1)
    assert bench.chip().light[0] == approx(0.8)


async def test_floods_take_turns_with_each_other_and_with_frames(bench, raw, monkeypatch):
    await bench.start(single(sink))
    changed, loop = bench.engine.changed, bench.clock._loop

    def costly(lights, **options):  # each request takes a millisecond
        loop._jumping.now += 0.001
        changed(lights, **options)

    monkeypatch.setattr(bench.engine, "changed", costly)
    monkeypatch.setattr(bench.engine.ticker, "refresh", lambda *_, **__: None)  # leaves the fade to the frame task
    bench.engine.knobs[bench.engine.lights["x"]].set(Timing(bench.now, 2), brightness=100)
    type(bench.engine.ticker).refresh(bench.engine.ticker, bench.engine.lights.values())
    flood = encode({"method": "io.ledd.Lights.Set", "parameters": {"light": "x"}, "oneway": True}) * 40
    for _ in range(50):
        raw(flood)
    await anyio.sleep(0.5)
    asked = bench.now
    await bench.light()
    assert bench.now - asked < 0.06
    await anyio.sleep(1)
    assert len(bench.levels()) > 145


async def test_a_client_that_never_reads_is_dropped_with_its_holds(bench, raw):
    await bench.start(single(sink))
    raw(encode_call("io.ledd.Lights.Hold", {"light": "x", "priority": 1, "brightness": 50}) + STATUS * 4000)
    await anyio.sleep(31)
    assert bench.levels() == approx([0.5, 0], abs=3e-4)


async def test_a_slow_watcher_ends_up_with_every_fault(bench, raw):
    await bench.start(wall(10, more="initial = 50"))
    watcher = raw(encode_call("io.ledd.Hardware.Watch", {"live": True}, more=True))
    await bench.set("wall", 100, fade_ms=15_000, wait=False)  # fills the socket
    await anyio.sleep(14)
    for chip in bench.sim.chips.values():
        for channel in range(1, 17):
            chip.inject("open", channel)
    await anyio.sleep(0.3)
    for channel in range(1, 17):
        bench.chip("m0").remove("open", channel)
    received = b""
    for _ in range(10):
        await anyio.sleep(0.3)
        received += drain(watcher)
    replies = [json.loads(reply)["parameters"] for reply in received.split(b"\0")[:-1]]
    seen = {(it["chip"], it["channel"]): (it["active"], it["count"]) for reply in replies for it in reply["faults"]}
    assert seen == {(f"m{chip}", channel): (chip > 0, 1) for chip in range(10) for channel in range(1, 17)}
    assert len(replies) < 140  # it was behind


def test_text_from_outside_stays_text(capfd):
    hostile = "a\x1b[2J\n<0>forged\u202e"
    log.configure()
    try:
        log.log.warning(hostile, detail=hostile)
    finally:
        log.structlog.reset_defaults()
    holder = describe_holder(
        {"program": hostile, "pid": 1, "hold": 1, "priority": 1, "pattern": None, "mode": "replace", "animation": None}
    )
    log.writer.flush()
    line = capfd.readouterr().err.removesuffix("\n")
    assert "forged" in line
    assert (line + holder).isprintable()


async def test_half_a_surrogate_pair_gets_an_ordinary_error(bench):
    await bench.start(single(sink))
    with pytest.raises(VarlinkError, match="NoSuchLight"):
        await bench.set("\ud800", 50)
