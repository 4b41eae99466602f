"""A server that outlives its daemon."""

import signal

import pytest
from asyncua import ua

from tests.opcua.probes import STALE, Inbox, call, node, reaches, read, refresh, until, watch_alarms
from tests.opcua.unit import DEMO

RAISED, HEALED = (True, False, True), (False, False, True)

OTHER_BOARD = """
[buses.main]
device = "/dev/i2c-1"
clock_hz = 400_000

[chips.centre]
model = "mpq3326a"
bus = "main"
address = 0x30
r_iset_kohm = 24

[lights.centre]
channels = ["centre:1-3"]
color_order = "rgb"

[lights.new]
channels = ["centre:4"]
"""


pytestmark = pytest.mark.unit("restarted")


@pytest.fixture
async def client(client):
    await reaches(client, "Controller.Connected", True)
    return client


async def subscribe(client, name):
    inbox = Inbox()
    subscription = await client.create_subscription(50, inbox)
    await subscription.subscribe_data_change(node(client, name), queuesize=10, sampling_interval=0)
    return inbox


async def test_a_subscription_carries_on_after_a_restart(unit, client):
    brightness = node(client, "Lights.zones.Brightness")
    await brightness.write_value(20.0)
    inbox = await subscribe(client, "Lights.zones.Brightness")
    unit.stop_daemon()
    await reaches(client, "Controller.Connected", False)
    assert await client.get_node(ua.ObjectIds.Server_ServiceLevel).read_value() == 1
    assert await read(client, "Buses.main.ClockHz") == (400_000, STALE)
    assert await read(client, "Chips.zones0.DeviceHealth") == (0, STALE)
    with pytest.raises(ua.uaerrors.BadNoCommunication):
        await brightness.write_value(50.0)
    assert await call(client, "Controller.RunSelfTest") == ["BadNoCommunication"]

    unit.start_daemon()
    await reaches(client, "Controller.Connected", True)
    assert await client.get_node(ua.ObjectIds.Server_ServiceLevel).read_value() == 255
    unit.call("Lights.Set", light="zones", brightness=30)
    await until(lambda: len(inbox.values) >= 4)
    assert inbox.values == [(20, "Good"), (20, STALE), (20, "Good"), (30, "Good")]


async def test_a_daemon_that_hangs_is_unreachable(unit, client):
    unit.daemon.send_signal(signal.SIGSTOP)
    try:
        await reaches(client, "Lights.zones.On", True, STALE)
    finally:
        unit.daemon.send_signal(signal.SIGCONT)
    await reaches(client, "Lights.zones.On", True)


async def test_faults_that_came_and_went_unseen_are_still_alarms(unit, client):
    def history():
        return {fault["chip"]: fault for fault in unit.call("Hardware.GetFaults")["faults"] if not fault["active"]}

    inbox = await watch_alarms(client)
    unit.call("Simulator.BrownOut", chip="zones1")
    await until(lambda: inbox.states("Chips.zones1.Alarms.reset") == [RAISED, HEALED])
    unit.stop_daemon()
    await reaches(client, "Controller.Connected", False)
    unit.server.send_signal(signal.SIGSTOP)
    try:
        unit.start_daemon()
        unit.call("Lights.Set", light="zones", brightness=40, wait=True)
        for chip in ("zones1", "zones2"):
            unit.call("Simulator.BrownOut", chip=chip)
        await until(lambda: "zones2" in history() and history().get("zones1", {}).get("count") == 2)
    finally:
        unit.server.send_signal(signal.SIGCONT)
    await until(lambda: inbox.states("Chips.zones1.Alarms.reset") == [RAISED, HEALED] * 2)
    await until(lambda: inbox.states("Chips.zones2.Alarms.reset") == [RAISED, HEALED])


async def test_a_standing_fault_is_not_raised_again_by_a_restart(unit, client):
    inbox, name = await watch_alarms(client), "Chips.zones4.Alarms.open.1"
    unit.call("Lights.Set", light="zones", brightness=50, wait=True)
    unit.call("Simulator.Inject", chip="zones4", channel=1, kind="open")
    await until(lambda: inbox.states(name))
    unit.call("Lights.Set", light="zones", brightness=0, wait=True)  # in the dark, nothing shows that it is gone
    unit.stop_daemon()
    await reaches(client, "Controller.Connected", False)
    unit.start_daemon()
    await reaches(client, "Controller.Connected", True)
    first = next(event for event in inbox.events if event.NodeId.Identifier == name)
    assert name in await refresh(client, inbox)
    assert first.EventId in [event.EventId for event in inbox.events]


async def test_the_nodes_follow_another_board_file_and_back(unit, client):
    alarms = await watch_alarms(client)
    unit.call("Simulator.Unplug", chip="zones5")
    await until(lambda: alarms.states("Chips.zones5.Alarms.offline"))
    await node(client, "Lights.zones.Brightness").write_value(20.0)
    gone, changed = await subscribe(client, "Lights.zones.On"), await subscribe(client, "Chips.centre.Open")
    unit.stop_daemon()
    unit.write_board(OTHER_BOARD)
    unit.start_daemon()
    await until(lambda: gone.values[-1:] == [(None, "BadNodeIdUnknown")])
    await until(lambda: changed.values[-1:] == [([False] * 16, "Good")])
    await until(lambda: alarms.states("Chips.zones5.Alarms.offline") == [RAISED, HEALED])
    lights = await node(client, "Lights").get_children()
    assert sorted(light.nodeid.Identifier for light in lights) == ["Lights.centre", "Lights.new"]
    assert await node(client, "Sensors").get_children() == []
    assert (await node(client, "Chips.centre.Model").read_value()).Text == "MPQ3326A"
    await node(client, "Lights.centre.Color").write_value("#102030")
    with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
        await node(client, "Lights.zones.On").write_value(False)
    with pytest.raises(ua.uaerrors.BadNodeIdUnknown):
        await node(client, "Lights.zones.Brightness.EURange").read_value()
    assert await call(client, "Lights.zones.ClearFrame") == ["BadNodeIdUnknown"]

    unit.stop_daemon()
    unit.write_board(DEMO)
    unit.start_daemon()
    await until(lambda: gone.values[-1:] == [(True, "Good")])
    await until(lambda: changed.values[-1:] == [([False], "Good")])
    assert len(await node(client, "Lights").get_children()) == 7
    assert await read(client, "Lights.centre.Color") == (None, "BadNodeIdUnknown")
