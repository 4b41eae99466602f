"""Sessions whose writes and calls run actions, with a status for each item. This leans on asyncua's internals."""

import secrets
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.access import Caller, Gate
from ledd.opcua.actions import Action, Actions, Requester
from ledd.opcua.errors import Refused


class GuardedServer(InternalServer):
    def __init__(self, gate: Gate, actions: Actions) -> None:
        super().__init__(user_manager=gate)
        self.allow_remote_admin = False
        self.actions = actions

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        return Session(self, name)

    def register_server(self, server: Any, conf: Any = None) -> NoReturn:
        # asyncua would take a registration from anyone, without a session.
        raise ServiceError(StatusCodes.BadServiceUnsupported)


class Session(InternalSession):
    def __init__(self, server: GuardedServer, name: str) -> None:
        super().__init__(server, server.aspace, server.subscription_service, name, external=True)
        self._actions = server.actions
        # The token alone attaches a new channel to a session, and asyncua's tokens are consecutive numbers.
        server.unregister_external_session(self)
        self.auth_token = ua.ByteStringNodeId(ua.ByteString(secrets.token_bytes(32)))
        server.register_external_session(self)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        results = []
        for item in params.NodesToWrite or []:
            try:
                await self._write_one(item)
                results.append(ua.StatusCode())
            except Refused as refusal:
                results.append(_status(refusal.status))
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        results = []
        for item in params or []:
            try:
                results.append(await self._call_one(item))
            except Refused as refusal:
                results.append(ua.CallMethodResult(_status(refusal.status)))
        return results

    async def _write_one(self, item: ua.WriteValue) -> None:
        if item.NodeId not in self.aspace:
            raise Refused(StatusCodes.BadNodeIdUnknown)
        action = self._actions.writes.get(item.NodeId)
        if action is None or item.AttributeId != AttributeIds.Value:
            raise Refused(StatusCodes.BadNotWritable)
        self._authorise(action)
        if item.IndexRange or (item.Value.StatusCode is not None and not item.Value.StatusCode.is_good()):
            raise Refused(StatusCodes.BadWriteNotSupported)
        await action.write(item.Value.Value or ua.Variant())

    async def _call_one(self, item: ua.CallMethodRequest) -> ua.CallMethodResult:
        action = self._actions.calls.get((item.ObjectId, item.MethodId))
        if action is None:
            known = item.ObjectId in self.aspace
            raise Refused(StatusCodes.BadMethodInvalid if known else StatusCodes.BadNodeIdUnknown)
        self._authorise(action)
        return await action.call(self._requester(), item.InputArguments or [])

    def _requester(self) -> Requester:
        subscriptions = self.subscription_service.subscriptions
        own = {number: it for number, it in subscriptions.items() if it.session_id == self.session_id}
        return Requester(self.user.name or "anonymous", own)

    def _authorise(self, action: Action) -> None:
        if not isinstance(self.user, Caller) or self.user.granted < action.role:
            raise Refused(StatusCodes.BadUserAccessDenied)


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))
