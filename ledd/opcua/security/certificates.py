"""What a certificate says about itself, and who signed it."""

from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa

from ledd.opcua.security.pki_files import KEY_BITS

# `cryptography` parses a field only when it is read, and then reports damage in all these ways.
MALFORMED = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)
_STRONG_HASHES = (hashes.SHA256, hashes.SHA384, hashes.SHA512)
_UNDERSTOOD = (
    x509.BasicConstraints,
    x509.KeyUsage,
    x509.ExtendedKeyUsage,
    x509.SubjectAlternativeName,
    x509.CertificatePolicies,
)

Extension = TypeVar("Extension", bound=x509.ExtensionType)


def extension(owner: x509.Certificate | x509.CertificateRevocationList, kind: type[Extension]) -> Extension | None:
    try:
        return owner.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def subject(certificate: x509.Certificate) -> str:
    try:
        return certificate.subject.rfc4514_string()
    except MALFORMED:
        return "unreadable"


def is_authority(certificate: x509.Certificate) -> bool:
    constraints = extension(certificate, x509.BasicConstraints)
    return constraints is not None and constraints.ca


def is_root(certificate: x509.Certificate) -> bool:
    return certificate.subject == certificate.issuer


def is_issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, *MALFORMED):
        return False
    return True


def has_allowed_key(certificate: x509.Certificate) -> bool:
    key = certificate.public_key()
    return isinstance(key, rsa.RSAPublicKey) and key.key_size in KEY_BITS


def has_strong_signature(signed: x509.Certificate | x509.CertificateRevocationList) -> bool:
    return isinstance(signed.signature_hash_algorithm, _STRONG_HASHES)


def why_against_policy(certificate: x509.Certificate) -> str | None:
    """Why the certificate can be no link of a chain. The reason follows the certificate's name."""
    if not has_allowed_key(certificate):
        return "has no RSA key of 2048 to 4096 bits"
    if not is_root(certificate) and not has_strong_signature(certificate):  # nothing rests on a root's own signature
        return "is not signed with SHA-256, SHA-384 or SHA-512"
    for it in certificate.extensions:
        if isinstance(it.value, x509.NameConstraints):
            return "has name constraints, which ledd cannot enforce"
        if it.critical and not isinstance(it.value, _UNDERSTOOD):
            return f"has a critical extension that ledd does not know ({it.oid.dotted_string})"
    return None


def why_no_issuer(certificate: x509.Certificate) -> str | None:
    if not is_authority(certificate):
        return "is not an authority: it lacks the CA flag"
    usage = extension(certificate, x509.KeyUsage)
    if usage and not usage.key_cert_sign:
        return "may not sign certificates: its key usage lacks keyCertSign"
    return None
