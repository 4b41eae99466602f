"""The Subscription services of one session (OPC 10000-4, 5.14). Its subscriptions share its Publish requests."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import Rights
from ledd.opcua.stack.clock import Clock
from ledd.opcua.stack.monitored_items import ValueItem
from ledd.opcua.stack.status import Refused, fault, status_of_each
from ledd.opcua.stack.subscription import Subscription

# All of a PublishResponse but its notifications and its results of acknowledgements.
_ENVELOPE_BYTES = 128 + 4 * limits.UNACKNOWLEDGED_MESSAGES


@dataclass(frozen=True, eq=False)
class _Request:
    handle: int
    deadline_s: float
    room_bytes: int
    acknowledged: list[ua.StatusCode]
    reply: Callable[[Any], None]


class Publisher:
    def __init__(self, nodes: AddressSpace, clock: Clock, rights: Rights) -> None:
        self.rights = rights
        self.subscriptions: dict[int, Subscription] = {}
        self._nodes = nodes
        self._clock = clock
        self._requests: deque[_Request] = deque()
        self._due: dict[Subscription, None] = {}  # those that wait for a request, the longest first
        self._farewells: deque[ua.PublishResult] = deque(maxlen=limits.SUBSCRIPTIONS_PER_SESSION)

    @property
    def item_count(self) -> int:
        return sum(len(subscription.items) for subscription in self.subscriptions.values())

    def own(self, number: int) -> Subscription:
        """The session's subscription with this id. A request that names it shows that its client is alive."""
        if (subscription := self.subscriptions.get(number)) is None:
            raise Refused(StatusCodes.BadSubscriptionIdInvalid)
        subscription.renew_lifetime()
        return subscription

    def create(self, number: int, params: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResponse:
        made = self.subscriptions[number] = Subscription(number, self, self._nodes, self._clock, params)
        return ua.CreateSubscriptionResponse(Parameters=ua.CreateSubscriptionResult(made.id, *made.revised))

    def modify(self, params: ua.ModifySubscriptionParameters) -> ua.ModifySubscriptionResponse:
        subscription = self.own(params.SubscriptionId)
        subscription.modify(params)
        return ua.ModifySubscriptionResponse(Parameters=ua.ModifySubscriptionResult(*subscription.revised))

    def set_publishing_mode(self, params: ua.SetPublishingModeParameters) -> ua.SetPublishingModeResponse:
        def set_mode(number: int) -> None:
            self.own(number).is_publishing = bool(params.PublishingEnabled)

        results = status_of_each(params.SubscriptionIds, set_mode)
        return ua.SetPublishingModeResponse(Parameters=ua.SetPublishingModeResult(results))

    def delete(self, params: ua.DeleteSubscriptionsParameters) -> ua.DeleteSubscriptionsResponse:
        results = status_of_each(params.SubscriptionIds, lambda number: self._release(self.own(number)).close())
        return ua.DeleteSubscriptionsResponse(Results=results)

    def delete_all(self) -> None:
        for subscription in list(self.subscriptions.values()):
            self._release(subscription).close()

    def publish(self, header: ua.RequestHeader, params: Any, most_bytes: int, reply: Callable[[Any], None]) -> None:
        """Queues the request, and calls `reply` when there is something to say."""
        acks = params.SubscriptionAcknowledgements
        results = status_of_each(acks, self._acknowledge) if acks else []
        deadline_s = self._clock.time() + (header.TimeoutHint / 1000 or math.inf)
        room_bytes = min(most_bytes - _ENVELOPE_BYTES - 4 * len(results), limits.NOTIFICATION_MESSAGE_BYTES)
        self._requests.append(_Request(header.RequestHandle, deadline_s, room_bytes, results, reply))
        for subscription in self.subscriptions.values():
            subscription.renew_lifetime()
        self._answer()
        if len(self._requests) > limits.PUBLISH_REQUESTS:
            self._requests.popleft().reply(fault(StatusCodes.BadTooManyPublishRequests))

    def republish(self, params: ua.RepublishParameters) -> ua.RepublishResponse:
        message = self.own(params.SubscriptionId).unacknowledged.get(params.RetransmitSequenceNumber)
        if message is None:
            raise Refused(StatusCodes.BadMessageNotAvailable)
        return ua.RepublishResponse(NotificationMessage=message)

    def cancel(self, params: ua.CancelParameters) -> ua.CancelResponse:
        count = self.fail_requests(
            StatusCodes.BadRequestCancelledByClient, lambda it: it.handle == params.RequestHandle
        )
        return ua.CancelResponse(Parameters=ua.CancelResult(ua.UInt32(count)))

    def adopt(self, previous: "Publisher", number: int, *, send_values: bool) -> ua.TransferResult:
        """Moves a subscription to this session. The caller has checked that both are the same user's."""
        subscription = previous.own(number)
        if previous is not self:
            is_full = len(self.subscriptions) >= limits.SUBSCRIPTIONS_PER_SESSION
            if is_full or self.item_count + len(subscription.items) > limits.MONITORED_ITEMS_PER_SESSION:
                raise Refused(StatusCodes.BadTooManySubscriptions)
            previous._release(subscription, StatusCodes.GoodSubscriptionTransferred)
            self.subscriptions[number], subscription.owner = subscription, self
        if send_values:
            subscription.repeat_values()
        return ua.TransferResult(AvailableSequenceNumbers=list(subscription.unacknowledged))

    def on_new_rights(self) -> None:
        for subscription in self.subscriptions.values():
            for item in subscription.items.values():
                if isinstance(item, ValueItem) and item.target.depends_on_user:
                    item.on_change()

    def fail_requests(self, status: int, which: Callable[[_Request], bool] = lambda _: True) -> int:
        failed = list(filter(which, self._requests))
        for request in failed:
            self._requests.remove(request)
            request.reply(fault(status))
        return len(failed)

    def has_request(self) -> bool:
        now_s = self._clock.time()
        self.fail_requests(StatusCodes.BadTimeout, lambda request: request.deadline_s < now_s)
        return bool(self._requests)

    def on_due(self, subscription: Subscription) -> None:
        self._due[subscription] = None
        self._answer()

    def on_expired(self, subscription: Subscription) -> None:
        self._release(subscription, StatusCodes.BadTimeout).close()

    def _acknowledge(self, ack: ua.SubscriptionAcknowledgement) -> None:
        self.own(ack.SubscriptionId).acknowledge(ack.SequenceNumber)

    def _release(self, subscription: Subscription, reason: int | None = None) -> Subscription:
        del self.subscriptions[subscription.id]
        self._due.pop(subscription, None)
        if reason is not None:
            self._farewells.append(ua.PublishResult(subscription.id, NotificationMessage=subscription.farewell(reason)))
        self._answer()
        return subscription

    def _answer(self) -> None:
        while (self._farewells or self._due) and self.has_request():
            request = self._requests.popleft()
            result = self._farewells.popleft() if self._farewells else self._next_result(request.room_bytes)
            result.Results = request.acknowledged
            request.reply(ua.PublishResponse(Parameters=result))
        if not self.subscriptions:
            self.fail_requests(StatusCodes.BadNoSubscription)

    def _next_result(self, room_bytes: int) -> ua.PublishResult:
        """Of the subscription with the highest priority. Equals take turns."""
        subscription = max(self._due, key=lambda it: it.priority)
        del self._due[subscription]
        message = subscription.next_message(room_bytes)
        has_more: Any = subscription.has_notifications
        if has_more:
            self._due[subscription] = None
        return ua.PublishResult(subscription.id, list(subscription.unacknowledged), has_more, message)
