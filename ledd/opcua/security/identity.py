"""The server's own certificate and key."""

import ipaddress
import socket
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ledd.host.log import log
from ledd.opcua.security.addresses import machine_addresses
from ledd.opcua.security.clock import EARLIEST_TIME
from ledd.opcua.security.pki_files import (
    KEY_BITS,
    alternative_names,
    application_uri,
    make_folder,
    read_certificate,
    write_file,
)

VALID_FROM = EARLIEST_TIME  # a fixed date, because a board's clock may not be set at its first start
LIFETIME = timedelta(days=20 * 365)
WILDCARD_HOSTS = {"0.0.0.0", "::"}


class IdentityError(Exception):
    """The certificate or the key is unusable, for a reason that fits on one line."""


@dataclass(frozen=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    application_uri: str


def load_identity(pki_dir: Path, *hosts: str) -> Identity:
    """Reads the key and the certificate, and first makes any that is missing. Clients will connect to `hosts`."""
    key_path, certificate_path = pki_dir / "own/key.pem", pki_dir / "own/certificate.der"
    try:
        for folder in ("own", "trusted", "rejected"):
            make_folder(pki_dir / folder)
        if not key_path.exists() and not certificate_path.exists():
            new_key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
            write_file(key_path, new_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), 0o600)
        key = load_pem_private_key(key_path.read_bytes(), password=None)
        if not isinstance(key, rsa.RSAPrivateKey) or key.key_size not in KEY_BITS:
            raise ValueError("the key is not an RSA key of 2048 to 4096 bits")
        if not certificate_path.exists():
            write_file(certificate_path, _self_signed(key, hosts).public_bytes(Encoding.DER), 0o644)
        certificate = read_certificate(certificate_path)
        if certificate.public_key() != key.public_key():
            raise ValueError("the key does not belong to the certificate")
        return Identity(certificate, key, _application_uri(certificate))
    except (OSError, ValueError, TypeError) as error:  # TypeError: the key has a passphrase
        raise IdentityError(f"cannot use the certificate in {pki_dir / 'own'} (opcua.pki_dir): {error}") from None


def names_host(certificate: x509.Certificate, host: str) -> bool:
    return _host_name(host) in alternative_names(certificate)


def warn_of_other_host(identity: Identity, pki_dir: Path, host: str) -> None:
    """A certificate that lacks the host is not replaced, because every client would have to trust the new one."""
    hosts = _reachable_as(host)
    if hosts and not any(names_host(identity.certificate, it) for it in hosts):
        log.warning(
            "the OPC UA certificate does not name the endpoint's host, so clients may refuse it",
            host=", ".join(sorted(hosts)),
            remedy=f"replace {pki_dir}/own/certificate.der, or delete it to get a new one, and restart",
        )


def _reachable_as(host: str) -> set[str]:
    return machine_addresses(host) if host in WILDCARD_HOSTS else {host}


def _application_uri(certificate: x509.Certificate) -> str:
    if uri := application_uri(certificate):
        return uri
    raise ValueError("the certificate has no URI among its subject alternative names")


def _self_signed(key: rsa.RSAPrivateKey, given_hosts: tuple[str, ...]) -> x509.Certificate:
    hostname = socket.gethostname()
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"ledd@{hostname}"[:64])])
    hosts = {hostname, "localhost", "127.0.0.1"}.union(*map(_reachable_as, given_hosts))
    names = [x509.UniformResourceIdentifier(f"urn:{hostname}:ledd"), *map(_host_name, sorted(hosts))]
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
        return x509.DNSName(host.encode("idna").decode())
