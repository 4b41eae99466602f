"""The demo board's types, readings and methods."""

import json
import math

import anyio
import pytest
from asyncua import ua

from tests.opcua.probes import STALE, Inbox, call, descendants, node, reaches, read, uint, until
from tests.opcua.unit import ROOT

INVALID, RANGE, TYPE = "BadInvalidArgument", "BadOutOfRange", "BadTypeMismatch"
TYPES = ("Light", "Chip", "Controller", "Bus", "LightSensor", "TemperatureSensor", "Supply")


pytestmark = pytest.mark.unit("demo")


async def test_everything_is_described_and_every_double_has_a_range_and_a_unit(client):
    nodes = [it for it in await descendants(client.nodes.objects) if it.nodeid.NamespaceIndex == 2]
    assert len(nodes) > 400
    for each in nodes:
        assert (await each.read_description()).Text, each
        if await each.read_node_class() == ua.NodeClass.Variable:
            assert (await each.read_data_value()).SourceTimestamp, each
            if await each.read_data_type() == ua.NodeId(11):
                span = await (await each.get_child("0:EURange")).read_value()
                assert span.Low < span.High
                assert (await (await each.get_child("0:EngineeringUnits")).read_value()).UnitId
    assert (await node(client, "Sensors.board.Value.EngineeringUnits").read_value()).UnitId == 4408652
    assert await node(client, "Chips.zones0.Output").read_array_dimensions() == [16]


async def test_the_manual_lists_every_member_of_every_type(client):
    manual = (ROOT / "docs/opcua.md").read_text()
    for kind in TYPES:
        members = await node(client, f"{kind}Type").get_children()
        assert members
        for member in members:
            assert f"{(await member.read_browse_name()).Name}`" in manual, member
            assert await member.get_referenced_nodes(ua.ObjectIds.HasModellingRule)


async def test_readings_follow_the_daemon(unit, client):
    unit.call("Simulator.SetSensor", sensor="board", value=41)
    await reaches(client, "Sensors.board.Value", 41)
    unit.call("Simulator.SetSensor", sensor="board")
    await reaches(client, "Sensors.board.Value", None, "BadSensorFailure")
    unit.call("Simulator.SetSensor", sensor="board", value=25)
    await reaches(client, "Sensors.board.Value", 25)
    unit.call("Simulator.BrownOut", chip="zones8")  # no other test resets this chip
    await reaches(client, "Chips.zones8.Resets", 1)
    unit.call("Hardware.SetCalibration", gains=[{"chip": "centre", "channel": 1, "gain": 0.75}])
    await reaches(client, "Chips.centre.Gain", [0.75])
    assert await read(client, "Buses.main.ClockHz") == (400_000, "Good")
    assert await read(client, "Supplies.vled.MaxCurrentMa") == (6000, "Good")
    assert await read(client, "Chips.zones3.Location") == ("main:0x33", "Good")


async def test_colour_and_auto_exist_only_where_they_apply(client):
    await node(client, "Lights.door.Color").write_value("#00ff00")
    for wrong in ("greenish", "x" * 700_000, ua.Variant(None, ua.VariantType.String)):
        with pytest.raises(ua.uaerrors.BadOutOfRange):
            await node(client, "Lights.door.Color").write_value(wrong)
    assert await read(client, "Lights.door.Color") == ("#00ff00", "Good")
    assert await read(client, "Lights.zones.Color") == (None, "BadNodeIdUnknown")
    await node(client, "Lights.cluster.Brightness").write_value(5.0)
    assert await read(client, "Lights.cluster.Auto") == (False, "Good")
    await node(client, "Lights.cluster.Auto").write_value(True)
    assert await read(client, "Lights.cluster.Auto") == (True, "Good")


