"""The server's own certificate, and the client certificates that it trusts."""

import ipaddress
import os
import socket
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ledd.opcua.errors import StartError

# Fixed, because a board's clock may not be set at its first start.
VALID_FROM = datetime(2025, 1, 1, tzinfo=UTC)
LIFETIME = timedelta(days=20 * 365)


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    application_uri: str


def load_identity(pki_dir: Path, host: str) -> Identity:
    """Makes whatever is missing first. `host` is a name or address that clients will use."""
    key_path, certificate_path = pki_dir / "own/key.pem", pki_dir / "own/certificate.der"
    try:
        for folder in ("own", "trusted"):
            (pki_dir / folder).mkdir(mode=0o755, parents=True, exist_ok=True)
        if not key_path.exists() and not certificate_path.exists():
            new_key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
            _write(key_path, new_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), 0o600)
        key = load_pem_private_key(key_path.read_bytes(), password=None)
        if not isinstance(key, rsa.RSAPrivateKey):
            raise ValueError("the key is not an RSA key")
        if not certificate_path.exists():
            _write(certificate_path, _self_signed(key, host).public_bytes(Encoding.DER), 0o644)
        certificate = _read_certificate(certificate_path)
        if certificate.public_key() != key.public_key():
            raise ValueError("the key does not belong to the certificate")
        return Identity(certificate, key, _application_uri(certificate))
    except (OSError, ValueError, TypeError) as error:  # TypeError: the key has a passphrase
        raise StartError(f"cannot use the certificate in {pki_dir / 'own'} (opcua.pki_dir): {error}") from None


def is_trusted(pki_dir: Path, certificate_der: bytes) -> bool:
    """Reads the folder each time, so that a change needs no restart."""
    for path in (pki_dir / "trusted").glob("*"):
        with suppress(OSError, ValueError):
            if _read_certificate(path).public_bytes(Encoding.DER) == certificate_der:
                return True
    return False


def _read_certificate(path: Path) -> x509.Certificate:
    data = path.read_bytes()
    return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)


def _application_uri(certificate: x509.Certificate) -> str:
    with suppress(x509.ExtensionNotFound, IndexError):
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    raise ValueError("the certificate has no URI among its subject alternative names")


def _self_signed(key: rsa.RSAPrivateKey, host: str) -> x509.Certificate:
    hostname = socket.gethostname()
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"ledd@{hostname}"[:64])])
    names = [x509.UniformResourceIdentifier(f"urn:{hostname}:ledd"), *map(_host_name, sorted({hostname, host}))]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(VALID_FROM)
        .not_valid_after(max(datetime.now(UTC), VALID_FROM) + LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _write(path: Path, data: bytes, mode: int) -> None:
    """All or nothing, since the process or the power can go at any time."""
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
