"""A plant's authorities and stations, for the tests of certificates."""

import functools
import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from click.testing import CliRunner
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from ledd.cli import main

URI = "urn:plant:station"
NOW = datetime.now(UTC).replace(microsecond=0)
_USAGES = "digital_signature content_commitment key_encipherment data_encipherment key_agreement key_cert_sign crl_sign"


@functools.cache
def key_of(name, bits=2048):
    """Few names are used, since making a key is the slow part."""
    return rsa.generate_private_key(65537, bits)


def day(number):
    return NOW + timedelta(days=number)


def usage(*allowed):
    return x509.KeyUsage(*(name in allowed for name in _USAGES.split()), False, False)


@dataclass
class Holder:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def der(self):
        return self.certificate.public_bytes(Encoding.DER)

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM)

    @property
    def key_pem(self):
        return self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())

    @property
    def thumbprint(self):
        return self.certificate.fingerprint(hashes.SHA1()).hex()

    def crl(self, *revoked, number=1, days=(-1, 30), key=None, extension=None, encoding=Encoding.DER):
        builder = x509.CertificateRevocationListBuilder(self.certificate.subject, day(days[0]), day(days[1]))
        if number:
            builder = builder.add_extension(x509.CRLNumber(number), critical=False)
        if extension:
            builder = builder.add_extension(extension, critical=True)
        for it in revoked:
            entry = x509.RevokedCertificateBuilder(it.certificate.serial_number, day(days[0]))
            builder = builder.add_revoked_certificate(entry.build())
        return builder.sign(key or self.key, hashes.SHA256()).public_bytes(encoding)


def authority(name="Plant", issuer=None, *, key=None, days=(-300, 3000), path_length=None, extensions=()):
    usual = [x509.BasicConstraints(True, path_length), usage("key_cert_sign", "crl_sign")]
    return _issue(name, issuer, key or key_of("line" if issuer else "plant"), days, [*usual, *extensions])


def station(issuer, *, key=None, days=(-10, 300), extensions=(), algorithm=None):
    usual = [
        x509.BasicConstraints(False, None),
        usage("digital_signature", "content_commitment", "key_encipherment", "data_encipherment"),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]),
        x509.SubjectAlternativeName([x509.UniformResourceIdentifier(URI), x509.DNSName("localhost")]),
    ]
    return _issue("Station", issuer, key or key_of("station"), days, [*usual, *extensions], algorithm)


def _issue(name, issuer, key, days, extensions, algorithm=None):
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    signer, signer_name = (issuer.key, issuer.certificate.subject) if issuer else (key, subject)
    builder = x509.CertificateBuilder(
        signer_name, subject, key.public_key(), x509.random_serial_number(), day(days[0]), day(days[1])
    )
    for it in {it.oid: it for it in extensions}.values():  # a later one replaces the usual one
        builder = builder.add_extension(it, critical=not isinstance(it, x509.SubjectAlternativeName))
    return Holder(builder.sign(signer, algorithm or hashes.SHA256()), key)


class Trust:
    """`ledd opcua trust` on one pki folder. An argument in bytes is saved, and stands for its file."""

    def __init__(self, pki_dir: Path, scratch: Path):
        self.pki_dir, self._scratch = pki_dir, scratch

    def run(self, *arguments):
        words = []
        for index, it in enumerate(arguments):
            if isinstance(it, bytes):
                (self._scratch / f"file{index}").write_bytes(it)
            words.append(str(self._scratch / f"file{index}" if isinstance(it, bytes) else it))
        command = ["opcua", "trust", "--pki-dir", str(self.pki_dir), *words]
        return CliRunner().invoke(main, command, catch_exceptions=False)

    def __call__(self, *arguments):
        result = self.run("--json", *arguments)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    def copy_in(self, name, data):
        (self.pki_dir / name).parent.mkdir(parents=True, exist_ok=True)
        (self.pki_dir / name).write_bytes(data)
