"""Which changes of a value a monitored item reports: the DataChangeFilter of OPC 10000-4, 7.22.2."""

import math
from dataclasses import dataclass
from typing import Any, Self

from asyncua import ua
from asyncua.ua import DataChangeTrigger, DeadbandType
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaprotocol_auto import DataChangeFilter  # the decoder makes this class, not its subclass in `ua`

from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import Target
from ledd.opcua.stack.status import Refused


@dataclass(frozen=True, slots=True)
class ChangeFilter:
    trigger: DataChangeTrigger = DataChangeTrigger.StatusValue
    deadband: float | None = None
    range_node: ua.NodeId | None = None  # the EURange of which the deadband is a percentage

    @classmethod
    def parse(cls, nodes: AddressSpace, target: Target, given: Any) -> Self:
        if is_absent(given):
            return cls()
        if target.attribute != AttributeIds.Value or isinstance(given, ua.EventFilter):
            raise Refused(StatusCodes.BadFilterNotAllowed)
        if not isinstance(given, DataChangeFilter):
            raise Refused(StatusCodes.BadMonitoredItemFilterUnsupported)
        if given.Trigger not in list(DataChangeTrigger):
            raise Refused(StatusCodes.BadMonitoredItemFilterInvalid)
        if given.DeadbandType == DeadbandType.None_:
            return cls(given.Trigger)
        if (node := nodes.get(target.node)) is None:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        data_type = node.attribute(AttributeIds.DataType)
        if not data_type or not any(
            nodes.derives_from(data_type, it) for it in (ObjectIds.Number, ObjectIds.Enumeration)
        ):
            raise Refused(StatusCodes.BadFilterNotAllowed)
        if given.DeadbandType == DeadbandType.Absolute and 0 <= given.DeadbandValue < math.inf:
            return cls(given.Trigger, given.DeadbandValue)
        ranges = [member.id for member in nodes.members(node.id) if member.name.Name == "EURange"]
        if given.DeadbandType == DeadbandType.Percent and 0 <= given.DeadbandValue <= 100 and _span(nodes, *ranges):
            return cls(given.Trigger, given.DeadbandValue, ranges[0])
        raise Refused(StatusCodes.BadDeadbandFilterInvalid)

    def is_news(self, nodes: AddressSpace, new: Any, queued: Any) -> bool:
        """Compares a sample with the last one that was queued."""
        if new.StatusCode != queued.StatusCode:
            return True
        if self.trigger == DataChangeTrigger.Status:
            return False
        if self.deadband is not None:
            # The range is looked up each time, since another board file may change it.
            width = self.deadband * _span(nodes, self.range_node) / 100 if self.range_node else self.deadband
            return _differs(new.Value.Value, queued.Value.Value, width)
        by_time = self.trigger == DataChangeTrigger.StatusValueTimestamp
        return bool(new.Value != queued.Value or (by_time and new.SourceTimestamp != queued.SourceTimestamp))


def is_absent(given: Any) -> bool:
    return given is None or (isinstance(given, ua.ExtensionObject) and given.TypeId.is_null())


def _span(nodes: AddressSpace, range_node: ua.NodeId | None = None) -> float:
    node = range_node and nodes.get(range_node)
    data: Any = node and node.value
    return float(data.Value.Value.High - data.Value.Value.Low) if data else 0.0


def _differs(new: Any, old: Any, deadband: float) -> bool:
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return any(_differs(a, b, deadband) for a, b in zip(new, old, strict=True))
    if isinstance(new, int | float) and isinstance(old, int | float):
        return not abs(new - old) <= deadband  # so NaN counts as a change
    return bool(new != old)
