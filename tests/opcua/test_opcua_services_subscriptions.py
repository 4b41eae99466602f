"""Subscriptions: publishing, keep-alives, lifetimes and transfer."""

import pytest
from asyncua import ua

from ledd.opcua.stack import limits
from tests.opcua.rig import NAME, OTHER, Rig, names, notifications


def values(result):
    return [it.Value.Value.Value for it in notifications(result)]


def revised(result):
    return result.RevisedPublishingInterval, result.RevisedLifetimeCount, result.RevisedMaxKeepAliveCount


async def transfer(client, number, send_values=False):
    client.subscription = number
    return (await client.ask("TransferSubscriptions", SubscriptionIds=[number], SendInitialValues=send_values)).Results[
        0
    ]


@pytest.mark.parametrize(
    ("asked", "expected"),
    [((0, 0, 0), (50, 3, 1)), ((200, 10, 7), (200, 21, 7)), ((1e99, 2**32 - 1, 2**32 - 1), (3.6e6, 15_000, 5_000))],
)
async def test_creating_and_modifying_revise_alike(operator, asked, expected):
    keys = ("RequestedPublishingInterval", "RequestedLifetimeCount", "RequestedMaxKeepAliveCount")
    parameters = dict(zip(keys, asked, strict=True))
    await operator.subscribe()
    assert revised(await operator.ask("CreateSubscription", **parameters)) == expected
    assert revised(await operator.on_subscription("ModifySubscription", **parameters)) == expected


async def test_keep_alives_come_after_the_first_cycle_and_then_at_their_count(rig, operator):
    await operator.subscribe(RequestedMaxKeepAliveCount=3)
    await operator.publish(10)
    seen = []
    for second in range(1, 10):
        if second == 6:
            await operator.monitor()
        rig.clock.advance(1)
        seen += [(second, it.NotificationMessage.SequenceNumber, values(it)) for it in operator.published()]
    assert seen == [(1, 1, []), (4, 1, []), (6, 1, [0]), (9, 2, [])]


async def test_a_modified_interval_applies_at_once(rig, operator):
    await operator.subscribe(RequestedPublishingInterval=3_600_000)
    await operator.on_subscription("ModifySubscription", RequestedPublishingInterval=250, RequestedMaxKeepAliveCount=1)
    await operator.publish(10)
    rig.clock.advance(1)
    assert len(operator.published()) == 4


async def test_with_publishing_off_values_wait_and_keep_alives_go_on(rig, operator):
    number = await operator.subscribe(PublishingEnabled=False)
    await operator.monitor()
    rig.show(1)
    assert await operator.values() == []
    result = await operator.ask("SetPublishingMode", PublishingEnabled=True, SubscriptionIds=[number, 0])
    assert names(result.Results) == ["Good", "BadSubscriptionIdInvalid"]
    assert await operator.values() == [0, 1]


async def test_a_limit_on_notifications_splits_a_cycle_and_items_take_turns(rig, operator):
    await operator.subscribe(MaxNotificationsPerPublish=2)
    await operator.monitor()
    rig.show(1, 2, 3)
    await operator.monitor(NAME)
    rig.clock.advance(1)
    results = await operator.publish(4)
    assert [(values(it), it.MoreNotifications) for it in results] == [
        ([0, 1], True),
        (["zones", 2], True),
        ([3], False),
    ]


async def test_the_highest_priority_is_served_first_and_equals_take_turns(rig, operator):
    numbers = []
    for priority in (1, 1, 9):
        numbers.append(await operator.subscribe(Priority=priority, MaxNotificationsPerPublish=1))
        await operator.monitor()
    rig.show(1)
    rig.clock.advance(1)
    assert [numbers.index(it.SubscriptionId) for it in await operator.publish(6)] == [2, 2, 0, 1, 0, 1]


async def test_messages_are_kept_until_they_are_acknowledged(rig, operator):
    number = await operator.subscribe()
    await operator.monitor()
    for value in range(limits.UNACKNOWLEDGED_MESSAGES + 1):
        rig.show(value)
        await operator.cycle()
    assert values(await operator.on_subscription("Republish", RetransmitSequenceNumber=3)) == [2]
    rig.clock.advance(1)
    acks = [ua.SubscriptionAcknowledgement(*it) for it in ((number, 3), (number, 3), (0, 4))]
    [result] = await operator.publish(SubscriptionAcknowledgements=acks)
    assert names(result.Results) == ["Good", "BadSequenceNumberUnknown", "BadSubscriptionIdInvalid"]
    assert result.AvailableSequenceNumbers == [2, *range(4, 34)]
    for gone in (1, 3):
        assert await operator.on_subscription("Republish", RetransmitSequenceNumber=gone) == "BadMessageNotAvailable"


