"""The secure channel under a connection (OPC 10000-6, 6.7): its tokens, and how large its messages may be."""

import math
import secrets
from typing import Any

from asyncua import ua
from asyncua.common.connection import MessageChunk, SecureConnection, TransportLimits
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack import limits
from ledd.opcua.stack.clock import Clock
from ledd.opcua.stack.status import Refused

_MIN_CHUNK_BYTES = 8_192  # the smallest buffer that the standard allows
_CHUNKS = 2 * limits.MESSAGE_BYTES // _MIN_CHUNK_BYTES
# Shares of a token's lifetime.
_SEND_UNTIL = 0.95  # short of its end, so that the last message still arrives in time
_ACCEPT_UNTIL = 1.25


class SecureChannel(SecureConnection):
    def __init__(self, policies: list[Any], clock: Clock) -> None:
        transport = TransportLimits(limits.CHUNK_BYTES, limits.CHUNK_BYTES, _CHUNKS, limits.MESSAGE_BEFORE_LOGIN_BYTES)
        super().__init__(SecurityPolicyNone(), transport)  # type: ignore[no-untyped-call]
        self.set_policy_factories(policies)
        self.sender_certificates = b""  # asyncua keeps only the first of a chain
        self._clock = clock
        self._hello = ua.Hello()
        self._issued_s: dict[int, float] = {}  # by the id of each token that the client may use

    @property
    def response_limit_bytes(self) -> int:
        chunk_bytes = MessageChunk.max_body_size(
            self.security_policy.symmetric_cryptography, self._limits.max_send_buffer
        )
        asked = (self._hello.MaxMessageSize, self._hello.MaxChunkCount * chunk_bytes)
        return min(limit for limit in (*asked, limits.RESPONSE_BYTES) if limit)

    @property
    def has_lapsed(self) -> bool:
        """Whether the client has let its newest token run out."""
        newest = self.next_security_token if self.next_security_token.TokenId else self.security_token
        return self.is_open() and self._share_used(newest) > _ACCEPT_UNTIL

    def limit_requests(self, most_bytes: int) -> None:
        self._limits.max_message_size = most_bytes

    def acknowledge(self, hello: ua.Hello) -> ua.Acknowledge:
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < _MIN_CHUNK_BYTES:
            raise Refused(StatusCodes.BadTcpNotEnoughResources)
        self._hello = hello
        reply: Any = ua.Acknowledge()
        reply.ReceiveBufferSize = self._limits.max_recv_buffer = min(hello.SendBufferSize, limits.CHUNK_BYTES)
        reply.SendBufferSize = self._limits.max_send_buffer = min(hello.ReceiveBufferSize, limits.CHUNK_BYTES)
        reply.MaxMessageSize, reply.MaxChunkCount = limits.MESSAGE_BYTES, _CHUNKS
        return reply  # type: ignore[no-any-return]

    def issue_token(self, header: Any, params: ua.OpenSecureChannelParameters) -> ua.OpenSecureChannelResponse:
        if not self.is_open():
            self.select_policy(header.SecurityPolicyURI, header.SenderCertificate, params.SecurityMode)
            self.sender_certificates = bytes(header.SenderCertificate or b"")
        elif params.RequestType != ua.SecurityTokenRequestType.Renew:
            raise Refused(StatusCodes.BadRequestTypeInvalid)
        elif self.next_security_token.TokenId:  # the client has not used the last renewal, whose nonces go now
            self.revolve_tokens()
        if len(params.ClientNonce or b"") < self.security_policy.secure_channel_nonce_length:
            raise Refused(StatusCodes.BadNonceInvalid)
        params.RequestedLifetime = ua.UInt32(params.RequestedLifetime or limits.TOKEN_LIFETIME_MS)
        result = self.open(params, self)
        self._issued_s = {
            number: at_s for number, at_s in self._issued_s.items() if number == self.security_token.TokenId
        }
        self._issued_s[result.SecurityToken.TokenId] = self._clock.time()
        return ua.OpenSecureChannelResponse(Parameters=result)

    def get_new_channel_id(self) -> int:
        """`open` asks for it. It is random, so that no id from before a restart is used again."""
        return 1 + secrets.randbelow(2**31 - 1)

    def seal(self, body: bytes, kind: Any, request_id: int) -> bytes:
        """The chunks of a message. They have the old token until the client uses the new one, or the old one ends."""
        if self.next_security_token.TokenId and self._share_used(self.security_token) >= _SEND_UNTIL:
            self.revolve_tokens()
        return self.message_to_binary(body, kind, request_id)

    def revolve_tokens(self) -> None:
        super().revolve_tokens()
        cryptography: Any = self.security_policy.symmetric_cryptography
        cryptography.prev_key_expiration = math.inf  # `_check_sym_header` says when the old keys end

    def _check_sym_header(self, security_hdr: ua.SymmetricAlgorithmHeader) -> None:
        for token in (self.security_token, self.next_security_token, self.prev_security_token):
            if token.TokenId == security_hdr.TokenId and self._share_used(token) <= _ACCEPT_UNTIL:
                if token is self.next_security_token:
                    self.revolve_tokens()
                if token is self.security_token:
                    self._forget_previous_token()
                return
        raise Refused(StatusCodes.BadSecureChannelTokenUnknown)

    def _forget_previous_token(self) -> None:
        """A client that has used a token has no reason to go back to the one before."""
        self._issued_s.pop(self.prev_security_token.TokenId, None)
        cryptography: Any = self.security_policy.symmetric_cryptography
        cryptography.Prev_Verifier = cryptography.Prev_Decryptor = None

    def _share_used(self, token: ua.ChannelSecurityToken) -> float:
        if token.TokenId not in self._issued_s:
            return math.inf
        return 1000 * (self._clock.time() - self._issued_s[token.TokenId]) / int(token.RevisedLifetime)
