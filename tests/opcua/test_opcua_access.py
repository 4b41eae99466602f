"""Who gets in, and what they may do."""

import shutil
import stat

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies

from ledd.opcua import pki
from ledd.opcua.errors import StartError
from ledd.opcua.passwords import hash_password

BRIGHTNESS = "ns=2;s=Lights.zones.Brightness"


@pytest.fixture(scope="module")
def daemons(start_daemon):
    user = f'[opcua.users.line3]\nrole = "operator"\npassword_hash = "{hash_password("sésame")}"'
    daemons = start_daemon(), start_daemon(f'anonymous = "viewer"\n{user}')
    for daemon in daemons:
        daemon.wait_until(daemon.is_listening)
    return daemons


@pytest.fixture
def default(daemons):
    return daemons[0]


@pytest.fixture
def staffed(daemons):
    return daemons[1]


@pytest.fixture
def encrypted(tmp_path):
    """Makes clients that share one new certificate."""
    identity = pki.load_identity(tmp_path, "localhost")
    certificate = tmp_path / "own/certificate.der"

    async def make(daemon, *login, trusted=True, policy=security_policies.SecurityPolicyBasic256Sha256):
        if trusted:
            shutil.copy(certificate, daemon.pki_dir / "trusted" / f"{tmp_path.name}.der")
        client = Client(daemon.endpoint, timeout=30)
        client.application_uri = identity.application_uri
        await client.set_security(policy, str(certificate), str(tmp_path / "own/key.pem"))
        if login:
            client.set_user(login[0])
            client.set_password(login[1])
        return client

    return make


async def test_only_encrypted_endpoints_are_offered(default):
    endpoints = await Client(default.endpoint, timeout=30).connect_and_get_server_endpoints()
    assert [endpoint.SecurityMode for endpoint in endpoints] == [ua.MessageSecurityMode.SignAndEncrypt] * 3
    assert endpoints[0].ServerCertificate == (default.pki_dir / "own/certificate.der").read_bytes()
    assert stat.S_IMODE((default.pki_dir / "own/key.pem").stat().st_mode) == 0o600


async def test_the_defaults_let_nobody_in(default, encrypted):
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await (await encrypted(default)).connect()
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await encrypted(default, "admin", "admin")).connect()


async def test_the_server_itself_refuses_plaintext(staffed):
    # Step by step, because connect() gives up on its own side when it finds no plaintext endpoint.
    client = Client(staffed.endpoint, timeout=30)
    await client.connect_sessionless()
    try:
        await client.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=60_000))
        anonymous = ua.ActivateSessionParameters(UserIdentityToken=ua.AnonymousIdentityToken("anonymous"))
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            await client.uaclient.activate_session(anonymous)
        with pytest.raises(ua.UaStatusCodeError, match=r"BadUserAccessDenied|BadSessionNotActivated"):
            await client.get_node(BRIGHTNESS).read_value()
    finally:
        client.disconnect_socket()


async def test_a_certificate_works_only_once_it_is_trusted(staffed, encrypted):
    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await (await encrypted(staffed, "line3", "sésame", trusted=False)).connect()
    (staffed.pki_dir / "trusted/README").write_text("not a certificate")
    async with await encrypted(staffed, "line3", "sésame") as client:
        await client.get_node(BRIGHTNESS).write_value(25.0)
        assert await client.get_node(BRIGHTNESS).read_value() == 25


async def test_a_wrong_password_is_refused(staffed, encrypted):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await encrypted(staffed, "line3", "sesame")).connect()


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_a_viewer_only_reads(staffed, encrypted, policy):
    async with await encrypted(staffed, policy=getattr(security_policies, f"SecurityPolicy{policy}")) as client:
        before = await client.get_node(BRIGHTNESS).read_value()
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node(BRIGHTNESS).write_value(77.0)
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node("ns=2;s=Lights.zones").call_method(
                "2:Fade", 77.0, ua.Variant(0, ua.VariantType.UInt32)
            )
        assert await client.get_node(BRIGHTNESS).read_value() == before


def test_the_certificate_is_kept_and_a_damaged_one_is_reported(tmp_path):
    assert pki.load_identity(tmp_path, "127.0.0.1").certificate == pki.load_identity(tmp_path, "other").certificate
    (tmp_path / "own/certificate.der").write_text("damaged")
    with pytest.raises(StartError, match=r"opcua\.pki_dir"):
        pki.load_identity(tmp_path, "127.0.0.1")
