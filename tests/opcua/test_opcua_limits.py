"""Limits, ownership and filters, on one server that lets everyone in."""

import math
import socket
import struct
from contextlib import AsyncExitStack, ExitStack

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary, uaerrors

from ledd.opcua.stack import decoding, limits
from tests.opcua.unit import PASSWORD

BRIGHTNESS = ua.NodeId("Lights.zones.Brightness", 2)


pytestmark = pytest.mark.unit("small")


@pytest.fixture(autouse=True)
def _no_error_is_logged(unit):
    yield
    assert "error=" not in unit.log


async def ask(client, service, **parameters):
    """Sends one request, past the client's own bookkeeping."""
    request = getattr(ua, f"{service}Request")()
    for name, value in parameters.items():
        setattr(request.Parameters, name, value)
    data = await client.uaclient.protocol.send_request(request, timeout=30)
    return ua_binary.struct_from_binary(getattr(ua, f"{service}Response"), data)


async def subscribe(client, interval_ms=50.0):
    response = await ask(
        client,
        "CreateSubscription",
        RequestedPublishingInterval=interval_ms,
        RequestedLifetimeCount=10_000,
        RequestedMaxKeepAliveCount=100,
        PublishingEnabled=True,
    )
    return response.Parameters


async def monitor(client, subscription, count=1, node=BRIGHTNESS, attribute=ua.AttributeIds.Value, **parameters):
    item = ua.MonitoredItemCreateRequest(
        ua.ReadValueId(node, attribute), ua.MonitoringMode.Reporting, ua.MonitoringParameters(**parameters)
    )
    response = await ask(
        client, "CreateMonitoredItems", SubscriptionId=subscription.SubscriptionId, ItemsToCreate=[item] * count
    )
    return response.Results


async def drop_after_subscribing(unit):
    client = unit.client()
    await client.connect_sessionless()
    await client.create_session()
    await client.activate_session()
    await monitor(client, await subscribe(client))
    client.disconnect_socket()
    return client


def error_from(connection):
    kind, _, status = struct.unpack("<4sII", connection.recv(12, socket.MSG_WAITALL))
    assert kind == b"ERRF"
    return ua.StatusCode(status).name


@pytest.mark.parametrize(
    ("capability", "service", "field", "item"),
    [
        ("MaxNodesPerRead", "Read", "NodesToRead", ua.ReadValueId(BRIGHTNESS, ua.AttributeIds.Value)),
        ("MaxNodesPerWrite", "Write", "NodesToWrite", ua.WriteValue()),
        ("MaxNodesPerBrowse", "Browse", "NodesToBrowse", ua.BrowseDescription()),
        ("MaxNodesPerMethodCall", "Call", "MethodsToCall", ua.CallMethodRequest()),
        ("MaxNodesPerRegisterNodes", "RegisterNodes", "NodesToRegister", BRIGHTNESS),
    ],
)
async def test_the_published_operation_limits_are_exact(client, capability, service, field, item):
    node = getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_{capability}")
    most = await client.get_node(node).read_value()
    await ask(client, service, **{field: [item] * most})
    with pytest.raises(uaerrors.BadTooManyOperations):
        await ask(client, service, **{field: [item] * (most + 1)})


@pytest.mark.parametrize("service", ["AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences"])
async def test_not_even_an_engineer_manages_nodes(client, service):
    with pytest.raises(uaerrors.BadUserAccessDenied):
        await ask(client, service)


async def test_history_is_refused(client):
    with pytest.raises(uaerrors.BadServiceUnsupported):
        await client.get_node(BRIGHTNESS).read_raw_history()


async def test_a_message_that_is_too_large_is_refused(unit, client):
    with pytest.raises((uaerrors.BadRequestTooLarge, ConnectionError)):  # the reset may overtake the status
        await client.get_node(BRIGHTNESS).write_value(bytes(limits.MESSAGE_BYTES))
    with socket.create_connection(("127.0.0.1", unit.port), timeout=30) as connection:
        connection.sendall(struct.pack("<4sI", b"HELF", 1 << 30))
        assert error_from(connection) == "BadTcpMessageTooLarge"


@pytest.mark.parametrize(
    "variant",
    [
        struct.pack("<Bi", 0x80, 1000),
        struct.pack("<BiBiii", 0xC3, 1, 0, 2, 30, 30),
        struct.pack("<Bii", 0x8C, 1000, -4),
    ],
    ids=["nulls", "dimensions", "strings of negative length"],
)
def test_an_array_cannot_be_larger_than_its_bytes(variant):
    decoding.amend_decoder()
    with pytest.raises(uaerrors.BadDecodingError):
        ua_binary.variant_from_binary(Buffer(variant))


async def test_silent_connections_give_way_to_clients(unit, client):
    with ExitStack() as stack:
        address = ("127.0.0.1", unit.port)
        silent = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(limits.CONNECTIONS)]
        assert error_from(silent[0]) == "BadTcpNotEnoughResources"
        async with unit.client() as late:
            assert await late.get_node(BRIGHTNESS).read_value() == await client.get_node(BRIGHTNESS).read_value()


async def test_abandoned_sessions_give_way_and_live_ones_do_not(unit):
    for _ in range(limits.SESSIONS + 1):
        await drop_after_subscribing(unit)
    async with AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(unit.client()) for _ in range(limits.SESSIONS)]
        with pytest.raises(uaerrors.BadTooManySessions):
            await unit.client().connect()
        published = clients[0].get_node(ua.ObjectIds.Server_ServerCapabilities_MaxSessions)
        assert await published.read_value() == limits.SESSIONS


