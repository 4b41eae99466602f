"""Monitored items on values: sampling, queues, filters, modes and triggering."""

import math

import pytest
from asyncua import ua
from asyncua.ua import AttributeIds, ObjectIds

from ledd.opcua.stack import limits
from ledd.opcua.stack.declarations import Scale, Value
from tests.opcua.rig import CHIP, DISABLED, LEVEL, NAME, OPEN, OTHER, REPORTING, SAMPLING, SERVER, names

OVERFLOW, SEMANTICS_CHANGED = 0x480, 0x4000
UNCERTAIN = ua.StatusCodes.UncertainLastUsableValue
ABSOLUTE, PERCENT = ua.DeadbandType.Absolute, ua.DeadbandType.Percent


@pytest.fixture
async def operator(operator):
    await operator.subscribe()
    return operator


def change_filter(trigger=ua.DataChangeTrigger.StatusValue, kind=0, width=0.0):
    return ua.DataChangeFilter(trigger, kind, width)


async def link(client, trigger, add=(), remove=()):
    ids = {"LinksToAdd": [it.MonitoredItemId for it in add], "LinksToRemove": [it.MonitoredItemId for it in remove]}
    result = await client.on_subscription("SetTriggering", TriggeringItemId=trigger.MonitoredItemId, **ids)
    return result if isinstance(result, str) else names(result.AddResults + result.RemoveResults)


async def delete(client, *items):
    ids = [item.MonitoredItemId for item in items]
    return names((await client.on_subscription("DeleteMonitoredItems", MonitoredItemIds=ids)).Results)


@pytest.mark.parametrize(("asked_ms", "revised_ms"), [(0, 0), (7.5, 7.5), (-1, 1000), (math.nan, 1000), (1e99, 3.6e6)])
async def test_the_sampling_interval_is_revised(operator, asked_ms, revised_ms):
    assert (await operator.monitor(SamplingInterval=asked_ms)).RevisedSamplingInterval == revised_ms


async def test_the_servers_time_is_sampled_no_faster_than_it_ticks(operator):
    item = await operator.monitor(ua.NodeId(ObjectIds.Server_ServerStatus_CurrentTime))
    assert item.RevisedSamplingInterval == 1000


async def test_slow_sampling_gives_one_value_for_each_interval_and_the_last_is_not_lost(rig, operator):
    await operator.monitor(SamplingInterval=5000)
    seen = {}
    for second in range(1, 21):
        rig.show(min(second, 12))
        seen |= dict.fromkeys(await operator.values(), second)
    assert seen == {0: 1, 5: 5, 10: 10, 12: 15}
    rig.clock.advance(5)
    rig.show(50)
    assert await operator.values() == [50]


@pytest.mark.parametrize(
    ("size", "discard_oldest", "expected"),
    [
        (0, True, [(5, 0)]),
        (1, False, [(5, 0)]),
        (3, True, [(3, OVERFLOW), (4, 0), (5, 0)]),
        (3, False, [(0, 0), (1, 0), (5, OVERFLOW)]),
        (6, False, [(value, 0) for value in range(6)]),
    ],
)
@pytest.mark.parametrize("is_shrunk_later", [False, True])
async def test_a_full_queue_marks_its_gap(rig, operator, size, discard_oldest, expected, is_shrunk_later):
    queue = {"QueueSize": size, "DiscardOldest": discard_oldest}
    item = await operator.monitor(**{} if is_shrunk_later else queue)
    rig.show(1, 2, 3, 4, 5)
    if is_shrunk_later:
        item = await operator.modify(item, **queue)
    assert item.RevisedQueueSize == len(expected)
    assert [(it.Value.Value.Value, it.Value.StatusCode.value) for it in await operator.cycle()] == expected
    assert (await operator.read(LEVEL)).StatusCode.value == 0


async def test_a_modified_item_has_its_new_handle_timestamps_filter_and_sampling(rig, operator):
    item = await operator.monitor(ClientHandle=1, SamplingInterval=3_600_000)
    await operator.cycle()
    rig.show(20)
    await operator.modify(item, ua.TimestampsToReturn.Neither, ClientHandle=2, Filter=change_filter(1, ABSOLUTE, 5))
    rig.show(21, 30)
    seen = [(it.ClientHandle, it.Value.Value.Value, it.Value.SourceTimestamp) for it in await operator.cycle()]
    assert seen == [(2, 20, None), (2, 30, None)]


