"""Prints what `ledd opcua trust` found or did, as text or JSON."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import click
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ledd.cli.daemon_access import print_json
from ledd.opcua.security.certificates import MALFORMED, subject
from ledd.opcua.security.pki_files import application_uri
from ledd.opcua.security.revocation import RevocationList, is_stale
from ledd.opcua.security.trust import has_expired, thumbprint
from ledd.text.printable import printable

# Each JSON key's heading, and the folder that it is about.
_SECTIONS = {
    "rejected": ("Rejected", "rejected"),
    "trusted": ("Trusted", "trusted"),
    "revoked": ("Revoked", "trusted"),
    "authorities": ("Authorities", "authorities"),
    "removed_authorities": ("Removed", "authorities"),
}


@dataclass
class Report:
    certificates: dict[str, list[x509.Certificate]]  # by the keys of _SECTIONS
    revocation_lists: list[RevocationList] | None = None
    warnings: list[str] = field(default_factory=list)


def print_report(report: Report, pki_dir: Path, as_json: bool) -> None:
    sections = {key: list(map(_describe, found)) for key, found in report.certificates.items()}
    if report.revocation_lists is not None:
        sections["revocation_lists"] = list(map(_describe_list, report.revocation_lists))
    if as_json:
        print_json({"pki_dir": str(pki_dir), **sections, "warnings": report.warnings})
        return
    for key, found in sections.items():
        heading, folder = _SECTIONS.get(key, ("Revocation lists", "authorities"))
        click.echo(f"{heading}, in {pki_dir / folder}:{'' if found else ' none'}")
        for fields in found:
            for line in _lines(fields) if key in _SECTIONS else _list_lines(fields):
                click.echo(f"  {printable(line)}")
    if sections.get("rejected"):
        click.echo("Accept a rejected one with `ledd opcua trust THUMBPRINT`.")
    for warning in report.warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)


def _describe(certificate: x509.Certificate) -> dict[str, object]:
    try:
        issuer = certificate.issuer.rfc4514_string()
        valid_from, valid_until = _iso(certificate.not_valid_before_utc), _iso(certificate.not_valid_after_utc)
    except MALFORMED:  # one malformed certificate must not hide the others
        issuer = valid_from = valid_until = "unreadable"
    return {
        "thumbprint": thumbprint(certificate.public_bytes(Encoding.DER)),
        "subject": subject(certificate),
        "application_uri": application_uri(certificate),
        "valid_from": valid_from,
        "valid_until": valid_until,
        "issuer": issuer,
        "expired": has_expired(certificate, datetime.now(UTC)),
    }


def _describe_list(revocations: RevocationList) -> dict[str, object]:
    return {
        "issuer": revocations.issuer.rfc4514_string(),
        "issued": _iso(revocations.last_update_utc),
        "next_update": revocations.next_update_utc and _iso(revocations.next_update_utc),
        "overdue": is_stale(revocations, datetime.now(UTC)),
        "revoked_count": len(revocations),
    }


def _lines(fields: dict[str, object]) -> list[str]:
    return [
        f"{fields['thumbprint']}",
        f"  subject      {fields['subject'] or 'none'}",
        *([f"  issuer       {fields['issuer']}"] if fields["issuer"] != fields["subject"] else []),
        f"  application  {fields['application_uri'] or 'none'}",
        f"  valid        {fields['valid_from']} to {fields['valid_until']}{' (expired)' if fields['expired'] else ''}",
    ]


def _list_lines(fields: dict[str, object]) -> list[str]:
    return [
        f"{fields['issuer']}",
        f"  revoked      {fields['revoked_count']}",
        f"  issued       {fields['issued']}",
        f"  next update  {fields['next_update'] or 'none'}{' (overdue)' if fields['overdue'] else ''}",
    ]


def _iso(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"