async def test_colour_is_the_one_that_was_set_while_a_hold_covers_it(unit, client):
    await node(client, "Lights.door.Color").write_value("#0000ff")
    hold = unit.call("Lights.Hold", light="door", priority=1, brightness=50, color="#ff0000", timeout_ms=60_000)
    try:
        await reaches(client, "Lights.door.Held", True)
        await node(client, "Lights.door.Color").write_value("#00ff00")
        assert await read(client, "Lights.door.Color") == ("#00ff00", "Good")
    finally:
        unit.call("Lights.Release", hold=hold["hold"])
    await reaches(client, "Lights.door.Color", "#00ff00")


async def test_a_frame_is_seen_and_ended(unit, client):
    unit.call("Lights.SetFrame", light="cluster", values=[50])
    await reaches(client, "Lights.cluster.HasFrame", True)
    assert await call(client, "Lights.cluster.ClearFrame") == ["Good"]
    assert await read(client, "Lights.cluster.HasFrame") == (False, "Good")


async def test_a_scene_is_called_or_written(client):
    assert sorted(await node(client, "Controller.Scenes").read_value()) == ["day", "night"]
    assert await call(client, "Controller.ApplyScene", "day", uint(0)) == ["Good"]
    assert await node(client, "Lights.zones.Brightness").read_value() == 80
    await node(client, "Controller.Scene").write_value("night")
    assert await call(client, "Controller.ApplyScene", "dusk", uint(0)) == [INVALID, RANGE, "Good"]
    with pytest.raises(ua.uaerrors.BadOutOfRange):
        await node(client, "Controller.Scene").write_value("dusk")
    assert await node(client, "Controller.Scene").read_value() == "night"
    assert await node(client, "Lights.zones.Brightness").read_value() == 15


async def test_a_channel_shows_alone_until_it_is_ended_or_expires(client):
    await node(client, "Lights.centre.Brightness").write_value(0.0)
    await node(client, "Lights.zones.Brightness").write_value(0.0)
    assert await call(client, "Controller.ShowChannel", "zones1", uint(2), 50.0, uint(600_000), False) == ["Good"]
    await reaches(client, "Chips.zones1.Output", pytest.approx([0, 50] + [0] * 14, abs=0.1))
    await reaches(client, "Chips.cluster.Output", [0])
    assert await call(client, "Controller.EndShow") == ["Good"]
    await reaches(client, "Chips.zones1.Output", [0] * 16)
    assert await call(client, "Controller.ShowChannel", "zones1", uint(2), 50.0, uint(600_000), False) == ["Good"]
    await reaches(client, "Chips.zones1.Output", pytest.approx([0, 50] + [0] * 14, abs=0.1))
    assert await call(client, "Controller.ShowChannel", "zones1", uint(2), 50.0, uint(200), False) == ["Good"]
    await reaches(client, "Chips.zones1.Output", [0] * 16)


@pytest.mark.parametrize(
    ("at", "value", "status"),
    [
        (0, "nobody", RANGE),
        (1, uint(17), RANGE),
        (1, 1.5, TYPE),
        (2, math.nan, RANGE),
        (3, uint(0), RANGE),
        (4, 1.0, TYPE),
    ],
)
async def test_show_channel_names_its_bad_argument(client, at, value, status):
    arguments = ["zones1", uint(2), 50.0, uint(100), False]
    arguments[at] = value
    expected = [status if index == at else "Good" for index in range(5)]
    assert await call(client, "Controller.ShowChannel", *arguments) == [INVALID, *expected]


async def test_calibration_is_all_or_nothing(client):
    method, chips, channels = "Controller.SetCalibration", ["zones4", "zones4"], uint([1, 3])
    assert await call(client, method, chips, channels, [0.5, 0.25]) == ["Good"]
    stored = await read(client, "Chips.zones4.Gain")
    assert stored == ([0.5, 1, 0.25] + [1] * 13, "Good")
    assert await call(client, method, chips, channels, [0.9, math.nan]) == [INVALID, "Good", "Good", RANGE]
    assert await call(client, method, chips, channels, [0.9]) == [INVALID, "Good", "Good", RANGE]
    assert await call(client, method, chips, channels, 0.9) == [INVALID, "Good", "Good", TYPE]
    for wrong in ([1, 17], [1, 1], [1], [1, 2, 3]):
        assert await call(client, method, chips, uint(wrong), [0.9, 0.9]) == [INVALID, "Good", RANGE, "Good"]
    assert await call(client, method, ["zones4", "nobody"], channels, [0.9, 0.9]) == [INVALID, RANGE, "Good", "Good"]
    assert await read(client, "Chips.zones4.Gain") == stored


