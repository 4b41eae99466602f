"""Decides which new values a monitored item reports, in place of asyncua. This leans on its internals.

asyncua copies each value deeply for each subscriber, which is most of the cost of a fade. Its deadband compares with
the last write instead of the last report, hides a change of status, and fails on arrays.
"""

from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.monitored_item_service import MonitoredItemData, MonitoredItemService
from asyncua.ua.attribute_ids import AttributeIds

from ledd.opcua.model import child_id


def install() -> None:
    """For the whole process: asyncua has no way to give a subscription another service."""
    MonitoredItemService.datachange_callback = _on_change  # type: ignore[method-assign]


async def _on_change(
    self: MonitoredItemService, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
) -> None:
    if error:
        await self.trigger_statuschange(error)
        return
    number = self._monitored_datachange[handle]
    item = self._monitored_items[number]
    if item.mode == ua.MonitoringMode.Disabled:
        item.mvalue.current_dvalue = None  # so that it reports when it is enabled
    elif _is_news(self.aspace, item, item.mvalue.current_dvalue, value):
        item.mvalue.current_dvalue = value
        notification = ua.MonitoredItemNotification(ua.UInt32(item.client_handle or 0), value)
        await self.isub.enqueue_datachange_event(number, notification, item.queue_size)


def _is_news(nodes: AddressSpace, item: MonitoredItemData, old: Any, new: Any) -> bool:
    if old is None or old.StatusCode != new.StatusCode or old.Value is None or new.Value is None:
        return True
    if new.Value.VariantType == ua.VariantType.ExtensionObject:  # asyncua changes ServerStatus in place
        return True
    before, after = old.Value.Value, new.Value.Value
    if not isinstance(item.filter, ua.DataChangeFilter):
        return bool(before != after)
    if item.filter.Trigger == ua.DataChangeTrigger.Status:
        return False
    if deadband := _deadband(nodes, item):
        return _exceeds(before, after, deadband)
    stamped = item.filter.Trigger == ua.DataChangeTrigger.StatusValueTimestamp
    return bool(before != after or (stamped and old.SourceTimestamp != new.SourceTimestamp))


def _deadband(nodes: AddressSpace, item: MonitoredItemData) -> float:
    if item.filter.DeadbandType == ua.DeadbandType.Absolute:
        return float(item.filter.DeadbandValue)
    if item.filter.DeadbandType == ua.DeadbandType.Percent and item.read_value_id:
        span = nodes.read_attribute_value(child_id(item.read_value_id.NodeId, "EURange"), AttributeIds.Value).Value
        if span and span.Value:
            return float(item.filter.DeadbandValue / 100 * (span.Value.High - span.Value.Low))
    return 0


def _exceeds(before: Any, after: Any, deadband: float) -> bool:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        return any(_exceeds(old, new, deadband) for old, new in zip(before, after, strict=True))
    if type(before) in (int, float) and type(after) in (int, float):
        return bool(abs(after - before) > deadband)
    return bool(before != after)
