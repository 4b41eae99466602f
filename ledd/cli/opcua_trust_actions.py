"""What each form of `ledd opcua trust` does to the pki folder."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import click
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ledd.cli.daemon_access import BadInput
from ledd.cli.opcua_trust_report import Report
from ledd.opcua.security.authority_folder import AuthorityFolder
from ledd.opcua.security.bundle import Bundle, read_bundle
from ledd.opcua.security.certificates import MALFORMED, is_authority, subject
from ledd.opcua.security.pki_files import application_uri, read_certificate
from ledd.opcua.security.trust import TrustList, thumbprint
from ledd.text.printable import printable

MIN_PREFIX_DIGITS = 8


class TrustActions:
    """Each action raises OSError if the folder cannot be used."""

    def __init__(self, pki_dir: Path) -> None:
        self._pki_dir = pki_dir
        self._trust_list = TrustList(pki_dir)
        self._folder = AuthorityFolder(pki_dir)

    def list_all(self) -> Report:
        if not self._pki_dir.exists():
            raise click.ClickException(
                f"there is no {self._pki_dir}: start the server once, or give --config or --pki-dir"
            )
        authorities = self._folder.read()
        # A station that was refused before its authority was trusted waits for nothing any more.
        rejected = [it for it in self._rejected() if not authorities.issuers_of(it)]
        sections = {"rejected": rejected, "trusted": self._trusted(), "authorities": authorities.certificates}
        return Report(sections, [it for _, it in authorities.revocation_lists], self._warnings())

    def accept(self, which: str) -> Report:
        certificate = self._choose(which, self._trusted() + self._rejected())
        self._trust_list.accept(_der(certificate))
        warnings = self._warnings()
        with suppress(*MALFORMED):
            if is_authority(certificate) and not application_uri(certificate):
                warnings.append(f"this admits nobody whom {subject(certificate)} signed: --issuer does that")
        return Report({"trusted": [certificate]}, warnings=warnings)

    def revoke(self, which: str) -> Report:
        trusted, authorities = self._trusted(), self._folder.read()
        certificate = self._choose(which, trusted + self._rejected() + authorities.certificates)
        if certificate not in trusted + authorities.certificates:
            message = f"{thumbprint(_der(certificate))} is not trusted in {self._pki_dir}"
            raise click.ClickException(printable("; ".join([message, *self._still_signed([certificate])])))
        sections = {"revoked": [certificate]} if certificate in trusted else {}
        self._trust_list.revoke(_der(certificate))
        if removed := self._folder.remove([certificate]):
            sections["removed_authorities"] = removed
        return Report(sections, warnings=self._still_signed([certificate]))

    def add_authorities(self, issuer_files: Sequence[str], list_files: Sequence[str]) -> Report:
        certificates, lists, warnings = [], [], []
        for name in issuer_files:
            bundle = _read_certificates(name)
            found = [it for it in bundle.certificates if is_authority(it)]
            if not found:
                hint = "give the certificate of its issuer, or leave out --issuer to trust this one alone"
                raise BadInput(printable(f"{name} is not an authority's certificate, as it lacks the CA flag: {hint}"))
            warnings += [f"left out {subject(it)}: it is no authority" for it in bundle.certificates if it not in found]
            certificates += found
            lists += bundle.revocation_lists
        for name in list_files:
            if not (found_lists := _read(name).revocation_lists):
                raise BadInput(printable(f"{name} is a certificate, not a revocation list: give it with --issuer"))
            lists += found_lists
        try:
            self._folder.add(certificates, lists)
        except ValueError as error:
            raise BadInput(printable(str(error))) from None
        sections = {"authorities": list(dict.fromkeys(certificates))} if certificates else {}
        return Report(sections, lists or None, warnings + self._warnings())

    def remove_authorities(self, names: Sequence[str]) -> Report:
        stored, chosen = self._folder.read().certificates, []
        for name in names:
            named = _read_certificates(name).certificates if os.path.exists(name) else [self._choose(name, stored)]
            if not any(it in stored for it in named):
                raise click.ClickException(printable(f"{name} is not among the authorities in {self._folder.path}"))
            chosen += named
        removed = self._folder.remove(chosen)
        return Report({"removed_authorities": removed}, warnings=self._still_signed(removed))

    def _trusted(self) -> list[x509.Certificate]:
        return [entry.certificate for entry in self._trust_list.trusted()]

    def _rejected(self) -> list[x509.Certificate]:
        return [entry.certificate for entry in self._trust_list.rejected()]

    def _warnings(self) -> list[str]:
        now, authorities = datetime.now(UTC), self._folder.read()
        overruled = [
            f"{subject(it)} is revoked by its authority, but gets in for as long as it is in trusted/"
            for it in self._trusted()
            if any(authorities.has_revoked(issuer, it) for issuer in authorities.issuers_of(it))
        ]
        return self._trust_list.warnings(now) + authorities.warnings(now) + overruled

    def _still_signed(self, certificates: Sequence[x509.Certificate]) -> list[str]:
        return [
            f"{subject(issuer)} vouches for {subject(it)} unless its revocation list (--crl) names it"
            for it in certificates
            for issuer in self._folder.read().issuers_of(it)[:1]
        ]

    def _choose(self, which: str, known: list[x509.Certificate]) -> x509.Certificate:
        if os.path.exists(which):
            if os.path.isfile(which):
                with suppress(OSError, ValueError):  # an exact match needs no field to be sound, as a bundle's must be
                    return read_certificate(Path(which))
            return _read_certificates(which).certificates[0]
        prefix = which.lower().replace(":", "").replace(" ", "")
        if len(prefix) < MIN_PREFIX_DIGITS or prefix.strip("0123456789abcdef"):
            raise BadInput(
                f"{printable(which)} is neither a file nor {MIN_PREFIX_DIGITS} or more digits of a thumbprint"
            )
        matches = {it for it in known if thumbprint(_der(it)).startswith(prefix)}
        if not matches:
            raise click.ClickException(
                f"no thumbprint in {self._pki_dir} starts with {prefix}: `ledd opcua trust` lists them"
            )
        if len(matches) > 1:
            raise BadInput(f"{len(matches)} thumbprints start with {prefix}: give more digits")
        return matches.pop()


def _der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)


def _read(name: str) -> Bundle:
    try:
        return read_bundle(Path(name))
    except OSError as error:
        raise BadInput(printable(f"cannot read {name}: {error.strerror}")) from None
    except ValueError as error:
        raise BadInput(printable(str(error))) from None


def _read_certificates(name: str) -> Bundle:
    bundle = _read(name)
    if not bundle.certificates:
        raise BadInput(printable(f"{name} is a revocation list, not a certificate: give it with --crl"))
    return bundle