async def test_a_client_that_reconnects_keeps_its_subscription(unit):
    lost, client = await drop_after_subscribing(unit), unit.client()
    await client.connect_sessionless()
    client.uaclient.session.restore_authentication_token(lost.uaclient.session.authentication_token)
    client._policy_ids = lost._policy_ids
    await client.activate_session()
    assert (await ask(client, "Publish")).Parameters.NotificationMessage.NotificationData
    await client.disconnect()


async def test_subscriptions_and_items_are_limited(client):
    subscriptions = [await subscribe(client, 60_000.0) for _ in range(limits.SUBSCRIPTIONS_PER_SESSION)]
    with pytest.raises(uaerrors.BadTooManySubscriptions):
        await subscribe(client)
    for subscription in subscriptions[: limits.MONITORED_ITEMS_PER_SESSION // limits.NODES_PER_READ]:
        assert (await monitor(client, subscription, limits.NODES_PER_READ))[-1].StatusCode.is_good()
    assert (await monitor(client, subscriptions[-1]))[0].StatusCode.name == "BadTooManyMonitoredItems"


@pytest.mark.parametrize("interval_ms", [0.0, -1.0, math.nan])
async def test_intervals_and_queues_are_revised(client, interval_ms):
    subscription = await subscribe(client, interval_ms)
    assert subscription.RevisedPublishingInterval == 50
    [item] = await monitor(client, subscription, QueueSize=1 << 30)
    changes = [
        ua.MonitoredItemModifyRequest(number, ua.MonitoringParameters(QueueSize=1 << 30))
        for number in (item.MonitoredItemId, 0)
    ]
    response = await ask(
        client, "ModifyMonitoredItems", SubscriptionId=subscription.SubscriptionId, ItemsToModify=changes
    )
    assert item.RevisedQueueSize == response.Results[0].RevisedQueueSize == limits.VALUE_QUEUE
    assert response.Results[1].StatusCode.name == "BadMonitoredItemIdInvalid"


async def test_anothers_subscription_is_out_of_reach(unit, client):
    number = (subscription := await subscribe(client)).SubscriptionId
    await monitor(client, subscription)
    async with unit.client() as other:
        for service in (
            "ModifySubscription",
            "Republish",
            "CreateMonitoredItems",
            "ModifyMonitoredItems",
            "DeleteMonitoredItems",
            "SetMonitoringMode",
        ):
            with pytest.raises(uaerrors.BadSubscriptionIdInvalid):
                await ask(other, service, SubscriptionId=number)
        await subscribe(other)
        acks = [ua.SubscriptionAcknowledgement(number, 1)]
        results = [
            *(await ask(other, "DeleteSubscriptions", SubscriptionIds=[number])).Results,
            *(await ask(other, "SetPublishingMode", SubscriptionIds=[number])).Parameters.Results,
            *(await ask(other, "Publish", SubscriptionAcknowledgements=acks)).Parameters.Results,
        ]
        assert [result.name for result in results] == ["BadSubscriptionIdInvalid"] * 3
        [result] = (await ask(other, "TransferSubscriptions", SubscriptionIds=[number])).Parameters.Results
        assert result.StatusCode.name == "BadUserAccessDenied"
    assert (await ask(client, "Publish")).Parameters.NotificationMessage.NotificationData


@pytest.mark.parametrize("kind", [ua.DeadbandType.Absolute, ua.DeadbandType.Percent])
async def test_a_deadband_compares_with_the_last_report(client, kind):
    await client.get_node(BRIGHTNESS).write_value(0.0)
    deadband = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, kind, 5.0)
    [item] = await monitor(client, await subscribe(client), QueueSize=100, Filter=deadband)
    item.StatusCode.check()
    for value in [*range(2, 20, 2), 100]:
        await client.get_node(BRIGHTNESS).write_value(float(value))
    seen = []
    while 100 not in seen:
        for change in (await ask(client, "Publish")).Parameters.NotificationMessage.NotificationData:
            seen += [it.Value.Value.Value for it in change.MonitoredItems]
    assert seen == [0, 6, 12, 18, 100]


async def test_unusable_filters_are_refused(client):
    subscription = await subscribe(client)
    deadband = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, ua.DeadbandType.Absolute, 5.0)
    events = {"node": ua.NodeId(ua.ObjectIds.Server), "attribute": ua.AttributeIds.EventNotifier}
    loop = ua.ContentFilter([ua.ContentFilterElement(ua.FilterOperator.Not, [ua.ElementOperand(0)])])
    results = [
        *await monitor(client, subscription, node=ua.NodeId("Lights.zones.On", 2), Filter=deadband),
        *await monitor(client, subscription, **events),
        *await monitor(client, subscription, **events, Filter=ua.EventFilter(WhereClause=loop)),
    ]
    expected = ["BadFilterNotAllowed", "BadMonitoredItemFilterInvalid", "BadEventFilterInvalid"]
    assert [result.StatusCode.name for result in results] == expected


async def test_a_password_on_a_plaintext_channel_must_be_encrypted_for_this_login(unit):
    client = unit.client()
    await client.connect_sessionless()
    await client.create_session()
    with pytest.raises(uaerrors.BadIdentityTokenRejected):
        await ask(
            client,
            "ActivateSession",
            UserIdentityToken=ua.UserNameIdentityToken("username", "line3", PASSWORD.encode()),
        )
    first_nonce = client._server_nonce
    await client.activate_session("line3", PASSWORD)
    client._server_nonce = first_nonce
    with pytest.raises(uaerrors.BadIdentityTokenInvalid):
        await client.activate_session("line3", PASSWORD)
    await client.disconnect()
