"""Decides whether a client's certificate is accepted: because it is in trusted/, or because an authority signed it."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

from cryptography import x509

from ledd.host.log import log
from ledd.opcua.security.authorities import Authorities
from ledd.opcua.security.authority_folder import AuthorityFolder
from ledd.opcua.security.bundle import parse_certificate, split_der
from ledd.opcua.security.certificates import MALFORMED, has_allowed_key, has_strong_signature, is_root
from ledd.opcua.security.trust import TrustList, thumbprint
from ledd.opcua.security.validation import Flaw, Validation
from ledd.settings.opcua import OpcUaSettings

MAX_SENT_CERTIFICATES = 6  # bounds the search for a chain
RECHECK_PERIOD_S = 60  # how late a running session may notice an expiry
_LOGGED_NAME_CHARACTERS = 200
_STRANGER = Flaw("its certificate was revoked, or its authority removed")  # worded for a session that was running


@dataclass(frozen=True)
class Credentials:
    certificate: bytes
    chain: bytes
    application_uri: str | None


class Admission:
    def __init__(self, settings: OpcUaSettings, pki_dir: Path) -> None:
        self._settings = settings
        self._trust_list = TrustList(pki_dir)
        self._folder = AuthorityFolder(pki_dir)
        self._warned: set[str] = set()
        self._sound: set[Credentials] = set()
        self._sound_as_of: tuple[Authorities, float] | None = None

    def check(self, client: Credentials) -> Flaw | None:
        """Judges a client that connects. A stranger's certificate is kept in rejected/."""
        if not has_allowed_key(x509.load_der_x509_certificate(client.certificate)):
            return Flaw("its key is not an RSA key of 2048 to 4096 bits")
        trusted, authorities = self._read()
        flaw = None if client.certificate in trusted else self._validate(client, authorities)
        if flaw is not _STRANGER:
            self.warn_of_problems()
            return flaw  # not kept in rejected/, where one command would let a revoked station in for good
        try:
            self._trust_list.reject(client.certificate)
        except OSError as error:
            log.warning("cannot keep a rejected certificate", error=str(error))
        remedy = f"`ledd opcua trust {thumbprint(client.certificate)}` accepts it"
        return Flaw(f"its certificate is not trusted{_about_its_issuer(client.certificate)}; {remedy}")

    def lapsed(self, clients: set[Credentials]) -> dict[Credentials, str]:
        """Those of the clients that would no longer get in, each with the reason."""
        if not clients:
            return {}
        trusted, authorities = self._read()
        as_of = authorities, _now().timestamp() // RECHECK_PERIOD_S
        known = self._sound if as_of == self._sound_as_of else set()
        signed = {it for it in clients if it.certificate not in trusted}
        reasons = {it: flaw.reason for it in signed - known if (flaw := self._validate(it, authorities))}
        self._sound, self._sound_as_of = signed - reasons.keys(), as_of
        return reasons

    def warn_of_problems(self) -> None:
        with suppress(OSError):  # it is logged when a client is judged
            for text in self._trust_list.warnings(_now()) + self._folder.read().warnings(_now()):
                self._warn_once(text)

    def _read(self) -> tuple[set[bytes], Authorities]:
        trusted, authorities = set(), Authorities({}, {})
        try:
            trusted = {entry.der for entry in self._trust_list.trusted()}
        except OSError as error:
            log.warning("cannot read the trusted certificates", error=str(error))
        try:
            authorities = self._folder.read()
        except OSError as error:
            self._warn_once(f"cannot read {self._folder.path}: {error.strerror}")
        return trusted, authorities

    def _validate(self, client: Credentials, authorities: Authorities) -> Flaw | None:
        try:
            chains = authorities.chains(parse_certificate(client.certificate), _sent_certificates(client.chain))
        except MALFORMED:
            return _STRANGER
        if not chains:
            return _STRANGER
        clock = _now() if self._settings.trust_clock else None
        validation = Validation(authorities, client.application_uri, clock, self._settings.require_crl)
        if clock and (moment := validation.moment(chains[0])).is_lower_bound:
            self._warn_once(f"the clock is wrong, so only what expired before {moment.time:%Y-%m-%d} is refused")
        return validation.flaw(chains)

    def _warn_once(self, problem: str) -> None:
        if problem not in self._warned:
            self._warned.add(problem)
            log.warning("OPC UA certificates need attention", problem=problem)


def _now() -> datetime:
    return datetime.now(UTC)


def _sent_certificates(chain: bytes) -> list[x509.Certificate]:
    found = []
    with suppress(*MALFORMED):  # what comes before the damage may be enough
        for der in islice(split_der(chain), MAX_SENT_CERTIFICATES):
            found.append(parse_certificate(der))
    return found


def _about_its_issuer(der: bytes) -> str:
    with suppress(*MALFORMED):
        certificate = parse_certificate(der)
        if not is_root(certificate):
            if not has_strong_signature(certificate):
                return ", and is not signed with SHA-256, SHA-384 or SHA-512"
            issuer = certificate.issuer.rfc4514_string()[:_LOGGED_NAME_CHARACTERS]
            return f", and no chain leads from a trusted authority to its issuer {issuer}"
    return ""
