"""One client's session. Each item that it writes or calls runs an action, and gets a status of its own."""

import secrets
import uuid
from typing import Any, Protocol

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from ledd.host.log import log
from ledd.opcua.security.gate import Caller, Peer
from ledd.opcua.stack import limits
from ledd.opcua.stack.actions import Action, Actions, Requester
from ledd.opcua.stack.address_space import AddressSpace
from ledd.opcua.stack.attributes import Target
from ledd.opcua.stack.clock import Clock
from ledd.opcua.stack.publisher import Publisher
from ledd.opcua.stack.status import Refused, at_least_one, status_code
from ledd.opcua.stack.views import Browser
from ledd.text.printable import printable

_LOGGED_CHARACTERS = 2_000
_NONCE_BYTES = 32


class Carrier(Protocol):
    """What a session needs of the channel that carries it."""

    def hang_up(self, status: int) -> None: ...

    def let_go(self) -> None: ...


class Session:
    def __init__(
        self, nodes: AddressSpace, actions: Actions, clock: Clock, peer: Peer, params: ua.CreateSessionParameters
    ) -> None:
        self.id = ua.GuidNodeId(ua.Guid(bytes=uuid.uuid4().bytes), ua.Int16(1))
        self.token = ua.ByteStringNodeId(ua.ByteString(secrets.token_bytes(32)))
        self.nonce = secrets.token_bytes(_NONCE_BYTES)
        self.timeout_ms = limits.clamp(params.RequestedSessionTimeout, *limits.SESSION_TIMEOUT_MS)
        self.response_limit_bytes: int = params.MaxResponseMessageSize or limits.RESPONSE_BYTES
        self.peer = peer
        self.caller: Caller | None = None
        self.is_closed = False  # its subscriptions may live on, for another session to take
        self.channel: Carrier | None = None
        self.nodes = nodes
        self.browser = Browser(nodes)
        self.publisher = Publisher(nodes, clock, self)
        self._actions = actions
        self._clock = clock
        self._used_s = clock.time()

    @property
    def is_activated(self) -> bool:
        return self.caller is not None and not self.is_closed

    @property
    def login_name(self) -> str | None:
        return self.caller.name if self.caller else None

    @property
    def user_name(self) -> str:
        return self.login_name or "anonymous"

    @property
    def idle_s(self) -> float:
        return self._clock.time() - self._used_s

    def touch(self) -> None:
        self._used_s = self._clock.time()

    def activate(self, caller: Caller, peer: Peer) -> None:
        self.caller, self.peer = caller, peer
        self.nonce = secrets.token_bytes(_NONCE_BYTES)
        self.touch()
        self.publisher.on_new_rights()
        log.info("an OPC UA client logged in", user=self.user_name, role=caller.role.name.lower(), address=peer.address)

    def may_write(self, variable: ua.NodeId) -> bool:
        return self._may(self._actions.writes.get(variable))

    def may_call(self, method: ua.NodeId) -> bool:
        return any(self._may(action) for (_, it), action in self._actions.calls.items() if it == method)

    async def write(self, params: ua.WriteParameters) -> ua.WriteResponse:
        results = []
        for item in at_least_one(params.NodesToWrite):
            status = StatusCodes.Good
            try:
                await self._write_one(item)
            except Refused as refusal:
                status = refusal.status
            results.append(status_code(status))
            value = item.Value.Value.Value if item.Value.Value else None
            self._record("OPC UA write", self.user_name, results[-1], node=item.NodeId.Identifier, value=value)
        return ua.WriteResponse(Results=results)

    async def call(self, params: ua.CallParameters) -> ua.CallResponse:
        results = []
        for item in at_least_one(params.MethodsToCall):
            user = self.user_name  # the session may change its user during a long call
            try:
                results.append(await self._call_one(item))
            except Refused as refusal:
                results.append(ua.CallMethodResult(status_code(refusal.status)))
            arguments = [argument.Value for argument in item.InputArguments or []]
            details = {"node": item.ObjectId.Identifier, "method": self._name(item.MethodId), "arguments": arguments}
            self._record("OPC UA call", user, results[-1].StatusCode, **details)
        return ua.CallResponse(Results=results)

    async def _write_one(self, item: ua.WriteValue) -> None:
        target, data = Target.find(self.nodes, self, item), item.Value
        action = self._actions.writes.get(target.node)
        if action is None or target.attribute != AttributeIds.Value:
            raise Refused(StatusCodes.BadNotWritable)
        if not self._may(action):
            raise Refused(StatusCodes.BadUserAccessDenied)
        # A source timestamp passes, and gives way to the time of the change: asyncua's client always sends one.
        has_status = data.StatusCode is not None and data.StatusCode.value != StatusCodes.Good
        if target.index_range or has_status or _is_set(data.ServerTimestamp):
            raise Refused(StatusCodes.BadWriteNotSupported)
        await action.write(data.Value or ua.Variant())

    async def _call_one(self, item: ua.CallMethodRequest) -> ua.CallMethodResult:
        action = self._actions.calls.get((item.ObjectId, item.MethodId))
        if action is None:
            is_known = self.nodes.get(item.ObjectId) or any(it == item.ObjectId for it, _ in self._actions.calls)
            raise Refused(StatusCodes.BadMethodInvalid if is_known else StatusCodes.BadNodeIdUnknown)
        if not self._may(action):
            raise Refused(StatusCodes.BadUserAccessDenied)
        return await action.call(Requester(self.user_name, self.publisher.own), item.InputArguments or [])

    def _may(self, action: Action | None) -> bool:
        """Whether the role allows the action. False once the session has ended, which stops a request midway."""
        return bool(action and self.caller and not self.is_closed and self.caller.role >= action.role)

    def _name(self, method: ua.NodeId) -> object:
        node = self.nodes.get(method)
        return node.name.Name if node else method.Identifier

    def _record(self, event: str, user: str, status: ua.StatusCode, **details: Any) -> None:
        shown = {name: printable(str(value)[:_LOGGED_CHARACTERS]) for name, value in details.items()}
        log.info(event, user=user, address=self.peer.address, **shown, status=status.name)


def is_same_client(first: Peer, second: Peer) -> bool:
    """Compares certificates. Without one, whoever overhears a session's token could use it, so addresses must match."""
    is_alike = first.certificate == second.certificate and first.mode == second.mode
    return is_alike and bool(first.certificate or first.address == second.address)


def is_same_user(first: Session, second: Session) -> bool:
    is_known = bool(first.login_name or first.peer.certificate)
    return is_known and first.login_name == second.login_name and is_same_client(first.peer, second.peer)


def _is_set(timestamp: Any) -> bool:
    return timestamp is not None and timestamp.year > 1601  # the standard's time 0 stands for none
