"""What a revocation list says, who signed it, and which of two is the newer."""

from datetime import datetime

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from ledd.opcua.security.certificates import MALFORMED, extension, has_strong_signature

RevocationList = x509.CertificateRevocationList


def is_signed_by(revocations: RevocationList, issuer: x509.Certificate) -> bool:
    key, usage = issuer.public_key(), extension(issuer, x509.KeyUsage)
    if revocations.issuer != issuer.subject or not isinstance(key, rsa.RSAPublicKey) or (usage and not usage.crl_sign):
        return False
    try:
        return revocations.is_signature_valid(key)
    except MALFORMED:
        return False


def names(revocations: RevocationList, certificate: x509.Certificate) -> bool:
    """Whether a list of the certificate's issuer revokes it."""
    serial = certificate.serial_number
    if serial < 0:  # some old authorities give these out, and the fast look-up raises on them
        return any(entry.serial_number == serial for entry in revocations)
    return revocations.get_revoked_certificate_by_serial_number(serial) is not None


def is_stale(revocations: RevocationList, now: datetime) -> bool:
    return revocations.next_update_utc is not None and revocations.next_update_utc < now


def scope(revocations: RevocationList) -> x509.IssuingDistributionPoint | None:
    """The part of its certificates that the list covers, if the authority keeps several lists."""
    return extension(revocations, x509.IssuingDistributionPoint)


def is_older(first: RevocationList, second: RevocationList) -> bool:
    first_number, second_number = extension(first, x509.CRLNumber), extension(second, x509.CRLNumber)
    if first_number and second_number and first_number != second_number:
        return first_number.crl_number < second_number.crl_number
    return first.last_update_utc < second.last_update_utc


def why_unusable(revocations: RevocationList) -> str | None:
    if not has_strong_signature(revocations):
        return "is not signed with SHA-256, SHA-384 or SHA-512"
    if extension(revocations, x509.DeltaCRLIndicator):
        return "is a delta list, and ledd needs the full one"
    if (covered := scope(revocations)) and covered.indirect_crl:
        return "is an indirect list, and ledd needs each authority's own"
    for it in revocations.extensions:
        if it.critical and isinstance(it.value, x509.UnrecognizedExtension):
            return f"has a critical extension that ledd does not know ({it.oid.dotted_string})"
    return None
