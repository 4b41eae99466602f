"""Turns faults into alarms, and offers the standard methods on them. A condition has an id, but is no node."""

from functools import partial

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua import VariantType
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.client.types import Fault
from ledd.opcua import events
from ledd.opcua.access import Role
from ledd.opcua.actions import MAX_CHARACTERS, Action, Actions, Argument, BadArgument, Requester
from ledd.opcua.condition import Condition, base_fields
from ledd.opcua.errors import Refused
from ledd.opcua.model import SERVER, node_id

_SUBSCRIPTION = Argument("SubscriptionId", VariantType.UInt32, "One of the caller's subscriptions.")
_ITEM = Argument("MonitoredItemId", VariantType.UInt32, "One of its items for events.")
_EVENT = Argument("EventId", VariantType.ByteString, "An event of the condition since it was last raised.")
_COMMENT = Argument("Comment", VariantType.LocalizedText, "A remark, which may be empty.")


class Alarms:
    def __init__(self, server: InternalServer, actions: Actions) -> None:
        self._server = server
        self._actions = actions
        self._conditions: dict[tuple[str, int | None, str], Condition] = {}
        self._knows_history = False
        for method, arguments in (
            (ObjectIds.ConditionType_ConditionRefresh, (_SUBSCRIPTION,)),
            (ObjectIds.ConditionType_ConditionRefresh2, (_SUBSCRIPTION, _ITEM)),
        ):
            action = Action(Role.VIEWER, arguments, self._refresh, takes_requester=True)
            actions.calls[node_id(ObjectIds.ConditionType), node_id(method)] = action

    async def show_all(self, faults: list[Fault]) -> None:
        """Takes the first reply of a watch. A fault that it leaves out is gone, with its chip or the history."""
        listed = set(map(_key, faults))
        for key, condition in self._conditions.items():
            if condition.active and key not in listed:
                await self._emit(condition.heal())
        await self.show_changes(faults)
        self._knows_history = True

    async def show_changes(self, faults: list[Fault]) -> None:
        for fault in faults:
            if condition := self._conditions.get(_key(fault)):
                raised = condition.has_returned(fault)
            else:
                condition = self._add(fault)
                raised = fault["active"] or self._knows_history  # what healed before this server started is no news
            condition.fault = fault
            if raised:
                await self._emit(condition.activate())
            if condition.active and not fault["active"]:
                await self._emit(condition.heal())

    def _add(self, fault: Fault) -> Condition:
        condition = self._conditions[_key(fault)] = Condition(fault)
        for method, acknowledge in (
            (ObjectIds.AcknowledgeableConditionType_Acknowledge, True),
            (ObjectIds.ConditionType_AddComment, False),
        ):
            run = partial(self._comment, condition, acknowledge)
            action = Action(Role.OPERATOR, (_EVENT, _COMMENT), run, takes_requester=True)
            self._actions.calls[condition.node, node_id(method)] = action
        return condition

    async def _emit(self, event: events.Event) -> None:
        for subscription in list(self._server.subscription_service.subscriptions.values()):
            for item in events.event_items(subscription):
                await events.offer(subscription, item, event)

    async def _comment(
        self, condition: Condition, acknowledge: bool, requester: Requester, event_id: bytes, comment: ua.LocalizedText
    ) -> None:
        if len(comment.Text or "") + len(comment.Locale or "") > MAX_CHARACTERS:
            raise BadArgument(_COMMENT.name)
        if event_id not in condition.event_ids:
            raise Refused(StatusCodes.BadEventIdUnknown)
        if acknowledge and condition.acked:
            raise Refused(StatusCodes.BadConditionBranchAlreadyAcked)
        await self._emit(condition.comment(requester.name, comment, acknowledge=acknowledge))

    async def _refresh(self, requester: Requester, subscription_id: int, item_id: int | None = None) -> None:
        subscription = requester.subscriptions.get(subscription_id)
        if subscription is None:
            raise Refused(StatusCodes.BadSubscriptionIdInvalid)
        items = [item for item in events.event_items(subscription) if item_id in (None, item.monitored_item_id)]
        if item_id is not None and not items:
            raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
        start = _mark(ObjectIds.RefreshStartEventType, "The retained alarms follow.")
        end = _mark(ObjectIds.RefreshEndEventType, "Those were all retained alarms.")
        for item in items:
            await events.send(subscription, item, start)
            for condition in list(self._conditions.values()):
                if condition.retained and condition.event:
                    await events.offer(subscription, item, condition.event)
            await events.send(subscription, item, end)


def _key(fault: Fault) -> tuple[str, int | None, str]:
    return fault["chip"], fault["channel"], fault["kind"]


def _mark(kind: int, message: str) -> events.Event:
    return events.Event(base_fields(node_id(kind), SERVER, "Server", message, severity=1))
