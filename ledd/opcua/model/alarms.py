"""Turns faults into alarms, and offers the standard methods on them. A condition has an id, but is no node."""

from functools import partial

from asyncua import ua
from asyncua.ua import VariantType
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from ledd.client.types import Fault
from ledd.opcua.model.condition import Condition
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import MAX_CHARACTERS, SUBSCRIPTION_ID, Action, Actions, Argument, BadArgument, Requester
from ledd.opcua.stack.declarations import SERVER, node_id
from ledd.opcua.stack.events import Event, base_fields
from ledd.opcua.stack.space import Space
from ledd.opcua.stack.status import Refused

_ITEM = Argument("MonitoredItemId", VariantType.UInt32, "One of its items for events.")
_EVENT = Argument("EventId", VariantType.ByteString, "An event of the condition since it was last raised.")
_COMMENT = Argument("Comment", VariantType.LocalizedText, "A remark, which may be empty.")


class Alarms:
    def __init__(self, space: Space, actions: Actions) -> None:
        self._space = space
        self._actions = actions
        self._conditions: dict[tuple[str, int | None, str], Condition] = {}
        self._knows_history = False
        for method, arguments in (
            (ObjectIds.ConditionType_ConditionRefresh, (SUBSCRIPTION_ID,)),
            (ObjectIds.ConditionType_ConditionRefresh2, (SUBSCRIPTION_ID, _ITEM)),
        ):
            action = Action(Role.VIEWER, arguments, self._refresh, takes_requester=True)
            actions.calls[node_id(ObjectIds.ConditionType), node_id(method)] = action

    def show_all(self, faults: list[Fault]) -> None:
        """Shows the full list of faults, after connecting to the daemon. An alarm that is not in it is healed."""
        listed = set(map(_key, faults))
        for key, condition in self._conditions.items():
            if condition.active and key not in listed:
                self._space.broadcast(condition.heal())
        self.show_changes(faults)
        self._knows_history = True

    def show_changes(self, faults: list[Fault]) -> None:
        for fault in faults:
            if condition := self._conditions.get(_key(fault)):
                raised = condition.has_returned(fault)
            else:
                condition = self._add(fault)
                raised = fault["active"] or self._knows_history  # no alarm for what healed before this server ran
            condition.fault = fault
            if raised:
                self._space.broadcast(condition.activate())
            if condition.active and not fault["active"]:
                self._space.broadcast(condition.heal())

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

    async def _comment(
        self, condition: Condition, acknowledge: bool, requester: Requester, event_id: bytes, comment: ua.LocalizedText
    ) -> None:
        if len(comment.Text or "") + len(comment.Locale or "") > MAX_CHARACTERS:
            raise BadArgument(_COMMENT.name)
        if event_id not in condition.event_ids:
            raise Refused(StatusCodes.BadEventIdUnknown)
        if acknowledge and condition.acked:
            raise Refused(StatusCodes.BadConditionBranchAlreadyAcked)
        self._space.broadcast(condition.comment(requester.name, comment, acknowledge=acknowledge))

    async def _refresh(self, requester: Requester, subscription_id: int, item_id: int | None = None) -> None:
        items = [item for item in requester.subscription(subscription_id).event_items if item_id in (None, item.id)]
        if item_id is not None and not items:
            raise Refused(StatusCodes.BadMonitoredItemIdInvalid)
        start = _mark(ObjectIds.RefreshStartEventType, "The retained alarms follow.")
        end = _mark(ObjectIds.RefreshEndEventType, "Those were all retained alarms.")
        for item in items:
            item.send(start)
            for condition in list(self._conditions.values()):
                if condition.retained and condition.event:
                    item.offer(condition.event)
            item.send(end)


def _key(fault: Fault) -> tuple[str, int | None, str]:
    return fault["chip"], fault["channel"], fault["kind"]


def _mark(kind: int, message: str) -> Event:
    return Event(base_fields(node_id(kind), SERVER, "Server", message, severity=1))
