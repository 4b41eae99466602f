"""Monitored items (OPC 10000-4, 5.13.1): each samples a value or hears events, and queues what passes its filter."""

import math
from abc import ABC, abstractmethod
from datetime import UTC, datetime
from typing import Any, NamedTuple, Protocol

from asyncua import ua
from asyncua.ua import MonitoringMode
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_to_binary

from ledd.opcua.stack import limits
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import Rights, Target, stamped
from ledd.opcua.stack.change_filter import ChangeFilter, is_absent
from ledd.opcua.stack.clock import Clock, Timer
from ledd.opcua.stack.declarations import SERVER, Scale, node_id
from ledd.opcua.stack.event_filter import EventFilter
from ledd.opcua.stack.events import Event, base_fields
from ledd.opcua.stack.status import Refused, status_code

_OVERFLOW_BITS = 0x480  # the info bits are those of a DataValue, and Overflow is set
_SEMANTICS_CHANGED_BIT = 0x4000  # OPC 10000-8: the unit or the range is not that of the last value
_TOO_LARGE = status_code(StatusCodes.BadResponseTooLarge)


class Holder(Protocol):
    """What an item needs of its subscription."""

    nodes: AddressSpace
    clock: Clock
    interval_ms: float

    @property
    def rights(self) -> Rights: ...

    def on_queued(self, item: "Item") -> None: ...


class Revision(NamedTuple):
    sampling_interval_ms: Any
    queue_size: Any
    filter_result: Any = None


class Item(ABC):
    def __init__(self, holder: Holder, number: int, target: Target) -> None:
        self.id = number
        self.target = target
        self.client_handle: Any = 0
        self.mode = MonitoringMode.Disabled
        self._holder = holder
        self._queue: list[Any] = []
        self._discards_oldest = True
        self._triggered_count = 0  # how many at the head of the queue a triggering item has released

    @property
    def has_report(self) -> bool:
        return bool(self._queue) and (self.mode == MonitoringMode.Reporting or self._triggered_count > 0)

    def set_mode(self, mode: MonitoringMode) -> None:
        was_disabled, self.mode = self.mode == MonitoringMode.Disabled, mode
        if was_disabled and mode != MonitoringMode.Disabled:
            self._start()
        elif not was_disabled and mode == MonitoringMode.Disabled:
            self._stop()
            self._queue.clear()
            self._triggered_count = 0

    def trigger(self) -> None:
        self._triggered_count = len(self._queue)

    def drop_first(self) -> None:
        del self._queue[0]
        self._triggered_count = max(0, min(self._triggered_count - 1, len(self._queue)))

    @abstractmethod
    def configure(self, asked: ua.MonitoringParameters, timestamps: ua.TimestampsToReturn) -> Revision:
        """Applies the parameters, or raises Refused and changes nothing."""

    @abstractmethod
    def encode_first(self, *, as_too_large: bool = False) -> bytes:
        """The oldest notification; or a status in its place, if no message that the client accepts could hold it."""

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...


class _Sample(NamedTuple):
    data: ua.DataValue
    taken: datetime
    scale: Scale | None
    follows_gap: bool = False


