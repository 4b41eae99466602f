"""The trusted authorities and their revocation lists, as authorities/ held them at one moment."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from cryptography import x509

from ledd.opcua.security import revocation
from ledd.opcua.security.bundle import Bundle
from ledd.opcua.security.certificates import is_issued_by, is_root, subject, why_against_policy, why_no_issuer
from ledd.opcua.security.revocation import RevocationList

Chain = tuple[x509.Certificate, ...]  # a trusted authority first, and each one signed by the one before it


class Authorities:
    def __init__(self, files: dict[Path, Bundle], unreadable: dict[Path, str]) -> None:
        self.files = files
        self.unreadable = unreadable
        self.certificates = list(dict.fromkeys(it for bundle in files.values() for it in bundle.certificates))
        self.revocation_lists = [(path, it) for path, bundle in files.items() for it in bundle.revocation_lists]
        self._lists_by_issuer = {it: self._find_lists(it) for it in self.certificates}  # a long list is slow to verify
        # Chains start at the top, so that a stored intermediate is still subject to its issuer's list and dates.
        self._tops = [it for it in self.certificates if is_root(it) or not self.issuers_of(it)]

    def issuers_of(self, certificate: x509.Certificate) -> list[x509.Certificate]:
        return [it for it in self.certificates if it != certificate and is_issued_by(certificate, it)]

    def chains(self, leaf: x509.Certificate, sent: Sequence[x509.Certificate] = ()) -> list[Chain]:
        """Every way from an authority to `leaf`. There are several if an authority's certificate was renewed."""
        links = [it for it in dict.fromkeys([*self.certificates, *sent]) if it != leaf and not is_root(it)]

        # Built downwards, so that a stranger's certificates cost one signature check each.
        def extend(chain: Chain) -> Iterator[Chain]:
            if is_issued_by(leaf, chain[-1]):
                yield (*chain, leaf)
            for link in links:
                if link not in chain and is_issued_by(link, chain[-1]):
                    yield from extend((*chain, link))

        return [chain for top in self._tops for chain in extend((top,))]

    def lists_of(self, issuer: x509.Certificate) -> list[RevocationList]:
        return self._lists_by_issuer[issuer] if issuer in self._lists_by_issuer else self._find_lists(issuer)

    def has_revoked(self, issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
        return any(revocation.names(it, certificate) for it in self.lists_of(issuer))

    def doubtful_lists(self, issuer: x509.Certificate) -> list[Path]:
        """The files that may hold the issuer's revocations, but that cannot be read or believed."""
        return [path for path in self.unreadable if path.suffix.lower() == ".crl"] + [
            path
            for path, it in self.revocation_lists
            if it.issuer == issuer.subject  # after a change of key, two authorities have one name
            and not any(it in self.lists_of(signer) for signer in (issuer, *self.certificates))
        ]

    def warnings(self, now: datetime) -> list[str]:
        found = list(self.unreadable.values())
        for it in self.certificates:
            if reason := why_no_issuer(it) or why_against_policy(it):
                found.append(f"{subject(it)} admits nobody, because it {reason}")
            if it.not_valid_after_utc < now:
                found.append(f"the authority {subject(it)} expired on {it.not_valid_after_utc:%Y-%m-%d}")
            if any(self.has_revoked(issuer, it) for issuer in self.issuers_of(it)):
                found.append(f"the authority {subject(it)} is revoked")
            for path in self.doubtful_lists(it):
                found.append(f"{subject(it)} admits nobody until {path} is replaced by a full list that it signed")
            for listed in self.lists_of(it):
                if revocation.is_stale(listed, now):
                    due = listed.next_update_utc
                    found.append(f"the revocation list of {subject(it)} was due to be replaced on {due:%Y-%m-%d}")
        return list(dict.fromkeys(found))

    def _find_lists(self, issuer: x509.Certificate) -> list[RevocationList]:
        usable = (it for _, it in self.revocation_lists if not revocation.why_unusable(it))
        return [it for it in usable if revocation.is_signed_by(it, issuer)]
