"""Faults and a lost socket, against a scripted control socket: a real daemon cannot be asked for either."""

import json
import tempfile
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import anyio
import pytest
from anyio.streams.buffered import BufferedByteReceiveStream
from asyncua import Client, ua

from ledd.control.wire import encode
from ledd.opcua.settings import OpcUaSettings
from ledd.opcua.supervisor import supervise


def chip(name, channels, health="ok"):
    return {"name": name, "model": "mp3372", "health": health, "channels": channels, "output": [0] * channels}


def fault(name, channel, kind, active=True):
    return {"chip": name, "channel": channel, "kind": kind, "active": active}


@asynccontextmanager
async def control_socket(path, brightness):
    """Yields a function that sends the next reply of the hardware's watch."""
    lights = {"lights": [{"name": "zones", "on": True, "brightness": brightness, "actual": brightness}]}
    send, changes = anyio.create_memory_object_stream(10)
    send.send_nowait({"chips": [chip("zones0", 3), chip("boost", 1)], "faults": []})

    async def answer(stream):
        calls = BufferedByteReceiveStream(stream)
        async with stream:
            with suppress(anyio.IncompleteRead, anyio.BrokenResourceError):
                while call := json.loads(await calls.receive_until(b"\0", 4096)):
                    if call["method"] == "io.ledd.Hardware.Watch":
                        async for change in changes:
                            await stream.send(encode({"parameters": change, "continues": True}))
                    elif call["method"] == "io.ledd.Lights.Set":
                        await stream.send(encode({"error": "org.varlink.service.InvalidParameter"}))
                    else:
                        await stream.send(encode({"parameters": lights, "continues": "more" in call}))

    async with send, changes, await anyio.create_unix_listener(path) as listener, anyio.create_task_group() as tasks:
        tasks.start_soon(listener.serve, answer)
        yield lambda chips, faults: send.send_nowait({"chips": chips, "faults": faults})
        tasks.cancel_scope.cancel()


async def reaches(client, name, value, status="Good"):
    with anyio.fail_after(30):
        while True:
            data = await client.get_node(f"ns=2;s={name}").read_data_value(raise_on_bad_status=False)
            if (data.Value.Value, data.StatusCode.name) == (value, status):
                return
            await anyio.sleep(0.02)


async def connect(endpoint):
    with anyio.fail_after(90):
        while True:
            with suppress(ConnectionRefusedError):
                await (client := Client(endpoint, timeout=30)).connect()
                return client
            await anyio.sleep(0.1)


@pytest.fixture
def folder():
    with tempfile.TemporaryDirectory(prefix="ledd") as name:
        yield Path(name)


async def test_nodes_follow_faults_and_catch_up_after_a_lost_socket(folder, free_port):
    path, endpoint = folder / "ledd.sock", f"opc.tcp://127.0.0.1:{free_port}/ledd"
    settings = OpcUaSettings(endpoint=endpoint, allow_insecure=True, anonymous="operator", pki_dir=folder)
    async with anyio.create_task_group() as tasks:
        async with control_socket(path, brightness=20) as report:
            tasks.start_soon(supervise, settings, path, "text", "info")
            client = await connect(endpoint)
            brightness = client.get_node("ns=2;s=Lights.zones.Brightness")
            assert await brightness.read_value() == 20
            with pytest.raises(ua.uaerrors.BadOutOfRange):  # the daemon has the last word
                await brightness.write_value(50.0)

            report([chip("zones0", 3, "degraded")], [fault("zones0", 2, "open"), fault("zones0", 3, "short")])
            report([], [fault("boost", None, "open")])
            await reaches(client, "Chips.zones0.DeviceHealth", 3)
            await reaches(client, "Chips.zones0.Open", [False, True, False])
            await reaches(client, "Chips.zones0.Short", [False, False, True])
            await reaches(client, "Chips.boost.Open", [True])
            report([chip("boost", 1, "offline")], [fault("zones0", 2, "open", active=False)])
            await reaches(client, "Chips.boost.DeviceHealth", 1)
            await reaches(client, "Chips.zones0.Open", [False] * 3)
            await reaches(client, "Chips.zones0.Short", [False, False, True])

        await reaches(client, "Lights.zones.Brightness", 20, "UncertainNoCommunicationLastUsableValue")
        with pytest.raises(ua.uaerrors.BadNoCommunication):
            await brightness.write_value(50.0)

        async with control_socket(path, brightness=30):
            await reaches(client, "Lights.zones.Brightness", 30)
            await reaches(client, "Chips.zones0.Short", [False] * 3)
            await client.disconnect()
            tasks.cancel_scope.cancel()
