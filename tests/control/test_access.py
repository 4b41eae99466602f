"""Who may do what."""

import os
import socket
import stat

import anyio
import pytest

from ledd.varlink import server_connection
from ledd.varlink.peer import Peer, peer_of
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, sink

CLUSTER, ADMIN = 5001, 5002
BOARD = (
    f"control.admin_group = {ADMIN}\n"
    + bus()
    + sink("x")
    + light("media", "x:1")
    + light("lamp", "x:2", more=f'allowed_groups = [{CLUSTER}, "no-such-group"]')
    + '[groups]\nall = ["media", "lamp"]\n[scenes.dark]\nmedia = { brightness = 9 }\nlamp = { on = false }\n'
)


@pytest.fixture
async def app(bench, monkeypatch):
    await bench.start(BOARD)

    async def connect(uid, *gids):
        monkeypatch.setattr(server_connection, "peer_of", lambda _: Peer(1, uid, frozenset(gids)))
        client = await bench.connect()
        await client.call("io.ledd.Lights.List")
        return lambda method, **parameters: client.call(f"io.ledd.{method}", **parameters)

    await bench.set("lamp", 100)
    return connect


def test_credentials_come_from_the_kernel():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        assert peer_of(ours) == Peer(os.getpid(), os.geteuid(), frozenset([os.getegid(), *os.getgroups()]))


async def test_the_socket_is_for_its_group_and_a_missing_group_is_reported(bench, app):
    assert stat.S_IMODE(bench.socket.stat().st_mode) == 0o660
    assert "no-such-group" in await bench.notices()


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("Lights.Set", {"light": "lamp", "on": False}),
        ("Lights.Set", {"light": "all", "brightness": 9}),
        ("Lights.Step", {"light": "lamp", "by": -50}),
        ("Lights.SetFrame", {"light": "lamp", "values": [0]}),
        ("Lights.Hold", {"light": "lamp", "priority": 100, "brightness": 0}),
        ("Lights.ApplyScene", {"scene": "dark"}),
    ],
)
async def test_a_media_app_cannot_touch_a_warning_lamp(bench, app, method, parameters):
    media, cluster, since = await app(4001), await app(4002, CLUSTER), bench.now + 1e-9
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        await media(method, **parameters)
    await anyio.sleep(0.1)
    assert bench.changes(since) == []
    await cluster(method, **parameters)
    await anyio.sleep(0.1)
    assert bench.chip().light[1] < 1


async def test_only_its_owner_or_an_admin_releases_a_hold(app):
    hold = await (await app(4002))("Lights.Hold", light="media", priority=1, brightness=5)
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        await (await app(4001))("Lights.Release", **hold)
    assert await (await app(4003, ADMIN))("Lights.Release", **hold) == {}


@pytest.mark.parametrize(
    ("method", "parameters"),
    [
        ("Hardware.SelfTest", {}),
        ("Hardware.Sleep", {}),
        ("Hardware.Wake", {}),
        ("Hardware.ClearFaults", {}),
        ("Hardware.SetCalibration", {"gains": []}),
        ("Simulator.BrownOut", {"chip": "x"}),
    ],
)
async def test_changing_the_hardware_takes_an_admin(app, method, parameters):
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        await (await app(4002, CLUSTER))(method, **parameters)
    for credentials in ([0], [os.geteuid()], [4003, ADMIN]):
        await (await app(*credentials))(method, **parameters)
