"""The Varlink protocol."""

import json
import math
import socket

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError, encode
from tests.support.boards import bus, light, single, sink

SET = "io.ledd.Lights.Set"


async def exchange(bench, data):
    """Sends bytes, stops sending as a shell pipe does, and returns every reply."""
    async with await anyio.connect_unix(bench.socket) as stream:
        await stream.send(data)
        await stream.send_eof()
        received = b"".join([chunk async for chunk in stream])
    return [json.loads(reply) for reply in received.split(b"\0")[:-1]]


@pytest.mark.parametrize(
    ("method", "parameters", "field"),
    [
        *(
            ("Set", {"brightness": bad}, "brightness")
            for bad in ("40", True, math.nan, math.inf, -1, 100.1, [], 10**400)
        ),
        *(("Set", {"brightness": 5, "fade_ms": bad}, "fade_ms") for bad in (-1, 1.5, "1", True, 10**12)),
        ("Set", {"on": 1}, "on"),
        ("Set", {"brightness": 5, "wait": "yes"}, "wait"),
        ("Set", {"brightnes": 5}, "brightnes"),
        ("Set", {"brightness": 5, "light": 7}, "light"),
        ("Set", {"brightness": 5, "light": None}, "light"),
        *(("SetFrame", {"values": [50] * 15 + [bad]}, "values") for bad in ("1", True, None, math.nan, 101, -1)),
        ("SetFrame", {"values": [50] * 15}, "values"),
        ("SetFrame", {}, "values"),
    ],
)
async def test_a_bad_parameter_is_named_and_changes_nothing(bench, method, parameters, field):
    await bench.start(single(sink, light_more="initial = 20"))
    since = bench.now + 1e-6
    with pytest.raises(VarlinkError) as refusal:
        await bench.call(f"Lights.{method}", **{"light": "x", **parameters})
    assert (refusal.value.error, refusal.value.parameters) == (
        "org.varlink.service.InvalidParameter",
        {"parameter": field},
    )
    await anyio.sleep(0.1)
    assert not bench.changes(since)


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ({"method": SET, "parameters": {"light": "y"}}, "io.ledd.Lights.NoSuchLight"),
        ({"method": SET, "parameters": []}, "org.varlink.service.InvalidParameter"),
        ({"method": "io.ledd.Lights.Explode"}, "org.varlink.service.MethodNotFound"),
        ({"method": "io.ledd.Nothing.Set"}, "org.varlink.service.InterfaceNotFound"),
    ],
)
async def test_an_error_leaves_the_connection_usable(bench, message, error):
    await bench.start(single(sink))
    first, second = await exchange(bench, encode(message) + encode({"method": "io.ledd.Lights.List"}))
    assert first["error"] == error
    assert second["parameters"]["lights"][0]["name"] == "x"


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"{'method': 'x'}", "message must be JSON in UTF-8"),
        (b"[]", "method must be a string in a JSON object"),
        (b'{"method": "x", "more": 1}', "more must be true or false"),
    ],
)
async def test_what_is_no_call_gets_the_reason_and_ends_the_connection(bench, message, reason):
    await bench.start(single(sink))
    [reply] = await exchange(bench, message + b"\0" + encode({"method": "io.ledd.Lights.List"}))
    assert reply["parameters"] == {"parameter": reason.split()[0], "reason": reason}


async def test_replies_come_in_order_and_oneway_calls_get_none(bench):
    await bench.start(single(sink))
    calls = [
        {"method": SET, "parameters": {"light": "x", "brightness": 30, "on": None, "fade_ms": 200, "wait": True}},
        {"method": SET, "parameters": {"light": "nowhere"}, "oneway": True},
        {"method": "io.ledd.Lights.List", "parameters": None},
    ]
    faded, listed = await exchange(bench, b"".join(map(encode, calls)))
    assert faded == {"parameters": {}}
    assert listed["parameters"]["lights"][0]["actual"] == 30


async def test_calls_sent_just_before_closing_are_carried_out(bench):
    await bench.start(single(sink))
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(bench.socket))
        for brightness, fade_ms in ((90, 60_000), (70, 0)):
            parameters = {"light": "x", "brightness": brightness, "fade_ms": fade_ms, "wait": True}
            client.sendall(encode({"method": SET, "parameters": parameters}))
    await anyio.sleep(0.1)
    assert bench.chip().light[0] == approx(0.7, abs=3e-4)


async def test_watching_lights_gives_all_and_then_those_that_change(bench):
    await bench.start(bus() + sink() + light("one", "a:1") + light("two", "a:2"))
    replies = await bench.watch("Lights.Watch")
    await bench.set("two", 80, fade_ms=1000)
    await anyio.sleep(5)
    first, *later = [reply["lights"] for _, reply in replies]
    assert [each["name"] for each in first] == ["one", "two"]
    actuals = [each["actual"] for [each] in later if each["name"] == "two"]
    assert 9 <= len(actuals) == len(later) <= 13
    assert actuals == sorted(actuals)
    assert actuals[-1] == 80


async def test_watching_hardware_gives_faults_and_outputs_only_when_live(bench):
    await bench.start(single(sink))
    quiet, live = await bench.watch("Hardware.Watch"), await bench.watch("Hardware.Watch", live=True)
    await bench.set("x", 100)
    await anyio.sleep(0.5)
    bench.chip().inject("open", 3)
    await anyio.sleep(2)
    _, raised = [reply for _, reply in quiet]
    assert [(each["channel"], each["kind"], each["active"]) for each in raised["faults"]] == [(3, "open", True)]
    assert [each["health"] for each in raised["chips"]] == ["degraded"]
    assert live[1][1]["chips"][0]["output"] == [100] * 16