async def test_calibrate_takes_measured_luminance_and_colour(unit, client):
    def dies():
        return [each["die"] for each in unit.call("Hardware.GetCalibration")["gains"] if each["chip"] == "strip1"][:4]

    def refusal_of(argument):
        return [INVALID, *(RANGE if at == argument else "Good" for at in range(6))]

    method, rows = "Controller.Calibrate", (["strip1"] * 2, uint([1, 4]), [1000.0, 800.0])
    assert await call(client, method, *rows, [0.69, 0.69], [0.3, 0.3], False) == refusal_of(3)
    assert await call(client, method, *rows, [0.17, 0.16], [0.7], False) == refusal_of(4)
    dead = (*rows[:2], [1000.0, 1.0], [0.17, 0.16], [0.7, 0.71])
    assert await call(client, method, *dead, False) == refusal_of(2)
    assert dies() == [None] * 4
    assert await node(client, "Controller").call_method("2:Calibrate", *dead, True) == [0.001, 1]
    gains = await node(client, "Controller").call_method("2:Calibrate", *rows, [0.17, 0.16], [0.7, 0.71], False)
    assert (gains, dies()[3]) == ([0.8, 1], {"x": 0.16, "y": 0.71, "luminance": 800, "celsius": 25})


async def test_a_doubtful_calibration_is_applied_and_logged(unit, client):
    no_colors = ua.Variant([], ua.VariantType.Double)
    lone_reading = (["zones5"], uint([2]), [1000.0], no_colors, no_colors)
    assert await node(client, "Controller").call_method("2:Calibrate", *lone_reading, False) == [1]
    unit.wait_for_log("doubtful calibration.*zones5:2 has no other reading")


async def test_an_animation_is_played_replaced_and_stopped(unit, client):
    def holds():
        return next(light["holds"] for light in unit.call("Lights.List")["lights"] if light["name"] == "strip")

    assert "warning" in (await read(client, "Controller.Animations"))[0]
    assert await call(client, "Lights.strip.Play", "nothing", 80.0, uint(60_000)) == [INVALID, RANGE, "Good", "Good"]
    for _ in range(2):
        assert await call(client, "Lights.strip.Play", "warning", 80.0, uint(60_000)) == ["Good"]
    assert (await read(client, "Lights.strip.Animation"), len(holds())) == (("warning", "Good"), 1)
    assert await call(client, "Lights.strip.Stop") == ["Good"]
    assert (await read(client, "Lights.strip.Animation"), holds()) == (("", "Good"), [])


async def test_a_test_picture(client):
    assert [(await read(client, f"Lights.warning.{each}"))[0] for each in ("Columns", "Rows")] == [4, 1]
    assert await call(client, "Lights.warning.SetPixels", [1.0]) == [INVALID, RANGE]
    assert await call(client, "Lights.warning.SetPixels", [100.0] * 4) == ["Good"]
    assert await read(client, "Lights.warning.HasFrame") == (True, "Good")
    await call(client, "Lights.warning.ClearFrame")


async def test_the_report_and_a_reset_of_the_calibration(client):
    async def report():
        return json.loads(await node(client, "Controller").call_method("2:GetReport"))

    await call(client, "Controller.SetCalibration", ["zones4"], uint([9]), [0.5])
    assert ((await report())["calibrated"], await read(client, "Controller.SerialNumber")) == (
        True,
        ("DEMO-0001", "Good"),
    )
    assert await call(client, "Controller.ResetCalibration") == ["Good"]
    assert ((await report())["calibrated"], (await read(client, "Chips.zones4.Gain"))[0]) == (False, [1] * 16)


