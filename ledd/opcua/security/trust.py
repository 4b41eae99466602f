"""The client certificates in trusted/ and rejected/. The folders are read each time, so changes need no restart."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ledd.opcua.security.certificates import MALFORMED, subject
from ledd.opcua.security.pki_files import files_oldest_first, make_folder, read_certificate, write_file

MAX_REJECTED = 100


@dataclass(frozen=True)
class Entry:
    path: Path
    certificate: x509.Certificate

    @property
    def der(self) -> bytes:
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def thumbprint(self) -> str:
        return thumbprint(self.der)


def thumbprint(der: bytes) -> str:
    """A certificate's SHA-1, as OPC UA clients show it. It is only a name: the trust check compares every byte."""
    return hashlib.sha1(der, usedforsecurity=False).hexdigest()


def has_expired(certificate: x509.Certificate, now: datetime) -> bool:
    with suppress(*MALFORMED):
        return certificate.not_valid_after_utc < now
    return False


class TrustList:
    def __init__(self, pki_dir: Path) -> None:
        self._trusted = pki_dir / "trusted"
        self._rejected = pki_dir / "rejected"

    def trusted(self) -> list[Entry]:
        return _entries(self._trusted)

    def rejected(self) -> list[Entry]:
        trusted = {entry.der for entry in self.trusted()}
        return [entry for entry in _entries(self._rejected) if entry.der not in trusted]

    def warnings(self, now: datetime) -> list[str]:
        return [
            f"{subject(it.certificate)} ({it.thumbprint}) has expired, but gets in for as long as it is in trusted/"
            for it in self.trusted()
            if has_expired(it.certificate, now)
        ]

    def reject(self, der: bytes) -> None:
        """Files a certificate under rejected/. Only the newest are kept, since anyone can connect and add one."""
        path = self._rejected / f"{thumbprint(der)}.der"
        if not path.exists():
            make_folder(self._rejected)
            for old in files_oldest_first(self._rejected)[: -(MAX_REJECTED - 1)]:
                old.unlink(missing_ok=True)
            write_file(path, der, 0o644, sync=False)

    def accept(self, der: bytes) -> None:
        name = f"{thumbprint(der)}.der"
        make_folder(self._trusted)
        write_file(self._trusted / name, der, 0o644)
        (self._rejected / name).unlink(missing_ok=True)

    def revoke(self, der: bytes) -> None:
        for entry in self.trusted():  # one certificate may be in several files
            if entry.der == der:
                entry.path.unlink()


def _entries(folder: Path) -> list[Entry]:
    entries = []
    for path in files_oldest_first(folder):
        with suppress(OSError, ValueError):
            entries.append(Entry(path, read_certificate(path)))
    return entries
