"""The MonitoredItem services of OPC 10000-4, 5.13, on a subscription that is known to be the caller's."""

from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.attributes import Target, check_timestamps
from ledd.opcua.stack.event_filter import FilterRefused
from ledd.opcua.stack.monitored_items import EventsItem, Item, ValueItem
from ledd.opcua.stack.status import Refused, at_least_one, result_of_each, status_code, status_of_each
from ledd.opcua.stack.subscription import Subscription


def create(
    subscription: Subscription, params: ua.CreateMonitoredItemsParameters, room: int
) -> ua.CreateMonitoredItemsResponse:
    check_timestamps(params.TimestampsToReturn)
    most = len(subscription.items) + room

    def create_one(request: ua.MonitoredItemCreateRequest) -> ua.MonitoredItemCreateResult:
        if len(subscription.items) >= most:
            raise Refused(StatusCodes.BadTooManyMonitoredItems)
        _check_mode(request.MonitoringMode)
        item = _new_item(subscription, request.ItemToMonitor)
        try:
            revision = item.configure(request.RequestedParameters, params.TimestampsToReturn)
        except FilterRefused as refusal:
            return ua.MonitoredItemCreateResult(status_code(refusal.status), FilterResult=refusal.result)
        subscription.items[item.id] = item
        if isinstance(item, EventsItem):
            subscription.event_items.append(item)
        subscription.set_mode(item, request.MonitoringMode)
        return ua.MonitoredItemCreateResult(ua.StatusCode(), ua.IntegerId(item.id), *revision)

    results = result_of_each(params.ItemsToCreate, create_one, ua.MonitoredItemCreateResult)
    return ua.CreateMonitoredItemsResponse(Results=results)


def modify(subscription: Subscription, params: ua.ModifyMonitoredItemsParameters) -> ua.ModifyMonitoredItemsResponse:
    check_timestamps(params.TimestampsToReturn)

    def modify_one(request: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        item = _item(subscription, request.MonitoredItemId)
        try:
            revision = item.configure(request.RequestedParameters, params.TimestampsToReturn)
        except FilterRefused as refusal:
            return ua.MonitoredItemModifyResult(status_code(refusal.status), FilterResult=refusal.result)
        return ua.MonitoredItemModifyResult(ua.StatusCode(), *revision)

    results = result_of_each(params.ItemsToModify, modify_one, ua.MonitoredItemModifyResult)
    return ua.ModifyMonitoredItemsResponse(Results=results)


def set_mode(subscription: Subscription, params: ua.SetMonitoringModeParameters) -> ua.SetMonitoringModeResponse:
    mode = params.MonitoringMode
    _check_mode(mode)
    results = status_of_each(params.MonitoredItemIds, lambda it: subscription.set_mode(_item(subscription, it), mode))
    return ua.SetMonitoringModeResponse(Parameters=ua.SetMonitoringModeResult(results))


def set_triggering(subscription: Subscription, params: ua.SetTriggeringParameters) -> ua.SetTriggeringResponse:
    added, removed = params.LinksToAdd or [], params.LinksToRemove or []
    if len(at_least_one(added + removed)) > limits.NODES_PER_READ:
        raise Refused(StatusCodes.BadTooManyOperations)
    trigger = _item(subscription, params.TriggeringItemId).id
    linked = subscription.links.pop(trigger, set())
    room = limits.LINKS_PER_SUBSCRIPTION - sum(map(len, subscription.links.values()))

    def remove(number: int) -> None:
        if number not in linked:
            raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
        linked.remove(number)

    def add(number: int) -> None:
        _item(subscription, number)
        if number not in linked and len(linked) >= room:
            raise Refused(StatusCodes.BadResourceUnavailable)
        linked.add(number)

    result = ua.SetTriggeringResult()
    result.RemoveResults = status_of_each(removed, remove) if removed else []
    result.AddResults = status_of_each(added, add) if added else []
    if linked:
        subscription.links[trigger] = linked
    return ua.SetTriggeringResponse(Parameters=result)


def delete(subscription: Subscription, params: ua.DeleteMonitoredItemsParameters) -> ua.DeleteMonitoredItemsResponse:
    doomed: set[int] = set()

    def doom(number: int) -> None:
        if number in doomed:
            raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
        doomed.add(_item(subscription, number).id)

    results = status_of_each(params.MonitoredItemIds, doom)
    subscription.remove_items(doomed)
    return ua.DeleteMonitoredItemsResponse(Results=results)


def _new_item(subscription: Subscription, asked: ua.ReadValueId) -> Item:
    target = Target.find(subscription.nodes, subscription.rights, asked)
    if target.attribute != AttributeIds.EventNotifier:
        return ValueItem(subscription, next(subscription.item_ids), target)
    if not subscription.nodes[target.node].attribute(AttributeIds.EventNotifier):
        raise Refused(StatusCodes.BadNotReadable)
    if target.index_range:
        raise Refused(StatusCodes.BadIndexRangeNoData)
    if len(subscription.event_items) >= limits.EVENT_ITEMS_PER_SUBSCRIPTION:
        raise Refused(StatusCodes.BadTooManyMonitoredItems)
    return EventsItem(subscription, next(subscription.item_ids), target)


def _item(subscription: Subscription, number: int) -> Item:
    if number not in subscription.items:
        raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
    return subscription.items[number]


def _check_mode(mode: Any) -> None:
    if mode not in list(ua.MonitoringMode):
        raise Refused(StatusCodes.BadMonitoringModeInvalid)
