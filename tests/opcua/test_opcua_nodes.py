"""The nodes of an open server, against a real daemon."""

import math

import anyio
import pytest
from asyncua import ua

from ledd.varlink.async_connection import AsyncConnection
from tests.opcua.probes import call_on, node, reaches

DOUBLE, UINT32 = ua.VariantType.Double, ua.VariantType.UInt32


pytestmark = pytest.mark.unit("small")


@pytest.fixture
async def client(client):
    await node(client, "Lights.zones.On").write_value(True)
    await node(client, "Lights.zones.Brightness").write_value(10.0)
    return client


@pytest.fixture
async def control(unit):
    async with await AsyncConnection.connect(unit.socket_path) as connection:
        yield connection


async def zones(control):
    return next(light for light in (await control.call("io.ledd.Lights.List"))["lights"] if light["name"] == "zones")


async def write(client, *items):
    values = [ua.WriteValue(node(client, name).nodeid, ua.AttributeIds.Value, Value=data) for name, data in items]
    return [status.name for status in await client.uaclient.write(ua.WriteParameters(values))]


async def fade(client, *arguments, light="Lights.zones"):
    return await call_on(client, ua.NodeId(light, 2), ua.NodeId("Lights.zones.Fade", 2), *arguments)


async def test_lights_and_chips_are_found_by_browsing(client):
    assert (await client.get_namespace_array())[2:] == ["urn:ledd", "http://opcfoundation.org/UA/DI/"]
    lights = await (await client.nodes.objects.get_child("2:Lights")).get_children()
    assert {light.nodeid.Identifier for light in lights} == {"Lights.zones", "Lights.centre-2"}
    health = await client.nodes.objects.get_child(["3:DeviceSet", "2:zones0", "3:DeviceHealth"])
    assert health == node(client, "Chips.zones0.DeviceHealth")
    assert await health.read_data_type() == ua.NodeId(6244, 3)
    await reaches(client, "Chips.zones0.DeviceHealth", 0)
    assert await node(client, "Chips.zones0.Open").read_value() == [False] * 16
    assert await node(client, "Chips.centre.Short").read_value() == [False]
    arguments = await (await node(client, "Lights.zones.Fade").get_child("0:InputArguments")).read_value()
    assert [argument.Name for argument in arguments] == ["Brightness", "Milliseconds"]


async def test_writes_reach_the_leds(client, control):
    await node(client, "Lights.zones.Brightness").write_value(100.0)
    await reaches(client, "Chips.zones0.Output", pytest.approx([100] * 12 + [0] * 4, abs=0.1))
    await node(client, "Lights.zones.On").write_value(False)
    await reaches(client, "Chips.zones0.Output", [0] * 16)
    assert (await zones(control))["brightness"] == 100


async def test_a_read_right_after_a_write_gives_the_new_value(client):
    brightness = node(client, "Lights.zones.Brightness")
    for percent in range(101):
        await brightness.write_value(float(percent))
        assert await brightness.read_value() == percent


async def test_a_subscriber_sees_a_change_made_on_the_control_socket(client, control):
    seen = anyio.Event()

    class Handler:
        def datachange_notification(self, _node, value, _data):
            if value == pytest.approx(40):
                seen.set()

    subscription = await client.create_subscription(50, Handler())
    await subscription.subscribe_data_change(node(client, "Lights.zones.Actual"))
    await control.call("io.ledd.Lights.Set", light="zones", brightness=40, fade_ms=200)
    with anyio.fail_after(30):
        await seen.wait()


async def test_fade_passes_on_its_time(client):
    actual = node(client, "Lights.zones.Actual")
    assert await fade(client, ua.Variant(90.0), ua.Variant(3_600_000, UINT32)) == ["Good"]
    assert await node(client, "Lights.zones.Brightness").read_value() == 90
    assert await actual.read_value() < 50
    assert await fade(client, ua.Variant(70.0), ua.Variant(100, UINT32)) == ["Good"]
    await reaches(client, "Lights.zones.Actual", pytest.approx(70))


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("Brightness", ua.Variant(math.nan), "BadOutOfRange"),
        ("Brightness", ua.Variant(100.5), "BadOutOfRange"),
        ("Brightness", ua.Variant(-1.0), "BadOutOfRange"),
        ("Brightness", ua.Variant("50"), "BadTypeMismatch"),
        ("Brightness", ua.Variant(True), "BadTypeMismatch"),
        ("Brightness", ua.Variant([50.0], DOUBLE), "BadTypeMismatch"),
        ("Brightness", ua.Variant(), "BadTypeMismatch"),
        ("On", ua.Variant(0), "BadTypeMismatch"),
        ("Actual", ua.Variant(50.0), "BadNotWritable"),
        ("Colour", ua.Variant(50.0), "BadNodeIdUnknown"),
    ],
)
async def test_a_refused_write_changes_nothing(client, control, name, value, status):
    assert await write(client, (f"Lights.zones.{name}", ua.DataValue(value))) == [status]
    light = await zones(control)
    assert (light["on"], light["brightness"]) == (True, 10)
    assert await node(client, "Lights.zones.Brightness").read_value() == 10


async def test_each_item_has_its_own_status(client):
    bad = ua.DataValue(ua.Variant(50.0), ua.StatusCode(ua.StatusCodes.BadSensorFailure))
    statuses = await write(client, ("Lights.zones.Brightness", bad), ("Lights.centre-2.Brightness", ua.DataValue(33.0)))
    assert statuses == ["BadWriteNotSupported", "Good"]
    assert await node(client, "Lights.zones.Brightness").read_value() == 10
    assert await node(client, "Lights.centre-2.Brightness").read_value() == 33


async def test_a_refused_fade_changes_nothing(client, control):
    percent, time_ms = ua.Variant(50.0), ua.Variant(100, UINT32)
    assert await fade(client, ua.Variant(math.nan), time_ms) == ["BadInvalidArgument", "BadOutOfRange", "Good"]
    assert await fade(client, percent, ua.Variant("1s")) == ["BadInvalidArgument", "Good", "BadTypeMismatch"]
    assert await fade(client, percent) == ["BadArgumentsMissing"]
    assert await fade(client, percent, time_ms, time_ms) == ["BadTooManyArguments"]
    assert await fade(client, percent, time_ms, light="Lights.centre-2") == ["BadMethodInvalid"]
    assert (await zones(control))["brightness"] == 10


async def test_not_even_an_engineer_adds_or_deletes_nodes(client):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await client.nodes.objects.add_folder(2, "Mine")
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await client.delete_nodes([node(client, "Lights.zones.On")])


@pytest.mark.unit("demo")  # which has no users
async def test_admin_is_no_user(unit):
    client = unit.client()
    client.set_user("admin")
    client.set_password("admin")
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await client.connect()
