"""Monitored items on events: their filters and queues."""

import pytest
from asyncua import ua
from asyncua.ua import AttributeIds, ObjectIds

from ledd.opcua.model import di
from ledd.opcua.stack import limits
from ledd.opcua.stack.events import Event, base_fields
from ledd.opcua.stack.filter_operators import like_pattern
from tests.opcua.rig import CHIP, REPORTING, SAMPLING, SERVER, names

BASE = ua.NodeId(ObjectIds.BaseEventType)


def field(*path, kind=BASE, attribute=AttributeIds.Value, part=None):
    return ua.SimpleAttributeOperand(kind, list(map(ua.QualifiedName, path)), attribute, part)


SOURCE, SEVERITY, MESSAGE, ABSENT = field("SourceName"), field("Severity"), field("Message"), field("LocalTime")


def element(operator, *operands):
    is_operand = ua.SimpleAttributeOperand | ua.ElementOperand | ua.AttributeOperand
    wrapped = [it if isinstance(it, is_operand) else ua.LiteralOperand(ua.Variant(it)) for it in operands]
    return ua.ContentFilterElement(ua.FilterOperator[operator] if isinstance(operator, str) else operator, wrapped)


def both(operator, first, second):
    return [element(operator, ua.ElementOperand(1), ua.ElementOperand(2)), first, second]


async def watch(client, where=(), select=(SOURCE,), **more):
    await client.subscribe()
    given = ua.EventFilter(list(select), ua.ContentFilter(list(where)))
    return await client.monitor(SERVER, AttributeIds.EventNotifier, Filter=given, **more)


def raise_alarms(rig):
    rig.space.broadcast(Event(base_fields(di.OFF_SPEC_ALARM, CHIP, "zones3", "open", 600)))
    rig.space.broadcast(Event(base_fields(di.FAILURE_ALARM, ua.NodeId("Door", 2), "door", "offline", 900)))


async def fields(client):
    return [it.Value for event in await client.cycle() for it in event.EventFields]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ([], ["zones3", "door"]),
        ([element("Like", SOURCE, "zones%")], ["zones3"]),
        ([element("Like", MESSAGE, "%line")], ["door"]),
        ([element("Like", SEVERITY, "%")], []),
        ([element("Equals", MESSAGE, "open")], ["zones3"]),
        ([element("Equals", field("SourceNode"), CHIP)], ["zones3"]),
        ([element("Equals", field("SourceNode"), "ns=2;s=Door")], ["door"]),
        ([element("GreaterThan", SEVERITY, 600.0)], ["door"]),
        ([element("GreaterThanOrEqual", SEVERITY, "900")], ["door"]),
        ([element("LessThan", SEVERITY, 900)], ["zones3"]),
        ([element("LessThanOrEqual", SEVERITY, 600)], ["zones3"]),
        ([element("LessThan", SEVERITY, CHIP)], []),
        ([element("Between", SEVERITY, 600, 899)], ["zones3"]),
        ([element("InList", SOURCE, "centre", "door")], ["door"]),
        ([element("OfType", di.HEALTH_ALARM)], ["zones3", "door"]),
        ([element("OfType", di.FAILURE_ALARM)], ["door"]),
        ([element("IsNull", field("Severity", kind=di.FAILURE_ALARM))], ["zones3"]),
        ([element("Not", ua.ElementOperand(1)), element("Equals", SOURCE, "door")], ["zones3"]),
        ([element("Not", ua.ElementOperand(1)), element("Equals", ABSENT, 1)], []),
        (both("Or", element("Equals", ABSENT, 1), element("Equals", SOURCE, "door")), ["door"]),
        (both("And", element("IsNull", ABSENT), element("Equals", SOURCE, "door")), ["door"]),
        ([element("Equals", ua.ElementOperand(1), 4), element("BitwiseAnd", SEVERITY, 4)], ["door"]),
        ([element("Equals", ua.ElementOperand(1), 601), element("BitwiseOr", SEVERITY, 1)], ["zones3"]),
    ],
)
async def test_the_where_clause_chooses_events(rig, operator, where, expected):
    assert (await watch(operator, where)).StatusCode.name == "Good"
    raise_alarms(rig)
    assert await fields(operator) == expected


