"""Read, Write and Call."""

import math
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.ua import AttributeIds, Variant, VariantType

from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Action, Argument
from tests.opcua.rig import CHIP, LEVEL, NAME, NAMES, OPEN, names

NO_DATA, INVALID = "BadIndexRangeNoData", "BadIndexRangeInvalid"
MISMATCH, RANGE = "BadTypeMismatch", "BadOutOfRange"
EU_RANGE = ua.NodeId("Chip.Level.EURange", 2)


def outcome(data):
    return data.Value.Value if data.StatusCode.is_good() else data.StatusCode.name


@pytest.fixture
def taken(rig):
    """What has been written to LEVEL."""

    async def take(value):
        values.append(value)

    values = []
    rig.actions.writes[LEVEL] = Action(Role.OPERATOR, (Argument("Level", VariantType.Double, ""),), take)
    return values


@pytest.mark.parametrize(
    ("node", "part", "expected"),
    [
        (OPEN, "4", [True]),
        (OPEN, "3:5", [False, True, False]),
        (OPEN, "14:99", [False, False]),
        (OPEN, "16", NO_DATA),
        (OPEN, "4,0", NO_DATA),
        (LEVEL, "0", NO_DATA),
        (NAME, "1:3", "one"),
        (NAME, "5", NO_DATA),
        (NAMES, "1", ["door"]),
        (NAMES, "2", [""]),
        (NAMES, "0:2,4:5", ["te", None, None]),
        (NAMES, "0:2,9", NO_DATA),
        *((OPEN, text, INVALID) for text in ("5:5", "7:5", "-1", " 4", "4:", "4\n", "٤", "1," * 200 + "1")),
    ],
)
async def test_an_index_range_selects_the_same_in_a_read_and_a_monitored_item(operator, node, part, expected):
    assert outcome(await operator.read(node, IndexRange=part)) == expected
    await operator.subscribe()
    item = await operator.monitor(node, part=part)
    assert outcome((await operator.cycle())[0].Value if item.StatusCode.is_good() else item) == expected


async def test_an_index_range_applies_to_other_attributes(operator):
    assert outcome(await operator.read(OPEN, AttributeIds.ArrayDimensions, IndexRange="0")) == [16]
    assert outcome(await operator.read(OPEN, AttributeIds.ArrayDimensions, IndexRange="1")) == NO_DATA
    assert outcome(await operator.read(OPEN, AttributeIds.DisplayName, IndexRange="0")) == NO_DATA


async def test_a_part_keeps_the_status_of_the_whole(rig, operator):
    rig.show([True, False], node=OPEN, status=ua.StatusCodes.UncertainLastUsableValue)
    data = await operator.read(OPEN, IndexRange="1")
    assert (data.Value.Value, data.StatusCode.name) == ([False], "UncertainLastUsableValue")
    rig.show(None, node=OPEN, status=ua.StatusCodes.BadSensorFailure)
    assert outcome(await operator.read(OPEN, IndexRange="1")) == "BadSensorFailure"


@pytest.mark.parametrize(
    ("wanted", "has_source", "has_server"),
    [("Source", True, False), ("Server", False, True), ("Both", True, True), ("Neither", False, False)],
)
async def test_only_the_timestamps_asked_for_are_returned(operator, wanted, has_source, has_server):
    timestamps, before = ua.TimestampsToReturn[wanted], datetime.now(UTC)
    await operator.subscribe()
    await operator.monitor(timestamps=timestamps)
    for data in (await operator.read(LEVEL, timestamps=timestamps), (await operator.cycle())[0].Value):
        assert data.SourceTimestamp < before if has_source else data.SourceTimestamp is None
        assert data.ServerTimestamp >= before if has_server else data.ServerTimestamp is None
    name = await operator.read(LEVEL, AttributeIds.BrowseName, timestamps)
    assert (name.SourceTimestamp, bool(name.ServerTimestamp)) == (None, has_server)


@pytest.mark.parametrize(
    ("parameters", "status"),
    [
        ({"MaxAge": -1}, "BadMaxAgeInvalid"),
        ({"MaxAge": math.nan}, "BadMaxAgeInvalid"),
        ({"TimestampsToReturn": 4}, "BadTimestampsToReturnInvalid"),
        ({"TimestampsToReturn": 77}, "BadTimestampsToReturnInvalid"),
    ],
)
async def test_a_read_with_a_bad_parameter_fails(operator, parameters, status):
    assert await operator.ask("Read", NodesToRead=[ua.ReadValueId(LEVEL, AttributeIds.Value)], **parameters) == status


