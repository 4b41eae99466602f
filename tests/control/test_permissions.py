"""Every method's permission, and what one user may take."""

import re
from importlib import resources
from types import SimpleNamespace

import anyio
import pytest

from ledd.control import hold_owners
from ledd.varlink import server_connection
from ledd.varlink.peer import Peer
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, sink

ADMIN = 5002
BOARD = (
    f"control.admin_group = {ADMIN}\n"
    + bus()
    + sink("x")
    + light("media", "x:1")
    + light("lamp", "x:2", more="allowed_groups = []")
    + '[sensors.cabin]\nkind = "light"\npath = "/sys/lux"\n'
)
FOR_ANYONE = [
    "Hardware.GetStatus",
    "Hardware.GetFaults",
    "Hardware.GetCalibration",
    "Hardware.Watch",
    "Hardware.GetReport",
]
FOR_ADMINS = {
    "Hardware.Sleep": {},
    "Hardware.Wake": {},
    "Hardware.ClearFaults": {},
    "Hardware.SelfTest": {},
    "Hardware.ShowChannel": {"chip": "x", "channel": 2, "percent": 100, "timeout_ms": 1000},
    "Hardware.EndShow": {},
    "Hardware.SetCalibration": {"gains": [{"chip": "x", "channel": 1, "gain": 0.5}]},
    "Hardware.ResetCalibration": {},
    "Daemon.Reload": {},
    "Hardware.GetRegisters": {"chip": "x"},
    "Simulator.Inject": {"chip": "x", "channel": 1, "kind": "open"},
    "Simulator.Remove": {"chip": "x", "channel": 1, "kind": "open"},
    "Simulator.BrownOut": {"chip": "x"},
    "Simulator.Unplug": {"chip": "x"},
    "Simulator.Plug": {"chip": "x"},
    "Simulator.SetSensor": {"sensor": "cabin", "value": 5},
}


@pytest.fixture
async def app(bench, monkeypatch):
    await bench.start(BOARD)

    async def connect(uid, *gids):
        monkeypatch.setattr(server_connection, "peer_of", lambda _: Peer(1, uid, frozenset(gids)))
        client = await bench.connect()
        await client.call("io.ledd.Lights.List")
        return lambda method, **parameters: client.call(f"io.ledd.{method}", **parameters)

    return connect


def test_every_hardware_and_simulator_method_is_listed_here():
    methods = {
        f"{interface}.{name}"
        for interface in ("Daemon", "Hardware", "Simulator")
        for name in re.findall(
            r"^method (\w+)", (resources.files("ledd.api") / f"io.ledd.{interface}.varlink").read_text(), re.MULTILINE
        )
    }
    assert methods == {*FOR_ANYONE, *FOR_ADMINS, "Hardware.ReportSensor"}  # each sensor has its own groups


@pytest.mark.parametrize("method", FOR_ADMINS)
async def test_an_admins_method_is_refused_to_others_before_it_changes_an_led(bench, app, method):
    user, admin = await app(4001), await app(4002, ADMIN)
    await admin("Hardware.ShowChannel", chip="x", channel=1, percent=50, timeout_ms=5000)
    since = bench.now + 1e-9
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        await user(method, **FOR_ADMINS[method])
    await anyio.sleep(0.1)
    assert bench.changes(since) == []
    await admin(method, **FOR_ADMINS[method])


async def test_anyone_may_read(app):
    user = await app(4001)
    assert all([await user(method) for method in FOR_ANYONE])


async def test_an_empty_list_of_groups_leaves_a_light_to_admins(bench, app):
    user, admin = await app(4001, 5001), await app(4002, ADMIN)
    await user("Lights.Set", light="media", brightness=100, wait=True)
    with pytest.raises(VarlinkError, match="PermissionDenied"):
        await user("Lights.Set", light="lamp", brightness=100, wait=True)
    assert bench.chip().light[:2] == [1, 0]
    await admin("Lights.Set", light="lamp", brightness=100, wait=True)
    assert bench.chip().light[:2] == [1, 1]


@pytest.mark.parametrize("ending", ["release", "timeout"])
async def test_a_users_holds_are_limited_over_all_connections_until_one_ends(bench, app, monkeypatch, ending):
    def hold(by, brightness, timeout_ms=60_000):
        return by("Lights.Hold", light="media", priority=brightness, brightness=brightness, timeout_ms=timeout_ms)

    monkeypatch.setattr(hold_owners, "MAX_HOLDS_PER_USER", 2)
    first, second, other_user = await app(4001), await app(4001), await app(4002)
    short = await hold(first, 10, timeout_ms=500)
    await hold(second, 20)
    with pytest.raises(VarlinkError, match="holds_per_user"):
        await hold(second, 100)
    await hold(other_user, 30)
    await (first("Lights.Release", **short) if ending == "release" else anyio.sleep(0.6))
    await hold(second, 40)
    with pytest.raises(VarlinkError, match="holds_per_user"):
        await hold(first, 100)
    await anyio.sleep(0.01)
    assert bench.chip().brightest_ever == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("setting", "is_noticed"), [("", False), ("control.admin_group = 0", False), ('control.admin_group = "typo"', True)]
)
async def test_a_missing_admin_group_is_a_notice_only_if_the_board_file_names_it(bench, setting, is_noticed):
    await bench.start(f"{setting}\n" + bus() + sink("x") + light("x"))
    assert ("does not exist" in await bench.notices()) == is_noticed


async def test_root_is_an_admin_of_a_daemon_that_runs_as_another_user(bench, app, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("ledd.control.access.os", SimpleNamespace(geteuid=lambda: 4000))
        await bench.restart("stop")
    assert await (await app(0))("Hardware.Wake") == {}
