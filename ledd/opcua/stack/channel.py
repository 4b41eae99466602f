"""One client's secure channel: ties it to its session, and checks each request before asyncua serves it."""

import asyncio
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, NotEnoughData, ServiceError
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, uatcp_to_binary
from cryptography.exceptions import InvalidSignature

from ledd.opcua.security.gate import Denied, Peer, refuse
from ledd.opcua.stack import limits
from ledd.opcua.stack.services import check_request, request_id
from ledd.opcua.stack.session import Session
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.status import status_code
from ledd.opcua.stack.subscriptions import clamp

QUICK_CALL_S = 0.25
_MIN_CHUNK_BYTES = 8_192  # the smallest buffer that the standard allows
_TRANSPORT = TransportLimits(
    limits.CHUNK_BYTES, limits.CHUNK_BYTES, 2 * limits.MESSAGE_BYTES // _MIN_CHUNK_BYTES, limits.MESSAGE_BYTES
)

_DISCOVERY = {request_id("GetEndpoints"), request_id("FindServers")}
_REGISTRATION = {request_id("RegisterServer"), request_id("RegisterServer2")}
_CREATE_SESSION = request_id("CreateSession")
_ACTIVATE_SESSION = request_id("ActivateSession")
_CLOSE_SESSION = request_id("CloseSession")
_CREATE_SUBSCRIPTION = request_id("CreateSubscription")
_CREATE_ITEMS = request_id("CreateMonitoredItems")
_TRANSFER = request_id("TransferSubscriptions")
_CALL = request_id("Call")


