"""Reads certificates and revocation lists in the forms that authorities hand out: DER, PEM, PKCS #7, one or many."""

import base64
import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509

from ledd.opcua.security.certificates import MALFORMED

MAX_FILE_BYTES = 8 * 2**20
_DER_STARTS = (b"\x30\x81", b"\x30\x82", b"\x30\x83")  # a sequence whose length takes 1, 2 or 3 bytes
_PEM_LABELS = {"CERTIFICATE", "X509 CERTIFICATE", "X509 CRL", "PKCS7"}
_PEM_START = re.compile(r"-----BEGIN ([A-Z0-9 ]+)-----")


@dataclass
class Bundle:
    certificates: list[x509.Certificate] = field(default_factory=list)
    revocation_lists: list[x509.CertificateRevocationList] = field(default_factory=list)


def read_bundle(path: Path) -> Bundle:
    """Raises OSError or ValueError. One damaged part fails the whole file, so that nothing is silently left out."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path} is larger than {MAX_FILE_BYTES // 2**20} MiB")
    bundle = Bundle()
    try:
        for der in split_der(data) if data.startswith(_DER_STARTS) else _pem_parts(_text(data)):
            _add(bundle, der)
    except MALFORMED:
        raise ValueError(f"{path} is damaged, or is not a certificate or revocation list in DER or PEM form") from None
    if not bundle.certificates and not bundle.revocation_lists:
        found = _PEM_START.search(_text(data))
        holds = f": it holds a {found[1]}" if found else " in DER or PEM form"
        raise ValueError(f"{path} is not a certificate or revocation list{holds}")
    return bundle


def split_der(data: bytes) -> Iterator[bytes]:
    """The sequences in `data`, which lie end to end. Raises ValueError at anything else but trailing blanks."""
    start, size = 0, len(data.rstrip(b"\0\r\n "))
    while start < size:
        if not data.startswith(_DER_STARTS, start):
            raise ValueError("not DER")
        body = start + 2 + (data[start + 1] & 0x7F)
        end = body + int.from_bytes(data[start + 2 : body])
        yield data[start:end]
        start = end


def parse_certificate(der: bytes) -> x509.Certificate:
    """Reads every field once, so that damage raises one of MALFORMED here and not at a later use."""
    it = x509.load_der_x509_certificate(der)
    _ = it.subject, it.issuer, it.extensions, it.public_key(), it.signature_hash_algorithm
    _ = it.serial_number, it.not_valid_before_utc, it.not_valid_after_utc
    return it


def _parse_revocation_list(der: bytes) -> x509.CertificateRevocationList:
    it = x509.load_der_x509_crl(der)
    _ = it.issuer, it.extensions, it.signature_hash_algorithm, it.last_update_utc, it.next_update_utc
    return it


def _add(bundle: Bundle, der: bytes) -> None:
    with suppress(*MALFORMED):
        return bundle.certificates.append(parse_certificate(der))
    with suppress(*MALFORMED):
        return bundle.revocation_lists.append(_parse_revocation_list(der))
    # Imported late, since it brings the email package into the server.
    from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

    for certificate in pkcs7.load_der_pkcs7_certificates(der):
        bundle.certificates.append(parse_certificate(certificate.public_bytes(Encoding.DER)))


def _text(data: bytes) -> str:
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's `>` writes
    return data.decode("utf-16" if is_utf16 else "utf-8", errors="replace")


def _pem_parts(text: str) -> Iterator[bytes]:
    pieces = _PEM_START.split(text)
    for label, rest in zip(pieces[1::2], pieces[2::2], strict=True):
        if label in _PEM_LABELS:
            yield base64.b64decode("".join(rest[: rest.index("-----END")].split()), validate=True)
