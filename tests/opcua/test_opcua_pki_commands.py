"""ledd opcua trust, with authorities and revocation lists."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, pkcs7

from tests.opcua.plant import Trust, authority, key_of, station, usage


@pytest.fixture
def trust(tmp_path):
    return Trust(tmp_path / "pki", tmp_path)


@pytest.fixture
def root():
    return authority()


@pytest.fixture
def line(root):
    return authority("Line", root)


def subjects(entries):
    return sorted(it["subject"] for it in entries)


FORMS = {
    "PEM": lambda a, b: a.pem + b.pem,
    "DER": lambda a, b: b.der + a.der + b"\n",
    "Windows": lambda a, b: b"\xef\xbb\xbf" + (a.pem + b.pem).replace(b"\n", b"\r\n"),
    "UTF-16": lambda a, b: (a.pem + b.pem).decode().encode("utf-16"),
    "annotated": lambda a, b: b"0 s:CN=M\xfcller\n" + a.pem.strip() + b.pem + b.key_pem + a.pem,
    "indented": lambda a, b: (a.pem + b.pem).replace(b"\n", b" \n  "),
    "with a station": lambda a, b: station(b).pem + b.pem + a.pem,
    "p7b": lambda a, b: pkcs7.serialize_certificates([a.certificate, b.certificate], Encoding.DER),
    "p7b as PEM": lambda a, b: pkcs7.serialize_certificates([a.certificate, b.certificate], Encoding.PEM),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_bundle_is_read_in_any_form(trust, root, line, form):
    trust("--issuer", FORMS[form](root, line))
    assert subjects(trust()["authorities"]) == ["CN=Line", "CN=Plant"]


MISTAKES = {
    "lacks the CA flag": lambda root: ["--issuer", station(root).der],
    "give it with --crl": lambda root: ["--issuer", root.crl()],
    "is a revocation list": lambda root: [root.crl()],
    "give it with --issuer": lambda root: ["--crl", root.der],
    "it holds a PRIVATE KEY": lambda root: ["--issuer", root.key_pem],
    "is not a certificate": lambda root: ["--issuer", b""],
    "is damaged": lambda root: ["--issuer", root.pem + root.pem[:-99]],
    "damaged, or": lambda root: ["--issuer", root.der[:-1]],
    "No such file": lambda root: ["--issuer", "absent.der"],
    "Is a directory": lambda root: ["--crl", "."],
    "lacks keyCertSign": lambda root: ["--issuer", authority(extensions=[usage("crl_sign")]).der],
    "no RSA key": lambda root: ["--issuer", root.pem + authority(key=ec.generate_private_key(ec.SECP256R1())).pem],
    "from no trusted authority": lambda root: ["--crl", root.crl()],
    "not signed by that": lambda root: ["--issuer", root.der, "--crl", root.crl(key=key_of("stranger"))],
    "delta list": lambda root: ["--issuer", root.der, "--crl", root.crl(extension=x509.DeltaCRLIndicator(1))],
    "before each": lambda root: ["--issuer", root.der, root.der],
    "replaced by a newer": lambda root: ["--revoke", "--crl", root.crl()],
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_explained_and_changes_nothing(trust, root, text):
    result = trust.run(*MISTAKES[text](root))
    assert (result.exit_code, text in result.output) == (2, True), result.output
    assert not trust.pki_dir.exists()


@pytest.mark.parametrize("numbers", [(1, 2), (None, None)])
def test_a_list_is_replaced_by_a_newer_one_only(trust, root, numbers):
    old = root.crl(number=numbers[0], days=(-1 if numbers[0] else -2, 30), encoding=Encoding.PEM)
    new = root.crl(station(root), number=numbers[1])
    trust.copy_in("authorities/copied.pem", root.pem + old)
    trust("--crl", new)
    trust("--crl", new)
    assert "is older than" in trust.run("--crl", old).output
    assert [it["revoked_count"] for it in trust()["revocation_lists"]] == [1]
    assert subjects(trust()["authorities"]) == ["CN=Plant"]


def test_lists_for_different_parts_of_an_authority_are_both_kept(trust, root):
    def part(users):
        return root.crl(extension=x509.IssuingDistributionPoint(None, None, users, not users, None, False, False))

    trust("--issuer", root.der, "--crl", part(True))
    trust("--crl", part(False))
    assert len(trust()["revocation_lists"]) == 2


def test_removing_a_root_takes_its_intermediates_and_lists(trust, root, line):
    other = authority("Other", key=key_of("stranger"))
    trust("--issuer", root.pem + line.pem + other.pem + line.crl(encoding=Encoding.PEM), "--crl", root.crl(line))
    assert subjects(trust("--revoke", "--issuer", root.der)["removed_authorities"]) == ["CN=Line", "CN=Plant"]
    assert [it.name for it in (trust.pki_dir / "authorities").iterdir()] == [f"{other.thumbprint}.der"]
    assert trust.run("--revoke", "--issuer", root.der).exit_code == 1


def test_removing_an_intermediate_keeps_its_list_and_says_who_still_vouches(trust, root, line):
    trust("--issuer", root.pem + line.pem, "--crl", line.crl())
    assert "CN=Plant vouches for CN=Line" in trust("--revoke", line.thumbprint[:8])["warnings"][0]
    assert [it["issuer"] for it in trust()["revocation_lists"]] == ["CN=Line"]
    assert "revocation list (--crl)" in trust.run("--revoke", station(root).der).output


def test_the_listing_shows_what_has_expired_and_keeps_its_keys(trust, root):
    trust(station(None, days=(-9, -1)).der)
    trust.copy_in("rejected/early.der", station(root).der)
    trust("--issuer", root.der, "--crl", root.crl(days=(-9, -1)))
    listed = trust()
    assert listed.keys() == {"pki_dir", "rejected", "trusted", "authorities", "revocation_lists", "warnings"}
    assert listed["trusted"][0].keys() >= {"thumbprint", "subject", "application_uri", "valid_from", "valid_until"}
    assert listed["rejected"] == []
    shown = trust.run()
    assert "(expired)" in shown.stdout
    assert "(overdue)" in shown.stdout
    assert "has expired, but gets in" in shown.stderr