@pytest.mark.parametrize(
    ("node", "attribute", "encoding", "status"),
    [
        (EU_RANGE, "Value", "Default Binary", "Good"),
        (EU_RANGE, "Value", "Default XML", "BadDataEncodingUnsupported"),
        (EU_RANGE, "DataType", "Default Binary", "BadDataEncodingInvalid"),
        (LEVEL, "Value", "Default Binary", "Good"),
        (LEVEL, "Value", "Default XML", "BadDataEncodingInvalid"),
        (CHIP, "Value", None, "BadAttributeIdInvalid"),
        (LEVEL, "Executable", None, "BadAttributeIdInvalid"),
        (ua.NodeId("Nothing", 2), "Value", None, "BadNodeIdUnknown"),
    ],
)
async def test_each_item_of_a_read_is_checked(operator, node, attribute, encoding, status):
    data = await operator.read(node, AttributeIds[attribute], DataEncoding=ua.QualifiedName(encoding))
    assert data.StatusCode.name == status


@pytest.mark.parametrize(
    "service",
    "Read Write Call Browse BrowseNext TranslateBrowsePathsToNodeIds RegisterNodes UnregisterNodes "  # noqa: SIM905
    "CreateMonitoredItems ModifyMonitoredItems SetMonitoringMode SetTriggering DeleteMonitoredItems "
    "SetPublishingMode TransferSubscriptions DeleteSubscriptions".split(),
)
async def test_an_empty_request_has_nothing_to_do(operator, service):
    has_subscription = "Monitor" in service or service == "SetTriggering"
    await operator.subscribe()
    assert await (operator.on_subscription if has_subscription else operator.ask)(service) == "BadNothingToDo"


@pytest.mark.parametrize(
    ("attribute", "part", "more", "status"),
    [
        (13, "0", {}, "BadWriteNotSupported"),
        (13, "x", {}, INVALID),
        (13, None, {"ServerTimestamp": datetime(2026, 1, 1, tzinfo=UTC)}, "BadWriteNotSupported"),
        (13, None, {"StatusCode": ua.StatusCode(ua.StatusCodes.GoodLocalOverride)}, "BadWriteNotSupported"),
        (4, None, {}, "BadNotWritable"),
        (99, None, {}, "BadAttributeIdInvalid"),
    ],
)
async def test_a_write_of_more_or_less_than_the_value_is_refused(operator, taken, attribute, part, more, status):
    item = ua.WriteValue(LEVEL, attribute, part, ua.DataValue(1.0, **more))
    assert (names((await operator.ask("Write", NodesToWrite=[item])).Results), taken) == ([status], [])


async def test_a_plcs_numbers_are_written(operator, taken):
    given = [Variant(40, VariantType.Int16), Variant(12.5, VariantType.Float), Variant(2**53 + 1), Variant(True)]
    items = [ua.WriteValue(LEVEL, AttributeIds.Value, Value=ua.DataValue(it)) for it in given]
    assert names((await operator.ask("Write", NodesToWrite=items)).Results) == ["Good", "Good", MISMATCH, MISMATCH]
    assert list(map(repr, taken)) == ["40.0", "12.5"]


@pytest.mark.parametrize(
    ("wanted", "given", "expected"),
    [
        ("UInt32", Variant(7, VariantType.SByte), 7),
        ("UInt32", Variant(2000.0, VariantType.Float), 2000),
        ("UInt32", Variant(2**32 - 1), 2**32 - 1),
        ("UInt32", Variant([1.0, 2.0]), [1, 2]),
        ("Double", Variant([1, 0], VariantType.Int16), [1.0, 0.0]),
        ("Double", Variant([], VariantType.Float), []),
        ("UInt32", Variant(2**32), RANGE),
        ("UInt32", Variant([1, -1], VariantType.Int16), RANGE),
        ("UInt32", Variant([1.0, 2.5]), MISMATCH),
        ("UInt32", Variant(math.inf), MISMATCH),
        ("UInt32", Variant(math.nan), MISMATCH),
        ("UInt32", Variant("1"), MISMATCH),
        ("Boolean", Variant(1), MISMATCH),
    ],
)
async def test_an_argument_is_converted_if_nothing_is_lost(rig, operator, wanted, given, expected):
    async def echo(value):
        return (repr(value),)

    argument = Argument("In", VariantType[wanted], "", is_array=given.is_array)
    rig.actions.calls[CHIP, NAME] = Action(Role.VIEWER, (argument,), echo, (Argument("Out", VariantType.String, ""),))
    [result] = (await operator.ask("Call", MethodsToCall=[ua.CallMethodRequest(CHIP, NAME, [given])])).Results
    assert [*names(result.InputArgumentResults), *(it.Value for it in result.OutputArguments)] == [str(expected)]


async def test_a_monitored_access_level_follows_a_change_of_user(operator, taken):
    await operator.subscribe()
    await operator.monitor(attribute=AttributeIds.UserAccessLevel)
    await operator.log_in("viewer")
    assert await operator.values() == [3, 1]
