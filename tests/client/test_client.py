"""The Python clients, and their types against the interfaces."""

import inspect
import re
from contextlib import aclosing
from pathlib import Path

import pytest

from ledd.client import AsyncClient, Client, VarlinkError, types

ROOT = Path(__file__).parents[2]
INTERFACES = "".join(path.read_text() for path in (ROOT / "ledd/api").glob("io.ledd.[DLH]*.varlink"))


def test_the_two_clients_take_the_same_arguments():
    for name, method in vars(Client).items():
        if not name.startswith("_"):
            blocking, other = (inspect.signature(each).parameters for each in (method, getattr(AsyncClient, name)))
            assert [(it.name, it.kind, it.annotation) for it in blocking.values()] == [
                (it.name, it.kind, it.annotation) for it in other.values()
            ]


@pytest.mark.parametrize("client", [Client, AsyncClient])
def test_every_method_has_a_call(client):
    source = inspect.getsource(client)
    assert [name for name in re.findall(r"^method (\w+)", INTERFACES, re.MULTILINE) if f'.{name}"' not in source] == []


def test_the_types_have_the_fields_of_the_interfaces():
    for name, body in re.findall(r"^type (\w+) (\(.*?\))\n\n", INTERFACES, re.MULTILINE | re.DOTALL):
        if fields := re.findall(r"(\w+):", body):
            assert set(getattr(types, name).__annotations__) == set(fields), name


async def test_the_async_client(bench):
    await bench.start((ROOT / "config/demo.toml").read_text())
    async with await AsyncClient.connect(bench.socket) as client:
        await client.apply_scene("night", wait=True)
        await client.set("door", 100, color="#00ff00")
        await client.step("door", -50)
        await client.set_calibration({("zones9", 2): 0.5})
        await client.set_frame("warning", range(4))
        await client.release(await client.hold("door", 0))
        await client.clear_faults()
        assert (await client.self_test())["passed"]
        assert bench.chip("zones9").light[:3] == pytest.approx([0, 0.092, 0], abs=1e-3)
        with pytest.raises(VarlinkError, match="NoSuchLight"):
            await client.set("nothing", 1)
        status, listing = await client.status(), await client.listing()
        replies = [(status, types.Status), (listing, types.Listing), (listing["lights"][0], types.Light)]
        replies += [
            (status[key][0], kind)
            for key, kind in [("chips", types.Chip), ("sensors", types.Sensor), ("supplies", types.Supply)]
        ]
        assert [set(reply) for reply, _ in replies] == [set(kind.__annotations__) for _, kind in replies]
        async with aclosing(client.watch_lights()) as watch:
            assert await anext(watch) == listing["lights"]
        with pytest.raises(ConnectionError):
            await client.faults()
