"""The subscription services of a session, which reach only its own subscriptions and only within the limits."""

from collections.abc import Callable, Iterable
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.monitoring import MonitoredItems
from ledd.opcua.stack.status import status_code


class SubscribingSession(InternalSession):
    @property
    def subscriptions(self) -> dict[int, InternalSubscription]:
        everyones = self.subscription_service.subscriptions
        return {number: it for number, it in everyones.items() if it.session_id == self.session_id}

    async def create_subscription(
        self, params: Any, callback: Callable[..., Any], request_callback: Callable[..., Any] | None = None
    ) -> ua.CreateSubscriptionResult:
        if len(self.subscriptions) >= limits.SUBSCRIPTIONS_PER_SESSION:
            raise ServiceError(StatusCodes.BadTooManySubscriptions)
        params.RequestedPublishingInterval = clamp(params.RequestedPublishingInterval, *limits.PUBLISHING_INTERVAL_MS)
        params.RequestedMaxKeepAliveCount = clamp(params.RequestedMaxKeepAliveCount, 1, limits.KEEP_ALIVE_COUNT)
        params.RequestedLifetimeCount = max(params.RequestedLifetimeCount, 3 * params.RequestedMaxKeepAliveCount)
        result = await super().create_subscription(params, callback, request_callback)
        subscription = self._own(result.SubscriptionId)
        subscription.monitored_item_srv = MonitoredItems(subscription)
        return result

    def modify_subscription(self, params: ua.ModifySubscriptionParameters) -> ua.ModifySubscriptionResult:
        self._own(params.SubscriptionId)
        return super().modify_subscription(params)

    async def delete_subscriptions(self, ids: list[int]) -> list[ua.StatusCode]:
        return await super().delete_subscriptions(self._hide_others(ids))

    async def set_publishing_mode(self, params: Any) -> list[ua.StatusCode]:
        params.SubscriptionIds = self._hide_others(params.SubscriptionIds)
        return await super().set_publishing_mode(params)

    def publish(self, acks: Iterable[Any] | None = None) -> tuple[int, list[ua.StatusCode]]:
        own = self.subscriptions
        if not own:
            raise ServiceError(StatusCodes.BadNoSubscription)
        results = []
        for ack in acks or []:
            if subscription := own.get(ack.SubscriptionId):
                subscription.publish([ack.SequenceNumber])
            results.append(status_code(StatusCodes.Good if subscription else StatusCodes.BadSubscriptionIdInvalid))
        return len(own), results

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        kept = self._own(params.SubscriptionId)._not_acknowledged_results.get(params.RetransmitSequenceNumber)
        if kept is None:
            raise ServiceError(StatusCodes.BadMessageNotAvailable)
        message: ua.NotificationMessage = kept.NotificationMessage
        return message

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        items = self._own(params.SubscriptionId).monitored_item_srv
        assert isinstance(items, MonitoredItems)
        room = min(
            limits.MONITORED_ITEMS - count_items(self.subscription_service.subscriptions.values()),
            limits.MONITORED_ITEMS_PER_SESSION - count_items(self.subscriptions.values()),
        )
        return await items.create(params, room)

    async def modify_monitored_items(
        self, params: ua.ModifyMonitoredItemsParameters
    ) -> list[ua.MonitoredItemModifyResult]:
        self._own(params.SubscriptionId)
        return await super().modify_monitored_items(params)

    async def set_monitoring_mode(self, params: ua.SetMonitoringModeParameters) -> list[ua.StatusCode]:
        self._own(params.SubscriptionId)
        return await super().set_monitoring_mode(params)

    async def delete_monitored_items(self, params: ua.DeleteMonitoredItemsParameters) -> list[ua.StatusCode]:
        self._own(params.SubscriptionId)
        return await super().delete_monitored_items(params)

    async def adopt(self, subscription: InternalSubscription, *, send_values: bool) -> ua.TransferResult:
        """Moves a subscription to this session. The caller has checked that it belongs to the same user."""
        after = {*self.subscriptions.values(), subscription}
        if len(after) > limits.SUBSCRIPTIONS_PER_SESSION or count_items(after) > limits.MONITORED_ITEMS_PER_SESSION:
            return ua.TransferResult(status_code(StatusCodes.BadTooManySubscriptions))
        subscription.session_id = self.session_id
        if send_values:
            assert isinstance(subscription.monitored_item_srv, MonitoredItems)
            await subscription.monitored_item_srv.report_all()
        unacknowledged: list[Any] = sorted(subscription._not_acknowledged_results)
        return ua.TransferResult(AvailableSequenceNumbers=unacknowledged)

    def _own(self, number: int) -> InternalSubscription:
        if (subscription := self.subscriptions.get(number)) is None:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        return subscription

    def _hide_others(self, numbers: list[int]) -> list[int]:
        """Replaces other sessions' subscription ids with 0, so that they get the status of ones that do not exist."""
        own = self.subscriptions
        return [number if number in own else 0 for number in numbers or []]


def count_items(subscriptions: Iterable[InternalSubscription]) -> int:
    return sum(len(subscription.monitored_item_srv._monitored_items) for subscription in subscriptions)


def clamp(value: float, low: float, high: float) -> float:
    return min(value, high) if value >= low else low  # NaN gives low
