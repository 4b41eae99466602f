"""Reads and changes authorities/, which holds the certificates and revocation lists of trusted authorities."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ledd.opcua.security import revocation
from ledd.opcua.security.authorities import Authorities
from ledd.opcua.security.bundle import Bundle, read_bundle
from ledd.opcua.security.certificates import is_issued_by, is_root, subject, why_against_policy, why_no_issuer
from ledd.opcua.security.pki_files import files_oldest_first, make_folder, write_file
from ledd.opcua.security.revocation import RevocationList
from ledd.opcua.security.trust import thumbprint


class AuthorityFolder:
    # Not issuers/, which in other OPC UA stacks holds authorities that are known but not trusted.
    def __init__(self, pki_dir: Path) -> None:
        self.path = pki_dir / "authorities"
        self._versions: dict[Path, tuple[int, ...]] = {}
        self._last = Authorities({}, {})

    def read(self) -> Authorities:
        """Returns the same object for as long as no file changes. Raises OSError."""
        versions: dict[Path, tuple[int, ...]] = {}
        for path in files_oldest_first(self.path):
            with suppress(FileNotFoundError):
                status = path.stat()
                versions[path] = status.st_ino, status.st_size, status.st_ctime_ns
        if versions != self._versions:
            files, unreadable = {}, {}
            for path in versions:
                try:
                    files[path] = read_bundle(path)
                except OSError as error:
                    unreadable[path] = f"cannot read {path}: {error.strerror}"
                except ValueError as error:
                    unreadable[path] = str(error)
            self._versions, self._last = versions, Authorities(files, unreadable)
        return self._last

    def add(self, certificates: Sequence[x509.Certificate], lists: Sequence[RevocationList]) -> None:
        """Each list replaces its authority's last one. If anything is unfit, raises ValueError and changes nothing."""
        for it in certificates:
            if reason := why_no_issuer(it) or why_against_policy(it):
                raise ValueError(f"{subject(it)} {reason}")
        stored = self.read()
        installed = [it for _, it in stored.revocation_lists]
        new_files: dict[str, RevocationList] = {}
        replaced: list[RevocationList] = []
        for new in lists:
            signer = _signer(new, [*certificates, *stored.certificates])
            for old in [*installed, *new_files.values()]:
                if old != new and revocation.is_signed_by(old, signer) and _have_one_scope(old, new):
                    if revocation.is_older(new, old):
                        issued = f"{old.last_update_utc:%Y-%m-%d %H:%M} UTC"
                        raise ValueError(f"the revocation list of {subject(signer)} is older than the one of {issued}")
                    replaced.append(old)
            new_files[_list_file_name(new, signer)] = new

        make_folder(self.path)
        for name, new in new_files.items():  # first, so that a revoked station has no moment to get in
            write_file(self.path / name, new.public_bytes(Encoding.DER), 0o644)
        for it in certificates:
            der = it.public_bytes(Encoding.DER)
            write_file(self.path / f"{thumbprint(der)}.der", der, 0o644)
        self._delete([], replaced)

    def remove(self, certificates: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        """Returns what it removed. Intermediates go with their issuer, or they would be trusted in their own right."""
        stored = self.read()
        gone = [it for it in stored.certificates if it in certificates]
        for issuer in gone:  # the list grows on the way
            for it in stored.certificates:
                is_below = it not in gone and not is_root(it) and is_issued_by(it, issuer)
                if is_below and all(other in gone for other in stored.issuers_of(it)):
                    gone.append(it)
        # A client can still send an intermediate whose issuer stays, so its revocations must stay too.
        kept = [it for it in stored.certificates if it not in gone]
        kept += [it for it in gone if any(issuer in kept for issuer in stored.issuers_of(it))]
        needed = [listed for it in kept for listed in stored.lists_of(it)]
        self._delete(gone, [])
        self._delete([], [listed for it in gone for listed in stored.lists_of(it) if listed not in needed])
        return gone

    def _delete(self, certificates: Sequence[x509.Certificate], lists: Sequence[RevocationList]) -> None:
        for path, bundle in self.read().files.items():
            rest = Bundle(
                [it for it in bundle.certificates if it not in certificates],
                [it for it in bundle.revocation_lists if it not in lists],
            )
            if rest == Bundle():
                path.unlink()
            elif rest != bundle:  # a bundle that was copied here
                parts = [it.public_bytes(Encoding.PEM) for it in rest.certificates]
                parts += [it.public_bytes(Encoding.PEM) for it in rest.revocation_lists]
                write_file(path, b"".join(parts), 0o644)


def _signer(revocations: RevocationList, known: Sequence[x509.Certificate]) -> x509.Certificate:
    name = f"the revocation list of {revocations.issuer.rfc4514_string()}"
    if reason := revocation.why_unusable(revocations):
        raise ValueError(f"{name} {reason}")
    for it in known:
        if revocation.is_signed_by(revocations, it):
            return it
    if any(it.subject == revocations.issuer for it in known):
        raise ValueError(f"{name} is not signed by that authority's key, or the key's usage lacks cRLSign")
    raise ValueError(f"{name} is from no trusted authority: give its certificate with --issuer")


def _have_one_scope(first: RevocationList, second: RevocationList) -> bool:
    return revocation.scope(first) == revocation.scope(second)


def _list_file_name(revocations: RevocationList, signer: x509.Certificate) -> str:
    """The same for each new edition, which thereby also replaces a damaged file."""
    key_id = x509.SubjectKeyIdentifier.from_public_key(signer.public_key()).digest
    scope = revocation.scope(revocations)
    return f"{thumbprint(key_id + signer.subject.public_bytes() + (scope.public_bytes() if scope else b''))}.crl"