@pytest.mark.parametrize("given", [change_filter(1, ABSOLUTE, 20), change_filter(ua.DataChangeTrigger.Status)])
async def test_a_new_filter_reports_the_change_that_the_old_one_held_back(rig, operator, given):
    item = await operator.monitor(Filter=given)
    rig.show(10)
    assert await operator.values() == [0]
    await operator.modify(item, Filter=change_filter(1, ABSOLUTE, 15))
    assert await operator.values() == []
    await operator.modify(item)
    assert await operator.values() == [10]


async def test_a_refused_modification_changes_nothing(operator):
    item = await operator.monitor(ClientHandle=1)
    refused = await operator.modify(item, ClientHandle=2, Filter=change_filter(1, ABSOLUTE, -1))
    assert (refused.StatusCode.name, (await operator.cycle())[0].ClientHandle) == ("BadDeadbandFilterInvalid", 1)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (None, [0, 8, 12, 12]),
        (change_filter(ua.DataChangeTrigger.Status), [0, 12]),
        (change_filter(ua.DataChangeTrigger.StatusValueTimestamp), [0, 0, 8, 12, 12]),
        (change_filter(kind=ABSOLUTE, width=4), [0, 8, 12]),
        (change_filter(kind=PERCENT, width=5), [0, 12, 12]),
    ],
)
async def test_the_filter_says_what_is_a_change(rig, operator, given, expected):
    await operator.monitor(Filter=given)
    rig.show(0, 8, 12)
    rig.show(12, status=UNCERTAIN)
    assert await operator.values() == expected


async def test_only_a_change_inside_the_index_range_is_reported(rig, operator):
    await operator.monitor(OPEN, part="4")
    rig.show([True] * 16, [False] * 16, node=OPEN)
    assert await operator.values() == [[True], [False]]


@pytest.mark.parametrize(
    ("asked", "status"),
    [
        ({"node": ua.NodeId("Nothing", 2)}, "BadNodeIdUnknown"),
        ({"node": CHIP}, "BadAttributeIdInvalid"),
        ({"mode": 3}, "BadMonitoringModeInvalid"),
        ({"Filter": change_filter(trigger=3)}, "BadMonitoredItemFilterInvalid"),
        ({"Filter": change_filter(kind=3)}, "BadDeadbandFilterInvalid"),
        ({"Filter": change_filter(kind=PERCENT, width=101)}, "BadDeadbandFilterInvalid"),
        ({"Filter": change_filter(kind=PERCENT, width=1), "node": OTHER}, "BadDeadbandFilterInvalid"),
        ({"Filter": change_filter(kind=ABSOLUTE, width=1), "node": NAME}, "BadFilterNotAllowed"),
        ({"Filter": change_filter(), "attribute": AttributeIds.DisplayName}, "BadFilterNotAllowed"),
        ({"Filter": change_filter(), "node": CHIP, "attribute": AttributeIds.EventNotifier}, "BadFilterNotAllowed"),
        ({"Filter": ua.EventFilter()}, "BadFilterNotAllowed"),
        ({"Filter": ua.AggregateFilter()}, "BadMonitoredItemFilterUnsupported"),
        ({"node": ua.NodeId(ObjectIds.ObjectsFolder), "attribute": AttributeIds.EventNotifier}, "BadNotReadable"),
    ],
)
async def test_an_item_that_cannot_work_is_refused(operator, asked, status):
    assert (await operator.monitor(**asked)).StatusCode.name == status
    assert await operator.cycle() == []


async def test_a_bad_mode_or_choice_of_timestamps_fails_the_request(operator):
    assert await operator.monitor(timestamps=4) == "BadTimestampsToReturnInvalid"
    assert await operator.set_mode(await operator.monitor(), 3) == "BadMonitoringModeInvalid"


