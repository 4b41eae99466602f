"""Checks the chain of a certificate that an authority signed, in the order of OPC 10000-4, 6.1.3."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from asyncua.ua.status_codes import StatusCodes
from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from ledd.opcua.security import revocation
from ledd.opcua.security.authorities import Authorities, Chain
from ledd.opcua.security.certificates import extension, is_authority, subject, why_against_policy, why_no_issuer
from ledd.opcua.security.clock import Moment, present
from ledd.opcua.security.pki_files import alternative_names

_CLIENT_PURPOSES = {ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE}
_LOGGED_URI_CHARACTERS = 200


@dataclass(frozen=True)
class Flaw:
    reason: str  # for the log
    status: int = StatusCodes.BadSecurityChecksFailed  # the client may learn only of dates, its URI and usage


@dataclass(frozen=True)
class Validation:
    authorities: Authorities
    claimed_uri: str | None
    clock: datetime | None  # None if the unit's clock is not to be believed
    needs_lists: bool

    def flaw(self, chains: Sequence[Chain]) -> Flaw | None:
        """None if any one chain is sound. Otherwise, the flaw of the chain that passed the most steps."""
        for step in (_policy, self._dates, self._uri, _client_usage, _issuer_usage, self._lists, self._revoked):
            flaws = [step(chain) for chain in chains]
            if all(flaws):
                return flaws[0]
            chains = [chain for chain, flaw in zip(chains, flaws, strict=True) if not flaw]
        return None

    def moment(self, chain: Chain) -> Moment:
        """Only what was installed on the unit tells it the time, and nothing that the client sent."""
        starts = [it.not_valid_before_utc for it in chain[:-1] if it in self.authorities.certificates]
        issued = [it.last_update_utc for issuer in chain[:-1] for it in self.authorities.lists_of(issuer)]
        return present(self.clock, starts + issued)

    def _dates(self, chain: Chain) -> Flaw | None:
        moment = self.moment(chain)
        for it in reversed(chain):
            start, end = it.not_valid_before_utc, it.not_valid_after_utc
            if not moment.may_be_within(start, end):
                source = "it is at least" if moment.is_lower_bound else "the unit's clock says"
                return Flaw(
                    f"{subject(it)} is valid from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, "
                    f"and {source} {moment.time:%Y-%m-%d %H:%M} UTC",
                    StatusCodes.BadCertificateTimeInvalid
                    if it is chain[-1]
                    else StatusCodes.BadCertificateIssuerTimeInvalid,
                )
        return None

    def _uri(self, chain: Chain) -> Flaw | None:
        uris = [it.value for it in alternative_names(chain[-1]) if isinstance(it, x509.UniformResourceIdentifier)]
        if self.claimed_uri in uris:
            return None
        claimed = (self.claimed_uri or "empty")[:_LOGGED_URI_CHARACTERS]
        reason = f"its application URI is {claimed}, but its certificate names {', '.join(uris) or 'none'}"
        return Flaw(reason, StatusCodes.BadCertificateUriInvalid)

    def _lists(self, chain: Chain) -> Flaw | None:
        for issuer in chain[:-1]:
            if doubtful := self.authorities.doubtful_lists(issuer):
                return Flaw(f"{doubtful[0]} is damaged, or is no full revocation list signed by {subject(issuer)}")
            if self.needs_lists:
                now = self.moment(chain).time
                if all(revocation.is_stale(it, now) for it in self.authorities.lists_of(issuer)):
                    return Flaw(f"{subject(issuer)} has no current revocation list (opcua.require_crl)")
        return None

    def _revoked(self, chain: Chain) -> Flaw | None:
        for issuer, it in pairwise(chain):
            if self.authorities.has_revoked(issuer, it):
                return Flaw(f"{subject(it)} was revoked by {subject(issuer)}")
        return None


def _policy(chain: Chain) -> Flaw | None:
    for it in chain:
        if reason := why_against_policy(it):
            return Flaw(f"{subject(it)} {reason}")
    return None


def _client_usage(chain: Chain) -> Flaw | None:
    leaf = chain[-1]
    usage, purposes = extension(leaf, x509.KeyUsage), extension(leaf, x509.ExtendedKeyUsage)
    if is_authority(leaf):
        reason = "is an authority's certificate, not an application's"
    elif usage and not (usage.digital_signature and (usage.key_encipherment or usage.data_encipherment)):
        reason = "has a key usage that does not allow both signing and encrypting"
    elif purposes is not None and _CLIENT_PURPOSES.isdisjoint(purposes):
        reason = "has an extended key usage that lacks clientAuth"
    else:
        return None
    return Flaw(f"{subject(leaf)} {reason}", StatusCodes.BadCertificateUseNotAllowed)


def _issuer_usage(chain: Chain) -> Flaw | None:
    for authorities_below, issuer in enumerate(reversed(chain[:-1])):
        reason = why_no_issuer(issuer)
        constraints = extension(issuer, x509.BasicConstraints)
        if constraints and constraints.path_length is not None and authorities_below > constraints.path_length:
            reason = f"allows {constraints.path_length} authorities below it, and there are {authorities_below}"
        if reason:
            return Flaw(f"{subject(issuer)} {reason}", StatusCodes.BadCertificateIssuerUseNotAllowed)
    return None
