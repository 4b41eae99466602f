"""One client's connection: ties its secure channel to its session, and checks each request before it is served."""

import asyncio
import functools
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import Primitives, nodeid_from_binary, struct_from_binary, uatcp_to_binary
from cryptography.exceptions import InvalidSignature

from ledd.host.log import log
from ledd.opcua.security.gate import Denied, Peer, refuse
from ledd.opcua.stack import limits, services
from ledd.opcua.stack.decoding import decode
from ledd.opcua.stack.discovery import Discovery
from ledd.opcua.stack.encoding import encode_response
from ledd.opcua.stack.secure_channel import SecureChannel
from ledd.opcua.stack.session import Session, is_same_client
from ledd.opcua.stack.session_table import SessionTable
from ledd.opcua.stack.status import Refused, fault, status_code

QUICK_CALL_S = 0.25

_CAUSE_CHARACTERS = 200  # it may quote the client
_NOT_OPENED = (
    "its secure channel could not be opened: check its policy and mode, its copy of this server's certificate, "
    "and that its key belongs to its own certificate"
)

_Reply = Callable[[Any], None]


class Channel:
    def __init__(self, sessions: SessionTable, discovery: Discovery, transport: asyncio.WriteTransport) -> None:
        self.session: Session | None = None
        self.address: str = (transport.get_extra_info("peername") or ["unknown"])[0]
        self._sessions = sessions
        self._discovery = discovery
        self._transport = transport
        self._local_address = transport.get_extra_info("sockname")
        self._secure = SecureChannel(discovery.policy_factories, sessions.clock)
        self._calls: set[asyncio.Task[None]] = set()

    @property
    def is_logged_in(self) -> bool:
        return self.session is not None and self.session.is_activated

    def hang_up(self, status: int) -> None:
        if not self._transport.is_closing():
            code = status_code(status)
            self._send_plain(ua.MessageType.Error, ua.ErrorMessage(code, ua.String(code.name)))
        self._transport.abort()  # close() would wait for a peer that has stopped reading

    def let_go(self) -> None:
        """Detaches the session, which may live on, and fails the Publish requests that were waiting."""
        if session := self.session:
            self.session = session.channel = None
            session.publisher.fail_requests(StatusCodes.BadSessionClosed)

    def close(self) -> None:
        if session := self.session:
            self.let_go()
            self._sessions.abandon(session)

    async def receive(self, header: ua.Header, body: Buffer) -> bool:
        """Handles one chunk, and returns whether to read on. After an exception, the connection must be closed."""
        kind: Any = header.MessageType
        if kind == ua.MessageType.Hello and not self._secure.is_open():
            self._send_plain(ua.MessageType.Acknowledge, self._secure.acknowledge(struct_from_binary(ua.Hello, body)))
            return True
        is_message = kind in (ua.MessageType.SecureMessage, ua.MessageType.SecureClose)
        if kind != ua.MessageType.SecureOpen and not (is_message and self._secure.is_open()):
            raise Refused(StatusCodes.BadTcpMessageTypeInvalid)
        self._secure.limit_requests(limits.MESSAGE_BYTES if self.is_logged_in else limits.MESSAGE_BEFORE_LOGIN_BYTES)
        try:
            return await self._receive_secure(kind, header, body)
        except Exception as error:
            if kind == ua.MessageType.SecureOpen:  # the client learns only a status, which does not say what to mend
                cause = repr(error)[:_CAUSE_CHARACTERS]
                log.warning("refused an OPC UA client", address=self.address, reason=_NOT_OPENED, error=cause)
            raise

    async def _receive_secure(self, kind: Any, header: ua.Header, body: Buffer) -> bool:
        message = self._secure.receive_from_header_and_body(header, body)
        if message is None:  # more chunks follow
            return True
        request_id = message.SequenceHeader().RequestId
        if kind == ua.MessageType.SecureOpen:
            request = struct_from_binary(ua.OpenSecureChannelRequest, message.body())
            response = self._secure.issue_token(message.SecurityHeader(), request.Parameters)
            self._send(kind, request_id, request.RequestHeader.RequestHandle, limits.RESPONSE_BYTES, response)
        elif kind == ua.MessageType.SecureMessage:
            await self._answer(request_id, message.body())
        return bool(kind != ua.MessageType.SecureClose)

    @property
    def _response_limit_bytes(self) -> int:
        of_session = self.session.response_limit_bytes if self.session else limits.RESPONSE_BYTES
        return min(self._secure.response_limit_bytes, of_session)

    def _send_plain(self, kind: Any, message: object) -> None:
        self._transport.write(uatcp_to_binary(kind, message))

    def _send(self, kind: Any, request_id: int, request_handle: int, most_bytes: int, response: Any) -> None:
        if self._secure.has_lapsed:
            self.hang_up(StatusCodes.BadSecureChannelTokenUnknown)
        if not self._transport.is_closing():
            body = encode_response(response, request_handle, most_bytes)
            self._transport.write(self._secure.seal(body, kind, request_id))

    async def _answer(self, request_id: int, body: Buffer) -> None:
        service = services.service_name(nodeid_from_binary(body))
        header = struct_from_binary(ua.RequestHeader, body)
        kind = ua.MessageType.SecureMessage
        reply = functools.partial(self._send, kind, request_id, header.RequestHandle, self._response_limit_bytes)
        try:
            if response := await self._serve(service, header, body, reply):
                reply(response)
        except Exception as error:
            reply(_fault_for(error))

    async def _serve(self, service: str, header: ua.RequestHeader, body: Buffer, reply: _Reply) -> object:
        """Returns the response, or None if it will be given to `reply` later."""
        match service:
            case "RegisterServer" | "RegisterServer2" | "FindServersOnNetwork":
                raise Refused(StatusCodes.BadServiceUnsupported)
            case "GetEndpoints":
                return self._discovery.get_endpoints(_decode(service, body), self._local_address)
            case "FindServers":
                return self._discovery.find_servers(_decode(service, body), self._local_address)
            case "CreateSession":
                return self._create_session(_decode(service, body))
            case "ActivateSession":
                return await self._activate_session(header, _decode(service, body))
        session = self.session
        if session is None or header.AuthenticationToken != session.token:
            raise Refused(StatusCodes.BadSessionIdInvalid)
        if service == "CloseSession":
            self._sessions.close(session, keep_subscriptions=not Primitives.Boolean.unpack(body))
            return ua.CloseSessionResponse()
        if not session.is_activated:
            raise Refused(StatusCodes.BadSessionNotActivated)
        services.check_request(service, body, self._response_limit_bytes)
        session.touch()
        params = _decode(service, body)
        match service:
            case "Write":
                return await session.write(params)
            case "Call":
                await self._start_call(session, params, reply)
            case "Publish":
                session.publisher.publish(header, params, self._response_limit_bytes, reply)
            case _:
                return services.IMMEDIATE[service](self._sessions, session, params)
        return None

    def _create_session(self, params: Any) -> ua.CreateSessionResponse:
        peer = self._peer(bytes(params.ClientCertificate or b""), params.ClientDescription.ApplicationUri)
        policy: Any = self._secure.security_policy
        self._sessions.gate.check_channel(peer)  # before the login, so a refused client sends no password
        if self.is_logged_in:
            refuse(peer, StatusCodes.BadTooManySessions, "a connection carries one session")
        if peer.certificate and not (params.ClientCertificate or b"").startswith(peer.certificate):  # may be a chain
            refuse(peer, StatusCodes.BadSecurityChecksFailed, "it named another certificate than its channel's")
        if self.session:
            self._sessions.close(self.session)
        self._sessions.make_room_for_session(peer)
        session = self._sessions.create(peer, params)
        self.session, session.channel = session, self
        response: Any = ua.CreateSessionResponse()
        result = response.Parameters
        result.SessionId, result.AuthenticationToken = session.id, session.token
        result.RevisedSessionTimeout, result.ServerNonce = session.timeout_ms, session.nonce
        result.ServerEndpoints = self._discovery.endpoints(params.EndpointUrl, self._local_address)
        result.MaxRequestMessageSize = limits.MESSAGE_BYTES
        result.ServerCertificate = policy.host_certificate
        signed = (peer.certificate or b"") + (params.ClientNonce or b"")
        result.ServerSignature.Signature = policy.asymmetric_cryptography.signature(signed)
        result.ServerSignature.Algorithm = policy.AsymmetricSignatureURI
        return response  # type: ignore[no-any-return]

    async def _activate_session(self, header: ua.RequestHeader, params: Any) -> ua.ActivateSessionResponse:
        created = self._sessions.find(header.AuthenticationToken)
        peer = self._peer(created.peer.chain, created.peer.application_uri) if created else self._peer(b"", None)
        policy: Any = self._secure.security_policy
        self._sessions.gate.check_channel(peer)
        session = self._claim(header.AuthenticationToken, peer)
        nonce = session.nonce
        try:
            signed = (policy.host_certificate or b"") + nonce
            policy.asymmetric_cryptography.verify(signed, params.ClientSignature.Signature or b"")
        except InvalidSignature:
            refuse(peer, StatusCodes.BadApplicationSignatureInvalid, "its signature is wrong")
        caller = await self._sessions.gate.log_in(peer, params.UserIdentityToken, nonce)
        if not session.is_activated:
            self._sessions.make_room_for_session(peer)
        self._claim(header.AuthenticationToken, peer)  # the session may have ended during the login
        if (previous := session.channel) is not self:
            if caller.name != session.login_name:
                refuse(peer, StatusCodes.BadIdentityTokenRejected, "the session is another user's")
            if previous:
                previous.hang_up(StatusCodes.BadSecureChannelClosed)
                previous.let_go()
            self.session, session.channel = session, self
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
        if session and not self.session and session.is_activated and is_same_client(session.peer, peer):
            return session
        raise Refused(StatusCodes.BadSessionIdInvalid)

    async def _start_call(self, session: Session, params: ua.CallParameters, reply: _Reply) -> None:
        """A long call goes on in the background, or the client would miss its keep-alives during a self-test."""

        async def call() -> None:
            try:
                reply(await session.call(params))
            except Exception as error:
                reply(_fault_for(error))

        if len(self._calls) >= limits.CALLS_IN_PROGRESS:
            raise Refused(StatusCodes.BadServerTooBusy)
        task = asyncio.create_task(call())
        self._calls.add(task)
        task.add_done_callback(self._calls.discard)
        await asyncio.wait([task], timeout=QUICK_CALL_S)

    def _peer(self, session_chain: bytes, application_uri: str | None) -> Peer:
        """The client, with what it said in CreateSession. Its issuers may come there or in OpenSecureChannel."""
        policy = self._secure.security_policy
        if policy.Mode == ua.MessageSecurityMode.None_:  # a plaintext channel can name anybody's certificate
            return Peer(self.address, policy.Mode)
        chain = max(self._secure.sender_certificates, session_chain, key=len)
        return Peer(self.address, policy.Mode, policy.peer_certificate, chain, application_uri)


def _decode(service: str, body: Buffer) -> Any:
    return decode(getattr(ua, f"{service}Parameters"), body)


def _fault_for(error: Exception) -> ua.ServiceFault:
    if isinstance(error, Refused | Denied):
        return fault(error.status)
    if isinstance(error, NotEnoughData):
        return fault(StatusCodes.BadDecodingError)
    log.warning("an OPC UA request failed", error=repr(error))
    return fault(StatusCodes.BadInternalError)
