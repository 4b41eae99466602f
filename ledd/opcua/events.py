"""Delivers events to monitored items. This leans on asyncua's internals.

Its own delivery takes OfType to mean the exact type, filters out the marks around a refresh, and does not pass an
event on from its source to the Server object.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemData, WhereClauseEvaluator
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.model import SERVER, node_id

_NULL = ua.Variant()
_HAS_SUBTYPE = node_id(ObjectIds.HasSubtype)


@dataclass(frozen=True)
class Event:
    fields: dict[str, ua.Variant]  # by browse path, such as "ActiveState/Id"; "" is the condition's id

    def select(self, operand: ua.SimpleAttributeOperand) -> ua.Variant:
        path = "/".join(name.Name or "" for name in operand.BrowsePath or ())
        wanted = AttributeIds.Value if path else AttributeIds.NodeId
        return self.fields.get(path, _NULL) if operand.AttributeId == wanted else _NULL


def event_items(subscription: InternalSubscription) -> Iterator[MonitoredItemData]:
    service = subscription.monitored_item_srv
    for numbers in list(service._monitored_events.values()):
        yield from [service._monitored_items[number] for number in numbers]


async def offer(subscription: InternalSubscription, item: MonitoredItemData, event: Event) -> None:
    """Sends the event if the item watches its source, and its filter lets it pass."""
    assert item.read_value_id is not None
    if item.read_value_id.NodeId in (SERVER, event.fields["SourceNode"].Value):
        service = subscription.monitored_item_srv
        if _Filter(service.logger, service.aspace, item.filter.WhereClause).eval(event):
            await send(subscription, item, event)


async def send(subscription: InternalSubscription, item: MonitoredItemData, event: Event) -> None:
    if item.mode == ua.MonitoringMode.Reporting:
        assert item.monitored_item_id is not None
        fields: Any = ua.EventFieldList()
        fields.ClientHandle = item.client_handle
        fields.EventFields = [event.select(clause) for clause in item.filter.SelectClauses or ()]
        await subscription.enqueue_event(item.monitored_item_id, fields, item.queue_size)


class _Filter(WhereClauseEvaluator):
    def eval(self, event: Any) -> bool:
        try:
            return not self.elements or bool(self._eval_el(0, event))
        except Exception:  # the client's filter is malformed, or compares a null; that must not stop the others
            return False

    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            wanted = self._eval_op(element.FilterOperands[0], event)
            return wanted in _lineage(self._aspace, event.fields["EventType"].Value)
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Any) -> Any:
        return event.select(op).Value if isinstance(op, ua.SimpleAttributeOperand) else super()._eval_op(op, event)


def _lineage(nodes: AddressSpace, kind: ua.NodeId) -> Iterator[ua.NodeId]:
    yield kind
    for reference in nodes[kind].references:
        if not reference.IsForward and reference.ReferenceTypeId == _HAS_SUBTYPE:
            yield from _lineage(nodes, reference.NodeId)