async def test_an_unattended_subscription_expires_and_says_so(rig, operator):
    number = await operator.subscribe(RequestedLifetimeCount=5)
    rig.clock.advance(4)
    await operator.monitor()  # any request that names it starts its lifetime anew
    rig.clock.advance(4)
    assert await operator.set_mode(await operator.monitor(), 0) != "BadSubscriptionIdInvalid"
    rig.clock.advance(5)
    farewell, after = await operator.publish(2)
    assert (farewell.SubscriptionId, notifications(farewell), after) == (number, ["BadTimeout"], "BadNoSubscription")
    assert await operator.monitor() == "BadSubscriptionIdInvalid"


async def test_deleting_the_last_subscription_answers_the_waiting_requests(operator):
    first, second = await operator.subscribe(), await operator.subscribe()
    await operator.publish(2)
    await operator.ask("DeleteSubscriptions", SubscriptionIds=[first])
    assert operator.published() == []
    await operator.ask("DeleteSubscriptions", SubscriptionIds=[second])
    assert operator.published() == ["BadNoSubscription"] * 2


async def test_a_request_that_has_timed_out_carries_no_values(rig, operator):
    await operator.subscribe()
    await operator.monitor()
    await operator.publish(timeout_ms=900)
    await operator.publish(timeout_ms=1100)
    rig.clock.advance(1)
    late, in_time = operator.published()
    assert (late, values(in_time)) == ("BadTimeout", [0])


async def test_the_oldest_of_too_many_requests_is_returned(operator):
    await operator.subscribe()
    assert await operator.publish(limits.PUBLISH_REQUESTS) == []
    assert await operator.publish() == ["BadTooManyPublishRequests"]


async def test_a_waiting_publish_can_be_cancelled(operator):
    await operator.subscribe()
    await operator.publish(2)
    last = await operator.send("Cancel", RequestHandle=0) - 1
    assert (await operator.ask("Cancel", RequestHandle=last)).CancelCount == 1
    assert operator.published() == ["BadRequestCancelledByClient"]


async def test_an_id_from_before_a_restart_is_nobody_elses(operator):
    restarted = Rig()
    quicker, slower = await restarted.connect(), await restarted.connect()
    await quicker.subscribe()
    assert (await transfer(slower, await operator.subscribe())).StatusCode.name == "BadSubscriptionIdInvalid"


@pytest.mark.parametrize("send_values", [False, True])
async def test_a_transfer_tells_the_loser_and_keeps_the_sequence(rig, operator, send_values):
    number, heir = await operator.subscribe(), await rig.connect()
    await operator.monitor()
    await operator.monitor(OTHER)
    await operator.cycle()
    await operator.publish(2)
    rig.show(5)
    assert (await transfer(await rig.connect("viewer"), number)).StatusCode.name == "BadUserAccessDenied"
    assert (await transfer(heir, number, send_values)).AvailableSequenceNumbers == [1]
    farewell, after = operator.published()
    assert (notifications(farewell), after) == (["GoodSubscriptionTransferred"], "BadNoSubscription")
    rig.clock.advance(1)
    [result] = await heir.publish()
    assert (result.NotificationMessage.SequenceNumber, values(result)) == (2, [5, 0] if send_values else [5])


@pytest.mark.parametrize(
    ("end", "status"),
    [
        ("close and keep", "Good"),
        ("time out", "Good"),
        ("close and delete", "BadSubscriptionIdInvalid"),
        ("close, keep and expire", "BadSubscriptionIdInvalid"),
        ("close, keep and revoke", "BadSubscriptionIdInvalid"),
    ],
)
async def test_subscriptions_outlive_their_session_unless_they_are_deleted(rig, operator, end, status):
    number = await operator.subscribe(RequestedLifetimeCount=100)
    if "close" in end:
        await operator.ask("CloseSession", DeleteSubscriptions="delete" in end)
    rig.clock.advance(100 if "expire" in end else 61)
    rig.sessions.gate.reason_to_end_all = "revoked" if "revoke" in end else None
    rig.sessions.sweep()
    assert rig.sessions.find(operator.token) is None
    assert (await transfer(await rig.connect(), number)).StatusCode.name == status


async def test_closed_sessions_cannot_hoard_subscriptions(rig, operator):
    numbers = []
    for _ in range(limits.ABANDONED_SESSIONS + 1):
        client = await rig.connect()
        numbers.append(await client.subscribe())
        await client.ask("CloseSession", DeleteSubscriptions=False)
        rig.clock.advance(1)
    assert names([await transfer(operator, number) for number in numbers[:2]]) == ["BadSubscriptionIdInvalid", "Good"]
