"""The monitored items of one subscription, with checked filters, bounded queues and a deadband that works."""

import logging
import math
from typing import Any

from asyncua import ua
from asyncua.server import monitored_item_service
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.monitored_item_service import MonitoredItemService, WhereClauseEvaluator
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaprotocol_auto import DataChangeFilter

from ledd.opcua.stack import limits
from ledd.opcua.stack.status import Refused, status_code

# All subscriptions share this logger. As the parent of asyncua's, it also keeps those out of logging's placeholders.
_LOGGER = logging.getLogger(monitored_item_service.__name__)
_PLAIN = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValue)
_NUMBERS = range(ua.VariantType.SByte.value, ua.VariantType.Double.value + 1)


class MonitoredItems(MonitoredItemService):
    def __init__(self, subscription: InternalSubscription) -> None:
        super().__init__(subscription, subscription.monitored_item_srv.aspace)
        # asyncua makes a logger for each subscription, and logging keeps them all for ever.
        logging.root.manager.loggerDict.pop(self.logger.name, None)
        self.logger = _LOGGER

    async def create(self, params: ua.CreateMonitoredItemsParameters, room: int) -> list[ua.MonitoredItemCreateResult]:
        results = []
        most = len(self._monitored_items) + room
        for request in params.ItemsToCreate:
            try:
                if len(self._monitored_items) >= most:
                    raise Refused(StatusCodes.BadTooManyMonitoredItems)
                results.append(await self._create(request))
            except Refused as refusal:
                results.append(ua.MonitoredItemCreateResult(status_code(refusal.status)))
        return results

    async def report_all(self) -> None:
        for handle, number in self._monitored_datachange.items():
            item: Any = self._monitored_items[number]
            item.mvalue.current_dvalue = None
            await self.trigger_datachange(handle, item.read_value_id.NodeId, item.read_value_id.AttributeId)

    async def datachange_callback(self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None) -> None:
        number = self._monitored_datachange[handle]
        item: Any = self._monitored_items[number]
        if item.mode == ua.MonitoringMode.Disabled:
            item.mvalue.current_dvalue = None
        elif _is_news(value, item.mvalue.current_dvalue, item.filter):
            item.mvalue.current_dvalue = value  # a deadband counts from the last report, not asyncua's last write
            notification = ua.MonitoredItemNotification(item.client_handle, value)
            await self.isub.enqueue_datachange_event(number, notification, item.queue_size)

    async def _set_monitoring_mode(self, mode: ua.MonitoringMode, mid: int) -> ua.StatusCode:
        if mode == ua.MonitoringMode.Disabled and mid in self._monitored_items:
            self._monitored_items[mid].mvalue.current_dvalue = None  # so that enabling it reports the value
        return await super()._set_monitoring_mode(mode, mid)

    async def _create(self, request: ua.MonitoredItemCreateRequest) -> ua.MonitoredItemCreateResult:
        target, asked = request.ItemToMonitor, request.RequestedParameters
        if target.NodeId not in self.aspace:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        self._revise(target, asked)
        if target.AttributeId != AttributeIds.EventNotifier:
            result = await self._create_data_change_monitored_item(request)
        elif sum(map(len, self._monitored_events.values())) < limits.EVENT_ITEMS_PER_SUBSCRIPTION:
            result = self._create_events_monitored_item(request)
        else:
            raise Refused(StatusCodes.BadTooManyMonitoredItems)
        result.RevisedSamplingInterval = ua.Double(0)
        return result

    def _modify_monitored_item(self, params: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        item: Any = self._monitored_items.get(params.MonitoredItemId)
        asked: Any = params.RequestedParameters
        try:
            if item is None:
                raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
            if item.where_clause_evaluator and not asked.Filter:
                asked.Filter = item.filter
            self._revise(item.read_value_id, asked)
        except Refused as refusal:
            return ua.MonitoredItemModifyResult(status_code(refusal.status))
        item.filter, item.queue_size = asked.Filter, asked.QueueSize
        if item.where_clause_evaluator:
            item.where_clause_evaluator = WhereClauseEvaluator(self.logger, self.aspace, asked.Filter.WhereClause)
        return ua.MonitoredItemModifyResult(RevisedQueueSize=asked.QueueSize)

    def _delete_monitored_items(self, mid: int) -> ua.StatusCode:
        self.isub._triggered_datachanges.pop(mid, None)
        self.isub._triggered_events.pop(mid, None)
        return super()._delete_monitored_items(mid)

    def _revise(self, target: ua.ReadValueId, asked: Any) -> None:
        if target.AttributeId == AttributeIds.EventNotifier:
            _check_event_filter(asked.Filter)
            asked.QueueSize = limits.EVENT_QUEUE  # whatever was asked, so that a burst of alarms fits
        else:
            asked.Filter = self._absolute_filter(target, asked.Filter or _PLAIN)
            asked.QueueSize = min(asked.QueueSize or limits.DEFAULT_VALUE_QUEUE, limits.VALUE_QUEUE)

    def _absolute_filter(self, target: ua.ReadValueId, given: Any) -> DataChangeFilter:
        if not isinstance(given, DataChangeFilter):  # the decoder makes this class, not its subclass in `ua`
            raise Refused(StatusCodes.BadMonitoredItemFilterUnsupported)
        if given.DeadbandType == ua.DeadbandType.None_:
            return given
        data_type = self._read(target.NodeId, AttributeIds.DataType)
        value = self._read(target.NodeId, AttributeIds.Value)
        is_number = type(value) in (int, float) or (data_type and data_type.Identifier in _NUMBERS)
        if target.AttributeId != AttributeIds.Value or not is_number:
            raise Refused(StatusCodes.BadFilterNotAllowed)
        if given.DeadbandType == ua.DeadbandType.Absolute and 0 <= given.DeadbandValue < math.inf:
            return given
        if given.DeadbandType == ua.DeadbandType.Percent and 0 <= given.DeadbandValue <= 100:
            for reference in self.aspace[target.NodeId].references:
                if reference.BrowseName.Name == "EURange" and (
                    span := self._read(reference.NodeId, AttributeIds.Value)
                ):
                    width = (span.High - span.Low) * given.DeadbandValue / 100
                    return ua.DataChangeFilter(given.Trigger, ua.UInt32(ua.DeadbandType.Absolute), width)
        raise Refused(StatusCodes.BadDeadbandFilterInvalid)

    def _read(self, node: ua.NodeId, attribute: AttributeIds) -> Any:
        variant = self.aspace.read_attribute_value(node, attribute).Value
        return variant.Value if variant else None


def _check_event_filter(given: Any) -> None:
    if not isinstance(given, ua.EventFilter):
        raise Refused(StatusCodes.BadMonitoredItemFilterInvalid)
    elements = given.WhereClause.Elements
    if len(given.SelectClauses) > limits.SELECT_CLAUSES or len(elements) > limits.WHERE_ELEMENTS:
        raise Refused(StatusCodes.BadEventFilterInvalid)
    operands = [operand for element in elements for operand in element.FilterOperands]
    links = [0, *(operand.Index for operand in operands if isinstance(operand, ua.ElementOperand))]
    if len(set(links)) < len(links):  # a filter that is not a tree could take for ever to evaluate
        raise Refused(StatusCodes.BadEventFilterInvalid)


def _is_news(new: Any, reported: Any, rule: DataChangeFilter) -> bool:
    if reported is None or new.StatusCode != reported.StatusCode:
        return True
    if rule.Trigger == ua.DataChangeTrigger.Status:
        return False
    if rule.DeadbandType != ua.DeadbandType.None_:
        return _differs(new.Value.Value, reported.Value.Value, rule.DeadbandValue)
    by_time = rule.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
    return bool(new.Value != reported.Value or (by_time and new.SourceTimestamp != reported.SourceTimestamp))


def _differs(new: Any, old: Any, deadband: float) -> bool:
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return any(_differs(a, b, deadband) for a, b in zip(new, old, strict=True))
    if isinstance(new, int | float) and isinstance(old, int | float):
        return not abs(new - old) <= deadband  # so NaN counts as a change
    return bool(new != old)
