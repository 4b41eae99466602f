"""One subscription (OPC 10000-4, 5.14.1): when it has a message to send, and what goes into the message."""

import itertools
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, Protocol

from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import Primitives

from ledd.opcua.stack import limits
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import Rights
from ledd.opcua.stack.clock import Clock
from ledd.opcua.stack.declarations import node_id
from ledd.opcua.stack.monitored_items import EventsItem, Item, ValueItem
from ledd.opcua.stack.status import Refused, status_code

_LAST_SEQUENCE_NUMBER = 0xFFFF_FFFF


class Owner(Protocol):
    """What a subscription needs of its session."""

    rights: Rights

    def has_request(self) -> bool: ...

    def on_due(self, subscription: "Subscription") -> None: ...

    def on_expired(self, subscription: "Subscription") -> None: ...


class Subscription:
    def __init__(self, number: int, owner: Owner, nodes: AddressSpace, clock: Clock, params: Any) -> None:
        self.id: Any = number
        self.owner = owner
        self.nodes = nodes
        self.clock = clock
        self.is_publishing = bool(params.PublishingEnabled)
        self.items: dict[int, Item] = {}
        self.item_ids = itertools.count(1)
        self.event_items: list[EventsItem] = []
        self.links: dict[int, set[int]] = {}  # for a triggering item, those that it makes report
        self.unacknowledged: dict[Any, ua.NotificationMessage] = {}  # by sequence number, the oldest first
        self._reporting: dict[Item, None] = {}  # the items that have something to report, in their turn
        self._sequence_number: Any = 1  # of the next message
        self._cycles_to_keep_alive = 1  # so the first cycle tells the client that the subscription works
        self._cycles_unattended = 0
        self._revise(params)
        self._schedule(clock.time())

    @property
    def rights(self) -> Rights:
        return self.owner.rights

    @property
    def has_notifications(self) -> bool:
        return self.is_publishing and bool(self._reporting)

    @property
    def revised(self) -> tuple[Any, Any, Any]:
        return self.interval_ms, self._lifetime_cycles, self._keep_alive_cycles

    def modify(self, params: Any) -> None:
        cycle_start_s = self._cycle_end_s - self.interval_ms / 1000
        self._timer.cancel()
        self._revise(params)
        self._cycles_to_keep_alive = min(self._cycles_to_keep_alive, self._keep_alive_cycles)
        self._schedule(cycle_start_s)

    def renew_lifetime(self) -> None:
        self._cycles_unattended = 0

    def close(self) -> None:
        self._timer.cancel()
        self.remove_items(set(self.items))

    def set_mode(self, item: Item, mode: ua.MonitoringMode) -> None:
        item.set_mode(mode)
        self._review(item)

    def remove_items(self, numbers: Collection[int]) -> None:
        for number in numbers:
            self.set_mode(self.items.pop(number), ua.MonitoringMode.Disabled)
            self.links.pop(number, None)
        self.event_items = [item for item in self.event_items if item.id in self.items]
        for trigger, linked in self.links.items():
            self.links[trigger] = {number for number in linked if number in self.items}

    def handles(self) -> dict[int, int]:
        return {number: item.client_handle for number, item in self.items.items()}

    def repeat_values(self) -> None:
        for item in self.items.values():
            if isinstance(item, ValueItem):
                item.repeat()

    def on_queued(self, item: Item) -> None:
        self._review(item)
        for number in self.links.get(item.id, ()):
            self.items[number].trigger()
            self._review(self.items[number])

    def acknowledge(self, sequence_number: int) -> None:
        if self.unacknowledged.pop(sequence_number, None) is None:
            raise Refused(StatusCodes.BadSequenceNumberUnknown)

    def next_message(self, room_bytes: int) -> ua.NotificationMessage:
        """As many notifications as fit, or else a keep-alive, which has the next message's number but no content."""
        self._cycles_to_keep_alive = self._keep_alive_cycles
        self.renew_lifetime()
        if not self.has_notifications:
            return self._message([])
        message = self.unacknowledged[self._sequence_number] = self._message(self._take_notifications(room_bytes))
        self._sequence_number = self._sequence_number % _LAST_SEQUENCE_NUMBER + 1
        if len(self.unacknowledged) > limits.UNACKNOWLEDGED_MESSAGES:
            del self.unacknowledged[next(iter(self.unacknowledged))]
        return message

    def farewell(self, status: int) -> ua.NotificationMessage:
        """Tells a session why it no longer has this subscription."""
        return self._message([ua.StatusChangeNotification(status_code(status))])

    def _revise(self, params: Any) -> None:
        self.interval_ms = limits.clamp(params.RequestedPublishingInterval, *limits.PUBLISHING_INTERVAL_MS)
        self.priority: int = params.Priority
        self._keep_alive_cycles = int(limits.clamp(params.RequestedMaxKeepAliveCount, 1, limits.KEEP_ALIVE_COUNT))
        least = 3 * self._keep_alive_cycles
        self._lifetime_cycles = int(limits.clamp(params.RequestedLifetimeCount, least, limits.LIFETIME_COUNT))
        self._most_notifications: int = params.MaxNotificationsPerPublish  # 0 is any number

    def _schedule(self, cycle_start_s: float) -> None:
        """A cycle that the server was too busy for is not made up, since that would eat into the lifetime."""
        self._cycle_end_s = max(cycle_start_s + self.interval_ms / 1000, self.clock.time())
        self._timer = self.clock.call_at(self._cycle_end_s, self._end_cycle)

    def _end_cycle(self) -> None:
        self._schedule(self._cycle_end_s)
        self._cycles_unattended = 0 if self.owner.has_request() else self._cycles_unattended + 1
        self._cycles_to_keep_alive -= 1
        if self._cycles_unattended >= self._lifetime_cycles:
            self.owner.on_expired(self)
        elif self.has_notifications or self._cycles_to_keep_alive <= 0:
            self.owner.on_due(self)

    def _review(self, item: Item) -> None:
        if item.has_report:
            self._reporting[item] = None
        else:
            self._reporting.pop(item, None)

    def _take_notifications(self, room_bytes: int) -> list[ua.ExtensionObject]:
        """Encodes them one by one, to know when the message is full."""
        changes: list[bytes] = []
        events: list[bytes] = []
        for item in list(self._reporting):
            while item.has_report:
                encoded, count = item.encode_first(), len(changes) + len(events)
                if count and (len(encoded) > room_bytes or count == self._most_notifications):
                    break
                if len(encoded) > room_bytes:
                    encoded = item.encode_first(as_too_large=True)
                (changes if isinstance(item, ValueItem) else events).append(encoded)
                room_bytes -= len(encoded)
                item.drop_first()
                del self._reporting[item]  # an item that has had a turn goes to the back
                self._review(item)
            if item.has_report:
                break
        no_diagnostics = Primitives.Int32.pack(0)
        lists = (
            (ObjectIds.DataChangeNotification_Encoding_DefaultBinary, changes, no_diagnostics),
            (ObjectIds.EventNotificationList_Encoding_DefaultBinary, events, b""),
        )
        return [_notification_list(encoding, parts, tail) for encoding, parts, tail in lists if parts]

    def _message(self, content: list[Any]) -> ua.NotificationMessage:
        now: Any = datetime.now(UTC)
        return ua.NotificationMessage(self._sequence_number, now, content)


def _notification_list(encoding: int, parts: list[bytes], tail: bytes) -> ua.ExtensionObject:
    body: Any = b"".join([Primitives.Int32.pack(len(parts)), *parts, tail])
    return ua.ExtensionObject(node_id(encoding), body)