async def test_the_self_test_gives_each_verdict(unit, client):
    unit.call("Simulator.Inject", chip="zones3", channel=5, kind="open")
    passed, *columns = await node(client, "Controller").call_method("2:RunSelfTest")
    assert not passed
    assert [row for row in zip(*columns, strict=True) if row[2] not in ("pass", "untested")] == [("zones3", 5, "open")]
    await reaches(client, "Chips.zones3.DeviceHealth", 3)
    await reaches(client, "Chips.zones3.Open", [channel == 5 for channel in range(1, 17)])
    unit.call("Simulator.Remove", chip="zones3", channel=5, kind="open")
    assert (await node(client, "Controller").call_method("2:RunSelfTest"))[0]


async def test_other_clients_are_served_during_a_self_test(unit, client):
    done, served = anyio.Event(), []

    async def test():
        await call(client, "Controller.RunSelfTest")
        done.set()

    async with unit.client() as other, anyio.create_task_group() as tasks:
        tasks.start_soon(test)
        while not done.is_set():
            served += await call(other, "Chips.zones0.ClearFaults")
    assert "BadInvalidState" in served  # which the daemon says only while it tests


async def test_clearing_releases_a_latch(unit, client):
    await node(client, "Lights.cluster.Brightness").write_value(60.0)
    unit.call("Simulator.Inject", chip="cluster", kind="over_current")
    await reaches(client, "Chips.cluster.DeviceHealth", 1)
    unit.call("Simulator.Remove", chip="cluster", kind="over_current")
    assert await call(client, "Controller.ClearFaults") == ["Good"]
    await reaches(client, "Chips.cluster.DeviceHealth", 0)


async def test_sleep_darkens_the_board_until_wake(unit, client):
    unit.call("Lights.Set", light="centre", on=True, brightness=100, wait=True)
    [lit] = [chip["output"] for chip in unit.call("Hardware.GetStatus")["chips"] if chip["name"] == "centre"]
    assert lit != [0]
    assert await call(client, "Controller.Sleep") == ["Good"]
    try:
        assert await read(client, "Controller.Asleep") == (True, "Good")
        await reaches(client, "Chips.centre.Output", [0])
        assert await call(client, "Controller.RunSelfTest") == ["BadInvalidState"]
    finally:
        assert await call(client, "Controller.Wake") == ["Good"]
    assert await read(client, "Controller.Asleep") == (False, "Good")
    await reaches(client, "Chips.centre.Output", lit)


async def test_an_offline_chip_makes_its_values_uncertain(unit, client):
    await node(client, "Lights.centre.Brightness").write_value(0.0)
    await reaches(client, "Chips.centre.Output", [0])
    unit.call("Simulator.Unplug", chip="centre")
    await node(client, "Lights.centre.Brightness").write_value(30.0)
    await reaches(client, "Chips.centre.DeviceHealth", 1)
    await reaches(client, "Chips.centre.Open", [False], STALE)
    await reaches(client, "Lights.centre.Actual", pytest.approx(30), STALE)
    assert (await read(client, "Lights.zones.Actual"))[1] == "Good"
    shown = await call(client, "Controller.ShowChannel", "centre", uint(1), 50.0, uint(100), False)
    assert shown == ["BadDeviceFailure"]
    unit.call("Simulator.Plug", chip="centre")
    await reaches(client, "Lights.centre.Actual", pytest.approx(30))
    await reaches(client, "Chips.centre.Open", [False])


@pytest.mark.parametrize("kind", [ua.DeadbandType.Absolute, ua.DeadbandType.Percent])
async def test_a_deadband_counts_from_the_last_report(client, kind):
    brightness, inbox = node(client, "Lights.warning.Brightness"), Inbox()
    await brightness.write_value(0.0)
    subscription = await client.create_subscription(50, inbox)
    await subscription.deadband_monitor(brightness, 5, kind, queuesize=100)
    for percent in range(1, 19):
        await brightness.write_value(float(percent))
    await until(lambda: len(inbox.values) >= 4)
    assert [value for value, _ in inbox.values] == [0, 6, 12, 18]
