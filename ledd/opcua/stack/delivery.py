"""Delivers events to monitored items.

asyncua's own delivery takes OfType to mean the exact type, filters out the marks around a refresh, and does not pass
an event on from its source to the Server object.
"""

from collections.abc import Iterator
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemData, WhereClauseEvaluator
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from ledd.opcua.stack.declarations import SERVER, node_id
from ledd.opcua.stack.events import Event

_NULL = ua.Variant()
_HAS_SUBTYPE = node_id(ObjectIds.HasSubtype)


class MonitoredEvents:
    """The EventItem for one of asyncua's monitored items."""

    def __init__(self, subscription: InternalSubscription, item: MonitoredItemData) -> None:
        assert item.monitored_item_id is not None
        self.id = item.monitored_item_id
        self._subscription = subscription
        self._item = item

    async def offer(self, event: Event) -> None:
        assert self._item.read_value_id is not None
        if self._item.read_value_id.NodeId in (SERVER, event.fields["SourceNode"].Value):
            service = self._subscription.monitored_item_srv
            if _Filter(service.logger, service.aspace, self._item.filter.WhereClause).eval(event):
                await self.send(event)

    async def send(self, event: Event) -> None:
        item = self._item
        if item.mode == ua.MonitoringMode.Reporting:
            fields: Any = ua.EventFieldList()
            fields.ClientHandle = item.client_handle
            fields.EventFields = [_select(event, clause) for clause in item.filter.SelectClauses or ()]
            await self._subscription.enqueue_event(self.id, fields, item.queue_size)


def event_items(subscription: InternalSubscription) -> Iterator[MonitoredEvents]:
    service = subscription.monitored_item_srv
    for numbers in list(service._monitored_events.values()):
        yield from [MonitoredEvents(subscription, service._monitored_items[number]) for number in numbers]


def _select(event: Event, operand: ua.SimpleAttributeOperand) -> ua.Variant:
    path = "/".join(name.Name or "" for name in operand.BrowsePath or ())
    wanted = AttributeIds.Value if path else AttributeIds.NodeId
    return event.fields.get(path, _NULL) if operand.AttributeId == wanted else _NULL


class _Filter(WhereClauseEvaluator):
    def eval(self, event: Any) -> bool:
        try:
            return not self.elements or bool(self._eval_el(0, event))
        except Exception:  # a filter that is malformed or compares a null must not cost other clients the event
            return False

    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            wanted = self._eval_op(element.FilterOperands[0], event)
            return wanted in _lineage(self._aspace, event.fields["EventType"].Value)
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Any) -> Any:
        return _select(event, op).Value if isinstance(op, ua.SimpleAttributeOperand) else super()._eval_op(op, event)


def _lineage(nodes: AddressSpace, kind: ua.NodeId) -> Iterator[ua.NodeId]:
    yield kind
    for reference in nodes[kind].references:
        if not reference.IsForward and reference.ReferenceTypeId == _HAS_SUBTYPE:
            yield from _lineage(nodes, reference.NodeId)