async def test_sampling_only_queues_and_disabling_forgets(rig, operator):
    item = await operator.monitor(mode=SAMPLING)
    rig.show(1)
    assert await operator.values() == []
    await operator.set_mode(item, REPORTING)
    assert await operator.values() == [0, 1]
    rig.show(2)
    await operator.set_mode(item, DISABLED)
    rig.show(3, 2)
    assert await operator.values() == []
    await operator.set_mode(item, REPORTING)
    assert await operator.values() == [2]


@pytest.mark.parametrize(("mode", "expected"), [(REPORTING, [0, 50, 0, 1]), (SAMPLING, [0, 1]), (DISABLED, [])])
async def test_a_trigger_releases_what_its_linked_items_have_queued(rig, operator, mode, expected):
    trigger, linked = await operator.monitor(mode=mode), await operator.monitor(OTHER, mode=SAMPLING)
    assert await link(operator, trigger, add=[linked]) == ["Good"]
    rig.show(1, node=OTHER)
    rig.show(50)
    rig.show(2, node=OTHER)
    assert await operator.values() == expected
    assert await operator.values() == []


async def test_links_end_when_they_or_their_items_are_removed(rig, operator, monkeypatch):
    monkeypatch.setattr(limits, "LINKS_PER_SUBSCRIPTION", 2)
    trigger, first, second, third = [await operator.monitor(node, mode=SAMPLING) for node in (LEVEL, *[OTHER] * 3)]
    assert await link(operator, trigger, add=[first, second, third]) == ["Good", "Good", "BadResourceUnavailable"]
    assert await link(operator, trigger, add=[third], remove=[first]) == ["Good", "Good"]
    assert await delete(operator, second, second) == ["Good", "BadMonitoredItemIdInvalid"]
    assert await link(operator, trigger, add=[second], remove=[first]) == ["BadMonitoredItemIdInvalid"] * 2
    assert await link(operator, second, add=[first]) == "BadMonitoredItemIdInvalid"
    rig.show(50)
    assert await operator.values() == [0]


async def test_a_deleted_item_reports_nothing_more(rig, operator):
    item = await operator.monitor(SamplingInterval=500)
    rig.show(1)
    await delete(operator, item)
    assert await operator.values() == []
    assert rig.nodes.change_watchers.of(LEVEL) == []


async def test_an_item_outlasts_its_node(rig, operator):
    await operator.monitor(attribute=AttributeIds.BrowseName)
    rig.space.remove(CHIP)
    rig.add_chip()
    assert names(it.Value for it in await operator.cycle()) == ["Good", "BadNodeIdUnknown", "Good"]


@pytest.mark.parametrize("queue", [{}, {"QueueSize": 1}, {"SamplingInterval": 1500}])
@pytest.mark.parametrize(("code", "flag"), [("P1", 0), ("LUX", SEMANTICS_CHANGED)])
async def test_a_value_that_comes_back_in_another_unit_says_so_once(rig, operator, queue, code, flag):
    async def statuses():
        seen = await operator.cycle() + await operator.cycle()
        return [it.Value.StatusCode.value for it in seen if it.Value.StatusCode.is_good()]

    await operator.monitor(**queue)
    await operator.cycle()
    rig.space.remove(LEVEL)
    rig.space.add_value(CHIP, Value("Level", ua.VariantType.Double, "", Scale(code, "%", "percent", 0, 200)))
    rig.show(1, 0)  # it ends at the same number as before
    first, *rest = await statuses() or [0]
    rig.show(2)
    assert (first, {*rest, *await statuses()}) == (flag, {0})


async def test_the_server_lists_and_resends_a_subscriptions_items(rig, operator):
    listing, resend = ua.NodeId(ObjectIds.Server_GetMonitoredItems), ua.NodeId(ObjectIds.Server_ResendData)
    items = [await operator.monitor(ClientHandle=7), await operator.monitor(ClientHandle=8, mode=SAMPLING)]
    await operator.cycle()
    result = await operator.call(SERVER, listing, operator.subscription)
    assert [it.Value for it in result.OutputArguments] == [[item.MonitoredItemId for item in items], [7, 8]]
    await operator.call(SERVER, resend, operator.subscription)
    assert [it.ClientHandle for it in await operator.cycle()] == [7]
    refused = await (await rig.connect()).call(SERVER, listing, operator.subscription)
    assert refused.StatusCode.name == "BadSubscriptionIdInvalid"
