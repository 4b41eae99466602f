"""One client's session. Each item that it writes or calls runs an action, and gets a status of its own."""

import secrets
import time
from dataclasses import dataclass
from typing import Any, Protocol

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import SessionState
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from ledd.host.log import log
from ledd.opcua.security.gate import Caller, Peer
from ledd.opcua.security.roles import Role
from ledd.opcua.stack.actions import Action, Actions, Requester
from ledd.opcua.stack.delivery import MonitoredEvents, event_items
from ledd.opcua.stack.status import Refused, status_code
from ledd.opcua.stack.subscriptions import SubscribingSession
from ledd.text.printable import printable

_LOGGED_CHARACTERS = 2_000


class Carrier(Protocol):
    """What a session needs of the channel that carries it."""

    def hang_up(self, status: int) -> None: ...

    def let_go(self) -> None: ...

    def forget_subscription(self, number: int) -> None: ...


@dataclass
class _User(User):
    # To asyncua everyone is a plain user, because its administrators can add and delete nodes.
    role: UserRole = UserRole.User
    granted: Role = Role.VIEWER


class Session(SubscribingSession):
    def __init__(self, server: InternalServer, actions: Actions, peer: Peer) -> None:
        super().__init__(server, server.aspace, server.subscription_service, peer.address)
        self._actions = actions
        self.peer = peer
        self.channel: Carrier | None = None
        self.auth_token = ua.ByteStringNodeId(ua.ByteString(secrets.token_bytes(32)))  # asyncua's can be guessed

    @property
    def user_name(self) -> str:
        return self.user.name or "anonymous"

    @property
    def idle_s(self) -> float:
        return time.monotonic() - self._last_activity

    def activate(self, caller: Caller, peer: Peer) -> None:
        self.user, self.peer = _User(name=caller.name, granted=caller.role), peer
        self.nonce = secrets.token_bytes(32)
        self.state = SessionState.Activated
        self.touch()
        log.info("an OPC UA client logged in", user=self.user_name, role=caller.role.name.lower(), address=peer.address)

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        results = await super().read(params)
        for index, item in enumerate(params.NodesToRead):
            if item.AttributeId == AttributeIds.UserAccessLevel and results[index].StatusCode == ua.StatusCode():
                writable = self._may(self._actions.writes.get(item.NodeId))
                level = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask if writable else 0)
                results[index] = ua.DataValue(ua.Variant(level, ua.VariantType.Byte))
            elif item.AttributeId == AttributeIds.UserExecutable and results[index].StatusCode == ua.StatusCode():
                actions = (action for (_, method), action in self._actions.calls.items() if method == item.NodeId)
                results[index] = ua.DataValue(ua.Variant(any(map(self._may, actions))))
        return results

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        results = []
        for item in params.NodesToWrite or []:
            status = StatusCodes.Good
            try:
                await self._write_one(item)
            except Refused as refusal:
                status = refusal.status
            results.append(status_code(status))
            value = item.Value.Value.Value if item.Value.Value else None
            self._record("OPC UA write", self.user_name, results[-1], node=item.NodeId.Identifier, value=value)
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        results = []
        for item in params or []:
            user = self.user_name  # the session may change its user during a long call
            try:
                results.append(await self._call_one(item))
            except Refused as refusal:
                results.append(ua.CallMethodResult(status_code(refusal.status)))
            arguments = [argument.Value for argument in item.InputArguments or []]
            details = {"node": item.ObjectId.Identifier, "method": self._name(item.MethodId), "arguments": arguments}
            self._record("OPC UA call", user, results[-1].StatusCode, **details)
        return results

    async def _write_one(self, item: ua.WriteValue) -> None:
        if item.NodeId not in self.aspace:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        action = self._actions.writes.get(item.NodeId)
        if action is None or item.AttributeId != AttributeIds.Value:
            raise Refused(StatusCodes.BadNotWritable)
        if not self._may(action):
            raise Refused(StatusCodes.BadUserAccessDenied)
        if item.IndexRange or (item.Value.StatusCode is not None and not item.Value.StatusCode.is_good()):
            raise Refused(StatusCodes.BadWriteNotSupported)
        await action.write(item.Value.Value or ua.Variant())

    async def _call_one(self, item: ua.CallMethodRequest) -> ua.CallMethodResult:
        action = self._actions.calls.get((item.ObjectId, item.MethodId))
        if action is None:
            known = item.ObjectId in self.aspace
            raise Refused(StatusCodes.BadMethodInvalid if known else StatusCodes.BadNodeIdUnknown)
        if not self._may(action):
            raise Refused(StatusCodes.BadUserAccessDenied)
        return await action.call(Requester(self.user_name, self._event_items), item.InputArguments or [])

    def _event_items(self, subscription_id: int) -> list[MonitoredEvents]:
        if (subscription := self.subscriptions.get(subscription_id)) is None:
            raise Refused(StatusCodes.BadSubscriptionIdInvalid)
        return list(event_items(subscription))

    def _may(self, action: Action | None) -> bool:
        """Whether the role allows the action. False once the session has ended, which stops a request midway."""
        granted = self.user.granted if isinstance(self.user, _User) else Role.VIEWER
        return self.is_activated() and action is not None and granted >= action.role

    def _name(self, node: ua.NodeId) -> object:
        name = self.aspace.read_attribute_value(node, AttributeIds.BrowseName).Value
        return name.Value.Name if name and name.Value else node.Identifier

    def _record(self, event: str, user: str, status: ua.StatusCode, **details: Any) -> None:
        shown = {name: printable(str(value)[:_LOGGED_CHARACTERS]) for name, value in details.items()}
        log.info(event, user=user, address=self.peer.address, **shown, status=status.name)
