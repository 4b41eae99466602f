"""Decides which clients get in, and with which role."""

import hmac
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import NoReturn

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from ledd.host.log import log
from ledd.opcua.security.admission import Admission, Credentials
from ledd.opcua.security.logins import Logins
from ledd.opcua.security.roles import Role
from ledd.opcua.security.trust import thumbprint
from ledd.settings.opcua import OpcUaSettings
from ledd.text.printable import printable

# How a password may be encrypted. RSA 1.5 is left out: its padding errors let a client decrypt with the server's key.
_PADDINGS = {
    "http://www.w3.org/2001/04/xmlenc#rsa-oaep": padding.OAEP(padding.MGF1(hashes.SHA1()), hashes.SHA1(), None),
    "http://opcfoundation.org/UA/security/rsa-oaep-sha2-256": padding.OAEP(
        padding.MGF1(hashes.SHA256()), hashes.SHA256(), None
    ),
}
_LOGGED_NAME_CHARACTERS = 64
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_SIGNED = [
    ua.SecurityPolicyType.Basic256Sha256_Sign,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_Sign,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_Sign,
]


class Denied(Exception):
    """A client is turned away with this OPC UA status code."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status


@dataclass(frozen=True)
class Caller:
    name: str | None  # None for an anonymous client
    role: Role


@dataclass(frozen=True)
class Peer:
    address: str
    mode: ua.MessageSecurityMode
    certificate: bytes | None = None  # None unless the channel is signed, which proves that the peer has the key
    chain: bytes = b""  # the certificates that it sent, in DER one after another; nothing vouches for them
    application_uri: str | None = None  # as it claimed in CreateSession

    @property
    def credentials(self) -> Credentials | None:
        return Credentials(self.certificate, self.chain, self.application_uri) if self.certificate else None


class Gate:
    """Checks a client's channel, certificate and login. Each refusal is logged, and raised as Denied."""

    def __init__(self, settings: OpcUaSettings, pki_dir: Path, key: rsa.RSAPrivateKey) -> None:
        self._settings = settings
        self._key = key
        self._admission = Admission(settings, pki_dir)
        self._plaintext_networks = [ip_network(it) for it in settings.plaintext_from]
        self._logins = Logins(settings.users)
        if not settings.allow_insecure:
            self._admission.warn_of_problems()

    @property
    def policies(self) -> list[ua.SecurityPolicyType]:
        """What the server's endpoints offer."""
        policies = _ENCRYPTED + (_SIGNED if self._settings.allow_sign_only else [])
        if self._settings.allow_insecure or self._plaintext_networks:
            policies.append(ua.SecurityPolicyType.NoSecurity)
        return policies

    def check_channel(self, peer: Peer) -> None:
        if self._settings.allow_insecure:
            return
        if credentials := peer.credentials:
            if flaw := self._admission.check(credentials):
                refuse(peer, flaw.status, flaw.reason)
        elif not self._may_use_plaintext(peer.address):  # discovery needs a plaintext channel, so anyone can open one
            refuse(peer, StatusCodes.BadSecurityPolicyRejected, "the channel is not encrypted")

    def lapsed(self, peers: set[Peer]) -> dict[Peer, str]:
        """Those of the peers that would no longer get in, each with the reason."""
        if self._settings.allow_insecure:
            return {}
        certified = {peer: credentials for peer in peers if (credentials := peer.credentials)}
        reasons = self._admission.lapsed(set(certified.values()))
        return {peer: reasons[credentials] for peer, credentials in certified.items() if credentials in reasons}

    async def log_in(self, peer: Peer, token: object, nonce: bytes) -> Caller:
        is_empty = isinstance(token, ua.ExtensionObject) and token.TypeId.is_null()
        if is_empty or isinstance(token, ua.AnonymousIdentityToken):
            if self._settings.anonymous == "none":
                refuse(peer, StatusCodes.BadIdentityTokenRejected, "it gave no user name")
            return Caller(None, Role[self._settings.anonymous.upper()])
        if not isinstance(token, ua.UserNameIdentityToken):
            refuse(peer, StatusCodes.BadIdentityTokenRejected, "only a user name and password can log in")
        name = token.UserName or ""
        # Login delays go by certificate, since clients may share an address. With allow_insecure anyone can make up
        # a new certificate, so they go by address, as they do in plaintext.
        source = (
            thumbprint(peer.certificate) if peer.certificate and not self._settings.allow_insecure else peer.address
        )
        user = await self._logins.check(source, name, self._password(peer, token, nonce))
        if user is None:
            shown = printable(name[:_LOGGED_NAME_CHARACTERS])
            refuse(peer, StatusCodes.BadUserAccessDenied, "wrong user name or password", user=shown)
        return Caller(name, Role[user.role.upper()])

    def _may_use_plaintext(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._plaintext_networks)
        except ValueError:  # the peer left before its address was read
            return False

    def _password(self, peer: Peer, token: ua.UserNameIdentityToken, nonce: bytes) -> str:
        secret: bytes = token.Password or b""
        if not token.EncryptionAlgorithm and peer.mode != ua.MessageSecurityMode.SignAndEncrypt:
            refuse(peer, StatusCodes.BadIdentityTokenRejected, "it sent its password unencrypted")
        try:
            if token.EncryptionAlgorithm:
                plain = self._key.decrypt(bytes(secret), _PADDINGS[token.EncryptionAlgorithm])
                # The plaintext is a length, the password and the nonce. open62541 then fills the block with zeros.
                counted = plain[4 : 4 + int.from_bytes(plain[:4], "little")]
                secret = counted[: -len(nonce)]
                if not hmac.compare_digest(counted[-len(nonce) :], nonce):
                    raise ValueError("recorded from another login")
            return secret.decode()
        except (KeyError, ValueError):
            refuse(peer, StatusCodes.BadIdentityTokenInvalid, "its password was not encrypted for this login")


def refuse(peer: Peer, status: int, reason: str, **details: str) -> NoReturn:
    log.warning("refused an OPC UA client", address=peer.address, reason=reason, **details)
    raise Denied(status)
