"""Who gets in, and with which role."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, NoReturn

from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager
from asyncua.ua.status_codes import StatusCodes

from ledd.log import log
from ledd.opcua import passwords
from ledd.opcua.settings import OpcUaSettings
from ledd.opcua.trust import TrustList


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


class Gate(UserManager):
    def __init__(self, settings: OpcUaSettings, pki_dir: Path) -> None:
        self._settings = settings
        self._pki_dir = pki_dir

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> Caller:
        """`certificate` is the secure channel's, as long as certificates are not accepted as user tokens."""
        if not self._settings.allow_insecure:
            # asyncua opens a plaintext channel even when no endpoint offers one.
            if not certificate:
                _refuse(StatusCodes.BadSecurityPolicyRejected, "the channel is not encrypted")
            if all(entry.der != certificate for entry in TrustList(self._pki_dir).trusted()):
                TrustList(self._pki_dir).reject(certificate)
                _refuse(StatusCodes.BadSecurityChecksFailed, f"its certificate is not in {self._pki_dir}/trusted")
        if username is None:
            if self._settings.anonymous == "none":
                _refuse(StatusCodes.BadIdentityTokenRejected, "it gave no user name")
            return Caller(granted=Role[self._settings.anonymous.upper()])
        user = self._settings.users.get(username)
        if user is None or not passwords.matches(password or "", user.password_hash):
            _refuse(StatusCodes.BadUserAccessDenied, "wrong user name or password")
        return Caller(name=username, granted=Role[user.role.upper()])


def _refuse(status: int, reason: str) -> NoReturn:
    log.warning("refused an OPC UA client", reason=reason)
    raise ServiceError(status)
