"""Who gets in, and with which role."""

import hmac
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto import uacrypto
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.ua.status_codes import StatusCodes
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from ledd.host.log import log
from ledd.opcua.certificates import KEY_BITS
from ledd.opcua.logins import Logins
from ledd.opcua.trust import TrustList, thumbprint
from ledd.settings.opcua import OpcUaSettings
from ledd.text.printable import printable

# Not RSA 1.5, whose padding errors would let a client decrypt with the server's key.
_DECRYPTORS: dict[str, Any] = {
    "http://www.w3.org/2001/04/xmlenc#rsa-oaep": uacrypto.decrypt_rsa_oaep,
    "http://opcfoundation.org/UA/security/rsa-oaep-sha2-256": uacrypto.decrypt_rsa_oaep_sha256,
}
_LOGGED_NAME_CHARACTERS = 64


class Role(IntEnum):
    """Each may do all that the ones before it may."""

    VIEWER = 1
    OPERATOR = 2
    ENGINEER = 3


@dataclass
class Caller(User):
    # To asyncua everyone is a plain user: only its administrators can add and delete nodes.
    role: UserRole = UserRole.User
    granted: Role = Role.VIEWER


@dataclass(frozen=True)
class Peer:
    address: str
    certificate: bytes | None  # only of an encrypted channel, which proves that the peer has its key


class Gate:
    """Each refusal is logged, and raised as a ServiceError."""

    def __init__(self, settings: OpcUaSettings, pki_dir: Path, key: rsa.RSAPrivateKey) -> None:
        self._settings = settings
        self._key = key
        self._trust_list = TrustList(pki_dir)
        self._logins = Logins(settings.users)

    def check_channel(self, peer: Peer) -> None:
        if self._settings.allow_insecure:
            return
        if peer.certificate is None:  # discovery needs a plaintext channel, so anyone can open one
            refuse(peer, StatusCodes.BadSecurityPolicyRejected, "the channel is not encrypted")
        key = x509.load_der_x509_certificate(peer.certificate).public_key()
        if not isinstance(key, rsa.RSAPublicKey) or key.key_size not in KEY_BITS:
            refuse(peer, StatusCodes.BadSecurityChecksFailed, "its key is not an RSA key of 2048 to 4096 bits")
        if self.untrusted({peer.certificate}):
            try:
                self._trust_list.reject(peer.certificate)
            except OSError as error:
                log.warning("cannot keep a rejected certificate", error=str(error))
            reason = f"its certificate is not trusted; `ledd opcua trust {thumbprint(peer.certificate)}` accepts it"
            refuse(peer, StatusCodes.BadSecurityChecksFailed, reason)

    def untrusted(self, certificates: set[bytes]) -> set[bytes]:
        if self._settings.allow_insecure or not certificates:
            return set()
        try:
            return certificates - {entry.der for entry in self._trust_list.trusted()}
        except OSError as error:
            log.warning("cannot read the trusted certificates", error=str(error))
            return certificates

    async def log_in(self, peer: Peer, token: object, nonce: bytes) -> Caller:
        is_empty = isinstance(token, ua.ExtensionObject) and token.TypeId.is_null()
        if is_empty or isinstance(token, ua.AnonymousIdentityToken):
            if self._settings.anonymous == "none":
                refuse(peer, StatusCodes.BadIdentityTokenRejected, "it gave no user name")
            return Caller(granted=Role[self._settings.anonymous.upper()])
        if not isinstance(token, ua.UserNameIdentityToken):
            refuse(peer, StatusCodes.BadIdentityTokenRejected, "only a user name and password can log in")
        name = token.UserName or ""
        # A certificate tells apart clients that share an address, but only if it cannot be made up.
        source = thumbprint(peer.certificate or b"") if not self._settings.allow_insecure else peer.address
        user = await self._logins.check(source, name, self._password(peer, token, nonce))
        if user is None:
            shown = printable(name[:_LOGGED_NAME_CHARACTERS])
            refuse(peer, StatusCodes.BadUserAccessDenied, "wrong user name or password", user=shown)
        return Caller(name=name, granted=Role[user.role.upper()])

    def _password(self, peer: Peer, token: ua.UserNameIdentityToken, nonce: bytes) -> str:
        secret: bytes = token.Password or b""
        if not token.EncryptionAlgorithm and peer.certificate is None:
            refuse(peer, StatusCodes.BadIdentityTokenRejected, "it sent its password unencrypted")
        try:
            if token.EncryptionAlgorithm:
                plain = _DECRYPTORS[token.EncryptionAlgorithm](self._key, secret)
                secret = plain[4 : -len(nonce)]  # after its length
                if not hmac.compare_digest(plain[-len(nonce) :], nonce):
                    raise ValueError("recorded from another login")
            return secret.decode()
        except (KeyError, ValueError):
            refuse(peer, StatusCodes.BadIdentityTokenInvalid, "its password was not encrypted for this login")


def refuse(peer: Peer, status: int, reason: str, **details: str) -> NoReturn:
    log.warning("refused an OPC UA client", address=peer.address, reason=reason, **details)
    raise ServiceError(status)