class Channel(UaProcessor):
    session: Session | None

    def __init__(self, sessions: SessionTable, transport: asyncio.WriteTransport, policies: list[Any]) -> None:
        super().__init__(sessions.server, transport, _TRANSPORT)
        self._sessions = sessions
        self._calls: set[asyncio.Task[None]] = set()
        self._sender_certificates = b""
        self._connection.set_policy_factories(policies)

    @property
    def is_logged_in(self) -> bool:
        return self.session is not None and self.session.is_activated()

    def hang_up(self, status: int) -> None:
        if not self._transport.is_closing():
            code = status_code(status)
            self._send_plain(ua.MessageType.Error, ua.ErrorMessage(code, ua.String(code.name)))
        self._transport.abort()  # close() would wait for a peer that has stopped reading

    def let_go(self) -> None:
        """Detaches the session, which may live on, and fails the Publish requests that were waiting."""
        if self.session:
            self.session.channel = None
        self.session = None
        while self._publish_requests:
            waiting = self._publish_requests.popleft()
            self._fault(waiting.requesthdr, waiting.seqhdr, StatusCodes.BadSessionClosed)
        self._publish_results_subs.clear()

    def forget_subscription(self, number: int) -> None:
        """Stops publishing for a subscription that has moved to another session."""
        self._publish_results_subs.pop(ua.UInt32(number), None)

    async def close(self) -> None:
        if session := self.session:
            self.let_go()
            await self._sessions.abandon(session)

    async def receive(self, header: ua.Header, body: Buffer) -> bool:
        """Handles one chunk, and returns whether to read on. After an exception, the connection must be closed."""
        kind: Any = header.MessageType
        if kind == ua.MessageType.Hello and not self._connection.is_open():
            hello = struct_from_binary(ua.Hello, body)
            if min(hello.ReceiveBufferSize, hello.SendBufferSize) < _MIN_CHUNK_BYTES:
                raise ServiceError(StatusCodes.BadTcpNotEnoughResources)
            self._acknowledge(hello)
            return True
        is_message = kind in (ua.MessageType.SecureMessage, ua.MessageType.SecureClose)
        if kind != ua.MessageType.SecureOpen and not (is_message and self._connection.is_open()):
            raise ServiceError(StatusCodes.BadTcpMessageTypeInvalid)
        self._limits.max_message_size = limits.MESSAGE_BYTES if self.is_logged_in else limits.MESSAGE_BEFORE_LOGIN_BYTES
        return bool(await self.process(header, body))  # type: ignore[no-untyped-call]

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Buffer) -> None:
        if not self._connection.is_open():  # asyncua keeps only the first certificate of a chain
            self._sender_certificates = bytes(algohdr.SenderCertificate or b"")
        super().open_secure_channel(algohdr, seqhdr, body)  # type: ignore[no-untyped-call]

    def send_response(
        self, requesthandle: Any, seqhdr: Any, response: Any, msgtype: Any = ua.MessageType.SecureMessage
    ) -> None:
        if not self._transport.is_closing():
            super().send_response(requesthandle, seqhdr, response, msgtype)  # type: ignore[no-untyped-call]

    def _acknowledge(self, hello: ua.Hello) -> None:
        # asyncua's own reply would apply the client's limits on responses to requests as well.
        self._limits.max_recv_buffer = min(hello.SendBufferSize, limits.CHUNK_BYTES)
        self._limits.max_send_buffer = min(hello.ReceiveBufferSize, limits.CHUNK_BYTES)
        reply: Any = ua.Acknowledge()
        reply.ReceiveBufferSize, reply.SendBufferSize = self._limits.max_recv_buffer, self._limits.max_send_buffer
        reply.MaxMessageSize, reply.MaxChunkCount = _TRANSPORT.max_message_size, _TRANSPORT.max_chunk_count
        self._send_plain(ua.MessageType.Acknowledge, reply)

    def _send_plain(self, kind: Any, message: object) -> None:
        self._transport.write(uatcp_to_binary(kind, message))

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer) -> bool:
        try:
            response = await self._serve(typeid, requesthdr, seqhdr, body)
        except Denied as denial:
            raise ServiceError(denial.status) from None
        except (NotEnoughData, UnicodeDecodeError, RecursionError):
            raise ServiceError(StatusCodes.BadDecodingError) from None
        if response is not None:
            self.send_response(requesthdr.RequestHandle, seqhdr, response)
        return True

    async def _serve(self, service: ua.NodeId, header: ua.RequestHeader, sequence: Any, body: Buffer) -> object:
        """Returns the response, or None if asyncua or a background call sends it."""
        if service in _REGISTRATION:
            raise ServiceError(StatusCodes.BadServiceUnsupported)
        if service == _CREATE_SESSION:
            return await self._create_session(struct_from_binary(ua.CreateSessionParameters, body))
        if service == _ACTIVATE_SESSION:
            return await self._activate_session(header, struct_from_binary(ua.ActivateSessionParameters, body))
        if service not in _DISCOVERY:
            session = self.session
            if session is None or header.AuthenticationToken != session.auth_token:
                raise ServiceError(StatusCodes.BadSessionIdInvalid)
            if service == _CLOSE_SESSION:
                await self._sessions.close(session)
                return ua.CloseSessionResponse()
            if not session.is_activated():
                raise ServiceError(StatusCodes.BadSessionNotActivated)
            count = check_request(service, body)
            session.touch()
            if service == _TRANSFER:
                return await self._transfer(session, struct_from_binary(ua.TransferSubscriptionsParameters, body))
            if service == _CALL:
                await self._start_call(session, header, sequence, struct_from_binary(ua.CallParameters, body))
                return None
            if service == _CREATE_SUBSCRIPTION:
                await self._sessions.make_room_for_subscription()
            elif service == _CREATE_ITEMS:
                await self._sessions.make_room_for_items(count)
        await super()._process_message(service, header, sequence, body)  # type: ignore[no-untyped-call]
        return None

    async def _create_session(self, params: Any) -> ua.CreateSessionResponse:
        peer = self._peer(bytes(params.ClientCertificate or b""), params.ClientDescription.ApplicationUri)
        policy: Any = self._connection.security_policy
        self._sessions.gate.check_channel(peer)  # before the login, so a refused client sends no password
        if self.is_logged_in:
            refuse(peer, StatusCodes.BadTooManySessions, "a connection carries one session")
        if peer.certificate and not (params.ClientCertificate or b"").startswith(peer.certificate):  # may be a chain
            refuse(peer, StatusCodes.BadSecurityChecksFailed, "it named another certificate than its channel's")
        if self.session:
            await self._sessions.close(self.session)
        await self._sessions.make_room_for_session(peer)
        session = self._sessions.create(peer)
        self._take(session)
        params.RequestedSessionTimeout = clamp(params.RequestedSessionTimeout, *limits.SESSION_TIMEOUT_MS)
        result: Any = await session.create_session(params, self.sockname)
        result.MaxRequestMessageSize = limits.MESSAGE_BYTES
        result.ServerCertificate = policy.host_certificate
        signed = (peer.certificate or b"") + (params.ClientNonce or b"")
        result.ServerSignature.Signature = policy.asymmetric_cryptography.signature(signed)
        result.ServerSignature.Algorithm = policy.AsymmetricSignatureURI
        return ua.CreateSessionResponse(Parameters=result)

    async def _activate_session(self, header: ua.RequestHeader, params: Any) -> ua.ActivateSessionResponse:
        created = self._sessions.find(header.AuthenticationToken)
        peer = self._peer(created.peer.chain, created.peer.application_uri) if created else self._peer(b"", None)
        policy: Any = self._connection.security_policy
        self._sessions.gate.check_channel(peer)
        session = self._claim(header.AuthenticationToken, peer)
        nonce = session.nonce or b""
        try:
            signed = (policy.host_certificate or b"") + nonce
            policy.asymmetric_cryptography.verify(signed, params.ClientSignature.Signature or b"")
        except InvalidSignature:
            refuse(peer, StatusCodes.BadApplicationSignatureInvalid, "its signature is wrong")
        caller = await self._sessions.gate.log_in(peer, params.UserIdentityToken, nonce)
        if not session.is_activated():
            await self._sessions.make_room_for_session(peer)
        self._claim(header.AuthenticationToken, peer)  # the session may have ended during the login
        if (previous := session.channel) is not self:
            if caller.name != session.user.name:
                refuse(peer, StatusCodes.BadIdentityTokenRejected, "the session is another user's")
            if previous:
                previous.hang_up(StatusCodes.BadSecureChannelClosed)
                previous.let_go()
            self._take(session)
        session.activate(caller, peer)
        result: Any = ua.ActivateSessionResult()
        result.ServerNonce = session.nonce
        result.Results = [ua.StatusCode() for _ in params.ClientSoftwareCertificates]
        return ua.ActivateSessionResponse(Parameters=result)

    def _claim(self, token: ua.NodeId, peer: Peer) -> Session:
        """The token's session, if it is this channel's or the same client logged in to it before reconnecting."""
        session = self._sessions.find(token)
        if session and session is self.session:
            return session
        if session and not self.session and session.is_activated() and _is_same_client(session.peer, peer):
            return session
        raise ServiceError(StatusCodes.BadSessionIdInvalid)

    def _take(self, session: Session) -> None:
        self.session, session.channel = session, self
        subscription: Any
        for subscription in session.subscriptions.values():
            subscription.pub_result_callback = self.forward_publish_response
            subscription.pub_request_callback = self.get_publish_request

    async def _transfer(self, session: Session, params: Any) -> ua.TransferSubscriptionsResponse:
        response = ua.TransferSubscriptionsResponse()
        for number in params.SubscriptionIds or []:
            subscription = self.iserver.subscription_service.subscriptions.get(number)
            owner = self._sessions.with_id(subscription.session_id) if subscription else None
            if subscription is None or owner is None:
                result = ua.TransferResult(status_code(StatusCodes.BadSubscriptionIdInvalid))
            elif owner is session or _is_same_user(owner, session):
                result = await session.adopt(subscription, send_values=params.SendInitialValues)
                if owner.channel and owner is not session and result.StatusCode.is_good():
                    owner.channel.forget_subscription(number)
            else:
                result = ua.TransferResult(status_code(StatusCodes.BadUserAccessDenied))
            response.Parameters.Results.append(result)
        self._take(session)
        return response

    async def _start_call(self, session: Session, header: Any, sequence: Any, params: ua.CallParameters) -> None:
        """A long call goes on in the background, or the client would miss its keep-alives during a self-test."""

        async def call() -> None:
            try:
                response = ua.CallResponse(Results=await session.call(params.MethodsToCall))
                self.send_response(header.RequestHandle, sequence, response)
            except Exception:
                session.logger.exception("a method call failed")
                self._fault(header, sequence, StatusCodes.BadInternalError)

        if len(self._calls) >= limits.CALLS_IN_PROGRESS:
            raise ServiceError(StatusCodes.BadServerTooBusy)
        task = asyncio.create_task(call())
        self._calls.add(task)
        task.add_done_callback(self._calls.discard)
        await asyncio.wait([task], timeout=QUICK_CALL_S)

    def _fault(self, header: ua.RequestHeader, sequence: Any, status: int) -> None:
        response = ua.ServiceFault()
        response.ResponseHeader.ServiceResult = status_code(status)
        self.send_response(header.RequestHandle, sequence, response)

    def _peer(self, session_chain: bytes, application_uri: str | None) -> Peer:
        """The client, with what it said in CreateSession. Its issuers may come there or in OpenSecureChannel."""
        policy = self._connection.security_policy
        address = self.name[0] if self.name else "unknown"
        if policy.Mode == ua.MessageSecurityMode.None_:  # a plaintext channel can name anybody's certificate
            return Peer(address, policy.Mode)
        chain = max(self._sender_certificates, session_chain, key=len)
        return Peer(address, policy.Mode, policy.peer_certificate, chain, application_uri)


def _is_same_client(first: Peer, second: Peer) -> bool:
    """Compares certificates. Without one, whoever overhears a session's token could use it, so addresses must match."""
    is_alike = first.certificate == second.certificate and first.mode == second.mode
    return is_alike and bool(first.certificate or first.address == second.address)


def _is_same_user(first: Session, second: Session) -> bool:
    is_known = bool(first.user.name or first.peer.certificate)
    return is_known and first.user.name == second.user.name and _is_same_client(first.peer, second.peer)
