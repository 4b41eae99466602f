"""Whom the gate lets in by certificate, with no server running."""

from datetime import UTC, datetime

import pytest
from asyncua import ua
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.x509.oid import ExtendedKeyUsageOID
from structlog.testing import capture_logs

from ledd.opcua.security import addresses, admission, identity
from ledd.opcua.security.gate import Denied, Gate, Peer
from ledd.settings.opcua import OpcUaSettings
from tests.opcua.plant import URI, Trust, authority, day, key_of, station, usage

MODE = ua.MessageSecurityMode
REFUSED = "BadSecurityChecksFailed"


@pytest.fixture
def trust(tmp_path):
    return Trust(tmp_path / "pki", tmp_path)


@pytest.fixture
def plant(trust):
    root = authority()
    trust("--issuer", root.der)
    return root


def gate_of(trust, **settings):
    return Gate(OpcUaSettings(**settings), trust.pki_dir, key_of("station"))


def peer(*chain, uri=URI, mode=MODE.SignAndEncrypt):
    return Peer("192.0.2.7", mode, chain[0].der, b"".join(it.der for it in chain), uri)


def verdict(trust, client, **settings):
    try:
        gate_of(trust, **settings).check_channel(client)
    except Denied as denial:
        return ua.StatusCode(denial.status).name
    return "Good"


def set_clock(monkeypatch, time):
    monkeypatch.setattr(admission, "_now", lambda: time)


def test_an_authority_with_no_list_admits_its_stations_and_no_others(trust, plant):
    namesake = authority(key=key_of("stranger"))
    assert verdict(trust, peer(station(plant))) == "Good"
    assert verdict(trust, peer(station(namesake), namesake)) == REFUSED
    assert verdict(trust, peer(station(None))) == REFUSED
    assert len(trust()["rejected"]) == 2


