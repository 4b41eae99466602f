"""Reads attributes, for the Read service and for monitored items."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol, Self

from asyncua import ua
from asyncua.ua import NodeClass, Variant, VariantType
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.index_range import IndexRange, parse_range, part_of
from ledd.opcua.stack.node import Node
from ledd.opcua.stack.status import Refused, result_of_each, status_code

READABLE = Variant(ua.AccessLevel.CurrentRead.mask, VariantType.Byte)
WRITABLE = Variant(ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.CurrentWrite.mask, VariantType.Byte)

_BINARY = ua.QualifiedName("Default Binary")
_WITH_SOURCE_TIME = (ua.TimestampsToReturn.Source, ua.TimestampsToReturn.Both)
_WITH_SERVER_TIME = (ua.TimestampsToReturn.Server, ua.TimestampsToReturn.Both)

_OF_ANY_NODE: dict[int, Variant] = {
    AttributeIds.Description: Variant(ua.LocalizedText()),
    AttributeIds.WriteMask: Variant(0, VariantType.UInt32),
    AttributeIds.UserWriteMask: Variant(0, VariantType.UInt32),
}
_OF_A_TYPE = _OF_ANY_NODE | {AttributeIds.IsAbstract: Variant(False)}
_OF_A_VALUE: dict[int, Variant] = {
    AttributeIds.Value: Variant(),
    AttributeIds.DataType: Variant(node_id(ObjectIds.BaseDataType)),
    AttributeIds.ValueRank: Variant(ua.ValueRank.Scalar.value, VariantType.Int32),
    AttributeIds.ArrayDimensions: Variant(None, VariantType.UInt32, is_array=True),
}
_OF_A_VARIABLE: dict[int, Variant] = {
    AttributeIds.AccessLevel: READABLE,
    AttributeIds.MinimumSamplingInterval: Variant(0.0),
    AttributeIds.Historizing: Variant(False),
}
_DEFAULTS = {
    NodeClass.Object: _OF_ANY_NODE | {AttributeIds.EventNotifier: Variant(0, VariantType.Byte)},
    NodeClass.Variable: _OF_ANY_NODE | _OF_A_VALUE | _OF_A_VARIABLE,
    NodeClass.Method: _OF_ANY_NODE | {AttributeIds.Executable: Variant(True)},
    NodeClass.ObjectType: _OF_A_TYPE,
    NodeClass.VariableType: _OF_A_TYPE | _OF_A_VALUE,
    NodeClass.ReferenceType: _OF_A_TYPE | {AttributeIds.Symmetric: Variant(False)},
    NodeClass.DataType: _OF_A_TYPE,
}


class Rights(Protocol):
    """What the user who reads may do."""

    def may_write(self, variable: ua.NodeId) -> bool: ...

    def may_call(self, method: ua.NodeId) -> bool: ...


@dataclass(frozen=True, slots=True)
class Target:
    """An attribute of a node, or a part of it."""

    node: ua.NodeId
    attribute: int
    index_range: IndexRange

    @classmethod
    def find(cls, nodes: AddressSpace, rights: Rights, asked: ua.ReadValueId | ua.WriteValue) -> Self:
        node = nodes.get(asked.NodeId)
        if node is None:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        _attribute(node, asked.AttributeId, rights)
        if isinstance(asked, ua.ReadValueId) and asked.DataEncoding.Name:
            _check_encoding(nodes, node, asked)
        return cls(node.id, asked.AttributeId, parse_range(asked.IndexRange))

    @property
    def depends_on_user(self) -> bool:
        return self.attribute in (AttributeIds.UserAccessLevel, AttributeIds.UserExecutable)

    def read(self, nodes: AddressSpace, rights: Rights) -> ua.DataValue:
        """The content now, or a bad status. Only a value has a timestamp, which is its source's."""
        try:
            node = nodes.get(self.node)
            if node is None:
                raise Refused(StatusCodes.BadNodeIdUnknown)
            if self.attribute != AttributeIds.Value:
                return ua.DataValue(part_of(_attribute(node, self.attribute, rights), self.index_range))
            data: Any = node.value() if callable(node.value) else node.value or ua.DataValue()
            part = data.Value if data.StatusCode.is_bad() else part_of(data.Value, self.index_range)
            return ua.DataValue(part, data.StatusCode, data.SourceTimestamp or nodes.started)
        except Refused as refusal:
            return ua.DataValue(StatusCode=status_code(refusal.status))


def read(nodes: AddressSpace, rights: Rights, params: ua.ReadParameters) -> ua.ReadResponse:
    """Any MaxAge gets the newest value that the server has, since the daemon sends each change."""
    if not params.MaxAge >= 0:
        raise Refused(StatusCodes.BadMaxAgeInvalid)
    check_timestamps(params.TimestampsToReturn)
    now = datetime.now(UTC)

    def read_one(asked: ua.ReadValueId) -> ua.DataValue:
        return stamped(Target.find(nodes, rights, asked).read(nodes, rights), params.TimestampsToReturn, now)

    results = result_of_each(params.NodesToRead, read_one, lambda status: ua.DataValue(StatusCode=status))
    return ua.ReadResponse(Results=results)


def check_timestamps(wanted: ua.TimestampsToReturn) -> None:
    if wanted not in (*_WITH_SOURCE_TIME, *_WITH_SERVER_TIME, ua.TimestampsToReturn.Neither):
        raise Refused(StatusCodes.BadTimestampsToReturnInvalid)


def stamped(data: ua.DataValue, wanted: ua.TimestampsToReturn, server_time: Any) -> ua.DataValue:
    source_time = data.SourceTimestamp if wanted in _WITH_SOURCE_TIME else None
    return ua.DataValue(data.Value, data.StatusCode, source_time, server_time if wanted in _WITH_SERVER_TIME else None)


def _attribute(node: Node, attribute: int, rights: Rights) -> Variant:
    for table in (node.attributes, _DEFAULTS[node.node_class]):
        if attribute in table:
            return table[attribute]
    match attribute:
        case AttributeIds.NodeId:
            return Variant(node.id, VariantType.NodeId)
        case AttributeIds.NodeClass:
            return Variant(node.node_class.value, VariantType.Int32)
        case AttributeIds.BrowseName:
            return Variant(node.name)
        case AttributeIds.DisplayName:
            return Variant(ua.LocalizedText(node.name.Name))
        case AttributeIds.UserAccessLevel if node.node_class == NodeClass.Variable:
            return WRITABLE if rights.may_write(node.id) else READABLE
        case AttributeIds.UserExecutable if node.node_class == NodeClass.Method:
            return Variant(rights.may_call(node.id))
    raise Refused(StatusCodes.BadAttributeIdInvalid)


def _check_encoding(nodes: AddressSpace, node: Node, asked: ua.ReadValueId) -> None:
    """Binary is accepted for any value, since some clients name it in every request, and it is what they get."""
    if asked.AttributeId != AttributeIds.Value:
        raise Refused(StatusCodes.BadDataEncodingInvalid)
    if asked.DataEncoding != _BINARY:
        data_type = node.attribute(AttributeIds.DataType)
        is_structure = data_type and nodes.derives_from(data_type, ObjectIds.Structure)
        raise Refused(StatusCodes.BadDataEncodingUnsupported if is_structure else StatusCodes.BadDataEncodingInvalid)
