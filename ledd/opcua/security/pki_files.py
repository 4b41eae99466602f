"""Reads and writes the files of the pki folder."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography import x509

KEY_BITS = range(2048, 4097)  # the RSA key sizes that the three security policies allow


def read_certificate(path: Path) -> x509.Certificate:
    """Reads a certificate in DER or PEM form. Raises OSError or ValueError."""
    data = path.read_bytes()
    is_der = data.startswith(b"\x30\x82")
    try:
        return x509.load_der_x509_certificate(data) if is_der else x509.load_pem_x509_certificate(data)
    except (ValueError, x509.InvalidVersion):
        raise ValueError(f"{path} is not a certificate in DER or PEM form") from None


def alternative_names(certificate: x509.Certificate) -> list[x509.GeneralName]:
    try:
        return list(certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value)
    except (ValueError, x509.ExtensionNotFound, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
        return []


def application_uri(certificate: x509.Certificate) -> str | None:
    names = alternative_names(certificate)
    return next((name.value for name in names if isinstance(name, x509.UniformResourceIdentifier)), None)


def files_oldest_first(folder: Path) -> list[Path]:
    found = []
    for path in folder.iterdir() if folder.exists() else ():
        with suppress(FileNotFoundError):
            if path.is_file() and not path.name.startswith("."):
                found.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(found)]


def make_folder(path: Path) -> None:
    """Makes a folder and its parents. Under root, each gets its parent's owner, so that the server can write it."""
    if path.is_dir():
        return
    make_folder(path.parent)
    path.mkdir(exist_ok=True)
    folder = os.open(path, os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        os.fchmod(folder, 0o755)
        if os.geteuid() == 0:
            parent = path.parent.stat()
            os.fchown(folder, parent.st_uid, parent.st_gid)
    finally:
        os.close(folder)


def write_file(path: Path, data: bytes, mode: int, *, sync: bool = True) -> None:
    """Replaces the file atomically, since the power can fail at any time. The umask does not affect `mode`."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".")
    try:
        with open(descriptor, "wb") as file:
            os.fchmod(descriptor, mode)
            file.write(data)
            file.flush()
            if sync:
                os.fsync(descriptor)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