@pytest.mark.parametrize(
    ("oddity", "status"),
    [
        ({"days": (-10, -1)}, "BadCertificateTimeInvalid"),
        ({"days": (1, 10)}, "BadCertificateTimeInvalid"),
        ({"algorithm": hashes.SHA224()}, REFUSED),
        ({"algorithm": hashes.SHA512()}, "Good"),
        ({"extensions": [x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3"), b"\5\0")]}, REFUSED),
        ({"extensions": [x509.SubjectAlternativeName([x509.DNSName("a")])]}, "BadCertificateUriInvalid"),
        ({"extensions": [x509.BasicConstraints(True, None)]}, "BadCertificateUseNotAllowed"),
        ({"extensions": [usage("digital_signature")]}, "BadCertificateUseNotAllowed"),
        ({"extensions": [x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])]}, "BadCertificateUseNotAllowed"),
    ],
)
def test_a_stations_certificate_is_checked(trust, plant, oddity, status):
    assert verdict(trust, peer(station(plant, **oddity))) == status
    assert not (trust.pki_dir / "rejected").exists()


@pytest.mark.parametrize("uri", ["urn:plant:other", "", None])
def test_a_station_must_claim_its_own_uri(trust, plant, uri):
    assert verdict(trust, peer(station(plant), uri=uri)) == "BadCertificateUriInvalid"


@pytest.mark.parametrize(
    ("oddity", "status"),
    [
        ({}, "Good"),
        ({"days": (-10, -1)}, "BadCertificateIssuerTimeInvalid"),
        ({"days": (5, 10)}, "BadCertificateIssuerTimeInvalid"),
        ({"extensions": [x509.BasicConstraints(False, None)]}, "BadCertificateIssuerUseNotAllowed"),
        ({"extensions": [usage("crl_sign")]}, "BadCertificateIssuerUseNotAllowed"),
        ({"extensions": [x509.NameConstraints([x509.DNSName("a")], None)]}, REFUSED),
    ],
)
def test_an_intermediate_that_the_client_sends_is_checked(trust, plant, oddity, status):
    line = authority("Line", plant, **oddity)
    assert verdict(trust, peer(station(line), line, plant)) == status
    assert verdict(trust, peer(station(line))) == REFUSED


def test_short_keys_stay_out(trust, plant):
    line = authority("Line", plant, key=key_of("short", 1024))
    assert verdict(trust, peer(station(line), line)) == REFUSED
    assert verdict(trust, peer(station(plant, key=line.key))) == REFUSED


def test_the_path_length_is_kept(trust):
    root = authority(path_length=1)
    line = authority("Line", root)
    cell = authority("Cell", line, key=key_of("stranger"))
    trust("--issuer", root.pem + line.pem)
    assert verdict(trust, peer(station(line))) == "Good"
    assert verdict(trust, peer(station(cell), cell)) == "BadCertificateIssuerUseNotAllowed"


def test_an_intermediate_alone_admits_only_its_own(trust):
    root = authority()
    line = authority("Line", root)
    trust("--issuer", line.der)
    assert verdict(trust, peer(station(line))) == "Good"
    assert verdict(trust, peer(station(root), root)) == REFUSED


def test_a_renewed_authority_works_beside_its_expired_certificate(trust):
    old = authority(days=(-300, -1))
    trust("--issuer", old.der)
    assert verdict(trust, peer(station(old))) == "BadCertificateIssuerTimeInvalid"
    trust("--issuer", authority().der)
    assert verdict(trust, peer(station(old))) == "Good"


def test_bytes_after_the_chain_do_no_harm(trust, plant):
    line = authority("Line", plant)
    leaf = station(line)
    assert verdict(trust, Peer("::1", MODE.Sign, leaf.der, leaf.der + line.der + b"\x30\x82\xff", URI)) == "Good"


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_revoked_intermediate_takes_its_stations_with_it(trust, plant, is_stored):
    line = authority("Line", plant)
    if is_stored:
        trust("--issuer", line.der)
    client = peer(station(line)) if is_stored else peer(station(line), line)
    assert verdict(trust, client) == "Good"
    trust("--crl", plant.crl(line))
    assert verdict(trust, client) == REFUSED


def test_a_list_of_an_intermediate_that_is_only_sent_counts(trust, plant):
    line = authority("Line", plant)
    lost = station(line)
    trust.copy_in("authorities/line.crl", line.crl(lost))
    assert [verdict(trust, peer(it, line)) for it in (lost, station(line))] == [REFUSED, "Good"]


def test_an_overdue_list_still_revokes_and_shuts_nobody_else_out(trust, plant):
    lost = station(plant)
    assert "was due" in trust("--crl", plant.crl(lost, days=(-9, -2)))["warnings"][0]
    assert [verdict(trust, peer(it)) for it in (lost, station(plant))] == [REFUSED, "Good"]


def test_require_crl_needs_a_current_list_from_each_authority(trust, plant):
    line = authority("Line", plant)
    client = peer(station(line))
    trust("--issuer", line.der, "--crl", line.crl())
    assert verdict(trust, client, require_crl=True) == REFUSED
    trust("--crl", plant.crl(days=(-9, -2)))
    assert verdict(trust, client, require_crl=True) == REFUSED
    trust("--crl", plant.crl(number=2))
    assert verdict(trust, client, require_crl=True) == "Good"


@pytest.mark.parametrize("damage", [lambda der: der[:-9], lambda der: der[:-9] + bytes(9)], ids=["cut", "signature"])
def test_a_damaged_list_lets_nobody_in_until_it_is_replaced(trust, plant, damage):
    trust("--crl", plant.crl())
    [path] = trust.pki_dir.glob("authorities/*.crl")
    path.write_bytes(damage(path.read_bytes()))
    assert verdict(trust, peer(station(plant))) == REFUSED
    assert any(f"admits nobody until {path}" in it for it in trust()["warnings"])
    trust("--crl", plant.crl())
    trust.copy_in("authorities/README", b"Ask the plant's IT.")
    assert verdict(trust, peer(station(plant))) == "Good"


def test_two_authorities_of_one_name_keep_their_own_lists(trust, plant):
    successor = authority(key=key_of("stranger"))
    lost = station(plant)
    trust("--issuer", successor.der, "--crl", plant.crl(lost, number=7), "--crl", successor.crl())
    assert [verdict(trust, peer(it)) for it in (lost, station(plant), station(successor))] == [REFUSED, "Good", "Good"]


def test_running_sessions_lapse_by_revocation_expiry_and_removal(trust, plant, monkeypatch):
    lost, brief, lasting = station(plant), station(plant, days=(-1, 1)), station(plant)
    gate, peers = gate_of(trust), {peer(it) for it in (lost, brief, lasting)}
    assert gate.lapsed(peers) == {}
    trust("--crl", plant.crl(lost))
    assert gate.lapsed(peers) == {peer(lost): "CN=Station was revoked by CN=Plant"}
    set_clock(monkeypatch, day(2))
    assert gate.lapsed(peers).keys() == {peer(lost), peer(brief)}
    trust("--revoke", plant.thumbprint)
    assert gate.lapsed(peers).keys() == peers


@pytest.mark.parametrize("clock", [datetime(1970, 1, 1, tzinfo=UTC), day(-400)], ids=["1970", "build date"])
def test_a_plainly_wrong_clock_refuses_only_what_is_known_to_have_expired(trust, plant, monkeypatch, clock):
    set_clock(monkeypatch, clock)
    expired = peer(station(plant, days=(-20, -5)))
    with capture_logs() as logs:
        assert verdict(trust, peer(station(plant))) == "Good"
    assert "the clock is wrong" in str(logs)
    assert verdict(trust, expired) == "Good"
    trust("--crl", plant.crl())
    assert verdict(trust, expired) == "BadCertificateTimeInvalid"


@pytest.mark.parametrize("days", [-100, 9000])
def test_a_clock_that_looks_right_is_believed_unless_the_board_file_says_not_to(trust, plant, monkeypatch, days):
    set_clock(monkeypatch, day(days))
    assert verdict(trust, peer(station(plant))) == "BadCertificateTimeInvalid"
    assert verdict(trust, peer(station(plant)), trust_clock=False) == "Good"


def test_trusted_is_an_exact_match_and_nothing_else(trust):
    root = authority()
    expired, second = station(root, days=(-10, -1)), station(root)
    assert "--issuer does that" in trust(root.der)["warnings"][0]
    trust.copy_in("trusted/bundle.pem", expired.pem + second.pem)
    with capture_logs() as logs:
        assert verdict(trust, peer(expired, uri="urn:other"), require_crl=True) == "Good"
    assert str(logs).count(f"({expired.thumbprint}) has expired") == 1
    assert verdict(trust, peer(second, root)) == REFUSED
    assert (
        "revoked by its authority, but gets in"
        in trust("--issuer", root.der, "--crl", root.crl(expired))["warnings"][1]
    )
    assert verdict(trust, peer(expired)) == "Good"


def test_plaintext_from_lets_in_those_addresses_and_keeps_the_checks(trust):
    settings = {"plaintext_from": ["192.0.2.7", "198.51.100.0/28"]}
    expected = {"192.0.2.7": True, "198.51.100.9": True, "192.0.2.8": False, "fe80::1%eth0": False, "unknown": False}
    for address, is_in in expected.items():
        assert verdict(trust, Peer(address, MODE.None_), **settings) == (
            "Good" if is_in else "BadSecurityPolicyRejected"
        )
    assert verdict(trust, peer(station(None)), **settings) == REFUSED
    assert verdict(trust, peer(station(None)), allow_insecure=True) == "Good"


@pytest.mark.parametrize(
    ("settings", "modes"),
    [
        ({}, set()),
        ({"allow_insecure": True}, {"NoSecurity"}),
        ({"plaintext_from": ["::1"]}, {"NoSecurity"}),
        ({"allow_sign_only": True}, {"Sign"}),
    ],
)
def test_weaker_modes_are_offered_only_on_request(trust, settings, modes):
    assert {it.name.split("_")[-1] for it in gate_of(trust, **settings).policies} == {"SignAndEncrypt", *modes}


@pytest.mark.parametrize("mode", [MODE.None_, MODE.Sign])
@pytest.mark.parametrize("settings", [{"allow_insecure": True}, {"allow_sign_only": True, "plaintext_from": ["::1"]}])
async def test_a_password_in_the_clear_is_refused(trust, mode, settings):
    client = Peer("::1", mode, station(None).der if mode == MODE.Sign else None)
    with pytest.raises(Denied) as denial:
        await gate_of(trust, **settings).log_in(client, ua.UserNameIdentityToken("username", "a", b"b"), bytes(32))
    assert denial.value.status == ua.StatusCodes.BadIdentityTokenRejected


def test_a_certificate_for_a_wildcard_names_the_machines_addresses(trust, monkeypatch):
    def use(*found):
        monkeypatch.setattr(addresses, "_ipv4_addresses", lambda: list(map(addresses.IPv4Address, found)))

    trust.copy_in("own/key.pem", station(None).key_pem)
    use("127.0.0.1", "192.0.2.7", "198.51.100.7")
    own = identity.load_identity(trust.pki_dir, "unit7.invalid", "0.0.0.0")
    hosts = ("unit7.invalid", "192.0.2.7", "198.51.100.7", "0.0.0.0")
    assert [identity.names_host(own.certificate, it) for it in hosts] == [True, True, True, False]
    with capture_logs() as logs:
        identity.warn_of_other_host(own, trust.pki_dir, "0.0.0.0")
        use("127.0.0.1", "203.0.113.7")
        identity.warn_of_other_host(own, trust.pki_dir, "0.0.0.0")
    assert [it["host"] for it in logs] == ["203.0.113.7"]


def test_the_kernel_is_asked_for_the_addresses():
    assert addresses.IPv4Address("127.0.0.1") in addresses._ipv4_addresses()