@pytest.mark.parametrize(
    ("pattern", "matches", "misses"),
    [
        ("zones_", "zones3", "zones12"),
        ("%a%b", "xaab", "xaba"),
        ("%", "", None),
        ("z[1-3x]", "z2", "z4"),
        ("z[^1-3]", "z4", "z2"),
        (r"5\%", "5%", "55"),
        ("5[%]", "5%", "55"),
        ("a.c", "a.c", "abc"),
        ("%a" * 400 + "%b", "a" * 900 + "b", "a" * 900),
    ],
    ids=lambda value: str(value)[:12],
)
def test_like_has_the_standards_wildcards(pattern, matches, misses):
    assert like_pattern(pattern).fullmatch(matches)
    assert misses is None or not like_pattern(pattern).fullmatch(misses)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (element("Cast", SEVERITY, ua.NodeId(12)), ["BadFilterOperatorUnsupported"]),
        (element("InView", CHIP), ["BadFilterOperatorUnsupported"]),
        (element(99, SEVERITY), ["BadFilterOperatorInvalid"]),
        (element("Equals", SEVERITY), ["BadFilterOperandCountMismatch"]),
        (element("IsNull", SEVERITY, 1), ["BadFilterOperandCountMismatch"]),
        (element("Not", ua.ElementOperand(1)), ["BadFilterOperandInvalid", "BadFilterElementInvalid"]),
        (element("IsNull", ua.AttributeOperand()), ["BadFilterOperandInvalid"] * 2),
        (element("Equals", field("Sevrity"), 1), ["BadFilterOperandInvalid", "BadNodeIdUnknown", "Good"]),
        (element("IsNull", field("ActiveState", "ID")), ["BadFilterOperandInvalid", "BadNodeIdUnknown"]),
        (element("IsNull", field()), ["BadFilterOperandInvalid", "BadAttributeIdInvalid"]),
        (element("Like", SOURCE, "zones[1"), ["BadFilterOperandInvalid", "Good", "BadFilterLiteralInvalid"]),
        (element("Like", SOURCE, "[9-1]"), ["BadFilterOperandInvalid", "Good", "BadFilterLiteralInvalid"]),
        (element("OfType", CHIP), ["BadFilterOperandInvalid", "BadTypeDefinitionInvalid"]),
    ],
)
async def test_a_where_clause_that_cannot_work_is_refused_with_its_reason(operator, where, expected):
    item = await watch(operator, [where])
    is_unsupported = expected == ["BadFilterOperatorUnsupported"]
    assert item.StatusCode.name == ("BadMonitoredItemFilterUnsupported" if is_unsupported else "BadEventFilterInvalid")
    [result] = item.FilterResult.WhereClauseResult.ElementResults
    assert names([result, *result.OperandStatusCodes]) == expected


async def test_a_bad_select_clause_has_a_status_and_selects_null(rig, operator):
    clauses = [
        (field("SourceName", part="0:1"), "Good", "zo"),
        (field("SourceName", kind=di.FAILURE_ALARM), "Good", None),
        (field("ShelvingState", "CurrentState", "Number"), "Good", None),  # only the variable's type declares it
        (field("Sevrity"), "BadNodeIdUnknown", None),
        (field("Severity", "Id"), "BadNodeIdUnknown", None),
        (field("Severity", attribute=AttributeIds.NodeId), "BadAttributeIdInvalid", None),
        (field(""), "BadBrowseNameInvalid", None),
        (field("Severity", kind=SERVER), "BadTypeDefinitionInvalid", None),
        (field("Severity", attribute=99), "BadAttributeIdInvalid", None),
        (field("SourceName", part="x"), "BadIndexRangeInvalid", None),
    ]
    select, statuses, values = map(list, zip(*clauses, strict=True))
    assert (await watch(operator, select=select[3:])).StatusCode.name == "BadEventFilterInvalid"
    await operator.ask("DeleteSubscriptions", SubscriptionIds=[operator.subscription])
    item = await watch(operator, select=select)
    assert names([item, *item.FilterResult.SelectClauseResults]) == ["Good", *statuses]
    raise_alarms(rig)
    assert (await fields(operator))[: len(values)] == values


async def test_events_are_queued_while_sampling_and_follow_a_new_filter(rig, operator):
    item = await watch(operator, mode=SAMPLING)
    raise_alarms(rig)
    assert await fields(operator) == []
    await operator.modify(item, Filter=ua.EventFilter([SEVERITY]))
    await operator.set_mode(item, REPORTING)
    assert await fields(operator) == [600, 900]


@pytest.mark.parametrize(
    ("discard_oldest", "expected"), [(True, ["lost", "4", "5", "6"]), (False, ["1", "2", "6", "lost"])]
)
async def test_one_event_tells_of_an_overflow(rig, operator, monkeypatch, discard_oldest, expected):
    monkeypatch.setattr(limits, "EVENT_QUEUE", 3)
    await watch(operator, [element("OfType", di.HEALTH_ALARM)], DiscardOldest=discard_oldest)
    for _ in range(2):
        for name in "123456":
            rig.space.broadcast(Event(base_fields(di.OFF_SPEC_ALARM, CHIP, name, "open", 600)))
        assert [it.replace("Internal/EventQueueOverflow", "lost") for it in await fields(operator)] == expected