class ValueItem(Item):
    """It does not poll. A change is sampled at once, or when the sampling interval has passed since the last sample."""

    def __init__(self, holder: Holder, number: int, target: Target) -> None:
        super().__init__(holder, number, target)
        self._filter = ChangeFilter()
        self._timestamps = ua.TimestampsToReturn.Both
        self._queue_size = 1
        self._interval_s = 0.0
        self._sampled_s = -math.inf
        self._timer: Timer | None = None
        self._last_queued: ua.DataValue | None = None
        self._queued_scale = self._reported_scale = self._scale()

    def configure(self, asked: ua.MonitoringParameters, timestamps: ua.TimestampsToReturn) -> Revision:
        self._filter = ChangeFilter.parse(self._holder.nodes, self.target, asked.Filter)
        self.client_handle, self._timestamps = asked.ClientHandle, timestamps
        self._discards_oldest = bool(asked.DiscardOldest)
        self._queue_size = min(max(asked.QueueSize, 1), limits.VALUE_QUEUE)
        self._trim()
        interval_ms = self._revise_interval_ms(asked.SamplingInterval)
        self._interval_s = interval_ms / 1000
        self._cancel_timer()
        self.on_change()  # the old filter or interval may have held a change back
        return Revision(interval_ms, self._queue_size)

    def on_change(self) -> None:
        if self._timer or self.mode == MonitoringMode.Disabled:
            return
        clock, due_s = self._holder.clock, self._sampled_s + self._interval_s
        if clock.time() >= due_s:
            self._sample()
        else:
            self._timer = clock.call_at(due_s, self._sample)

    def repeat(self) -> None:
        """Makes sure that the next message has a value for this item, if it reports."""
        if self.mode == MonitoringMode.Reporting and not self._queue:
            self._last_queued = None
            self._sample()

    def encode_first(self, *, as_too_large: bool = False) -> bytes:
        sample = self._queue[0]
        data = ua.DataValue(StatusCode=_TOO_LARGE) if as_too_large else sample.data
        bits = _OVERFLOW_BITS if sample.follows_gap and self._queue_size > 1 else 0
        if sample.scale != self._reported_scale:
            bits |= _SEMANTICS_CHANGED_BIT
        if bits:
            status: Any = data.StatusCode
            data = ua.DataValue(data.Value, status_code(status.value | bits), data.SourceTimestamp)
        data = stamped(data, self._timestamps, sample.taken)
        return struct_to_binary(ua.MonitoredItemNotification(self.client_handle, data))

    def drop_first(self) -> None:
        self._reported_scale = self._queue[0].scale
        super().drop_first()

    def _scale(self) -> Scale | None:
        is_value = self.target.attribute == AttributeIds.Value
        return self._holder.nodes[self.target.node].scale if is_value else None

    def _revise_interval_ms(self, asked_ms: float) -> float:
        node = self._holder.nodes.get(self.target.node)
        is_value = self.target.attribute == AttributeIds.Value
        least_ms: float = node.attribute(AttributeIds.MinimumSamplingInterval, 0.0) if node and is_value else 0.0
        wanted_ms = asked_ms if asked_ms >= 0 else self._holder.interval_ms
        return min(max(wanted_ms, least_ms), limits.SAMPLING_INTERVAL_MS)

    def _start(self) -> None:
        self._holder.nodes.change_watchers.add(self.target.node, self.on_change)
        self._last_queued = None
        self._sample()

    def _stop(self) -> None:
        self._holder.nodes.change_watchers.remove(self.target.node, self.on_change)
        self._cancel_timer()

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def _sample(self) -> None:
        holder = self._holder
        self._cancel_timer()
        self._sampled_s = holder.clock.time()
        data: Any = self.target.read(holder.nodes, holder.rights)
        scale = self._queued_scale if data.StatusCode.is_bad() else self._scale()
        last = self._last_queued
        if last is None or scale != self._queued_scale or self._filter.is_news(holder.nodes, data, last):
            self._last_queued, self._queued_scale = data, scale
            self._queue.append(_Sample(data, datetime.now(UTC), scale))
            self._trim()
            holder.on_queued(self)

    def _trim(self) -> None:
        """The newest always stays. The sample after those that are dropped is marked."""
        excess = len(self._queue) - self._queue_size
        if excess > 0:
            gap = 0 if self._discards_oldest else self._queue_size - 1
            del self._queue[gap : gap + excess]
            self._queue[gap] = self._queue[gap]._replace(follows_gap=self._queue_size > 1)


class EventsItem(Item):
    def __init__(self, holder: Holder, number: int, target: Target) -> None:
        super().__init__(holder, number, target)
        self._filter: EventFilter | None = None
        self._overflow: Event | None = None  # the last event that told of lost ones

    def configure(self, asked: ua.MonitoringParameters, timestamps: ua.TimestampsToReturn) -> Revision:
        given: Any = asked.Filter
        result = None
        if isinstance(given, ua.EventFilter):
            self._filter = EventFilter(self._holder.nodes, given)
            result = self._filter.result
        elif not is_absent(given):
            raise Refused(StatusCodes.BadFilterNotAllowed)
        elif self._filter is None:
            raise Refused(StatusCodes.BadMonitoredItemFilterInvalid)
        self.client_handle, self._discards_oldest = asked.ClientHandle, bool(asked.DiscardOldest)
        return Revision(0.0, limits.EVENT_QUEUE, result)  # whatever size was asked, so that a burst of alarms fits

    def offer(self, event: Event) -> None:
        assert self._filter
        if self.target.node in (SERVER, event.fields["SourceNode"].Value) and self._filter.passes(event):
            self.send(event)

    def send(self, event: Event) -> None:
        if self.mode == MonitoringMode.Disabled:
            return
        self._queue.append(event)
        if len(self._queue) > limits.EVENT_QUEUE:
            self._trim()
        self._holder.on_queued(self)

    def encode_first(self, *, as_too_large: bool = False) -> bytes:
        assert self._filter
        fields = self._filter.select(self._queue[0])
        if as_too_large:
            fields = [ua.Variant(_TOO_LARGE)] * len(fields)
        return struct_to_binary(ua.EventFieldList(self.client_handle, fields))

    def _start(self) -> None:
        self._holder.nodes.event_watchers.add(self.target.node, self)

    def _stop(self) -> None:
        self._holder.nodes.event_watchers.remove(self.target.node, self)

    def _trim(self) -> None:
        """One event tells of the loss. It takes no room in the queue, and passes any filter."""
        if self._overflow in self._queue:
            self._queue.remove(self._overflow)
        else:
            kind = node_id(ObjectIds.EventQueueOverflowEventType)
            self._overflow = Event(base_fields(kind, SERVER, "Internal/EventQueueOverflow", "Events were lost.", 500))
        if len(self._queue) > limits.EVENT_QUEUE:
            del self._queue[0 if self._discards_oldest else -2]
        self._queue.insert(0 if self._discards_oldest else len(self._queue), self._overflow)
