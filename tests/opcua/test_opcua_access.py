"""Who gets in, and what they may do."""

import asyncio
import json
import re
import shutil
import stat

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies
from click.testing import CliRunner

from ledd.cli import main
from ledd.opcua.security.identity import IdentityError, load_identity
from ledd.settings.passwords import hash_password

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
    """Makes clients, with one new certificate for each name."""

    async def make(daemon, *login, trusted=True, policy=security_policies.SecurityPolicyBasic256Sha256, name="first"):
        identity = load_identity(tmp_path / name, "localhost")
        certificate = tmp_path / name / "own/certificate.der"
        if trusted:
            shutil.copy(certificate, daemon.pki_dir / "trusted" / f"{tmp_path.name}-{name}.der")
        client = Client(daemon.endpoint, timeout=30, watchdog_intervall=30)
        client.application_uri = identity.application_uri
        # Given the server's certificate, the client skips endpoint discovery.
        known = str(daemon.pki_dir / "own/certificate.der")
        await client.set_security(policy, str(certificate), str(certificate.with_name("key.pem")), None, known)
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
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            await client.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=60_000))
        anonymous = ua.ActivateSessionParameters(UserIdentityToken=ua.AnonymousIdentityToken("anonymous"))
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            await client.uaclient.activate_session(anonymous)
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            await client.get_node(BRIGHTNESS).write_value(1.0)
        with pytest.raises(ua.uaerrors.BadServiceUnsupported):
            await client.uaclient.register_server(ua.RegisteredServer())
    finally:
        client.disconnect_socket()


async def test_a_certificate_works_from_when_it_is_trusted_until_it_is_revoked(staffed, encrypted):
    def trust(*arguments):
        result = CliRunner().invoke(main, ["opcua", "trust", "--json", "--pki-dir", str(staffed.pki_dir), *arguments])
        assert result.exit_code == 0, result.output
        return json.loads(result.output)

    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await (await encrypted(staffed, "line3", "sésame", trusted=False)).connect()
    (staffed.pki_dir / "trusted/README").write_text("not a certificate")
    thumbprint = trust()["rejected"][-1]["thumbprint"]
    assert f"ledd opcua trust {thumbprint}" in staffed.log
    trust(thumbprint[:8])
    async with await encrypted(staffed, "line3", "sésame", trusted=False) as client:
        await client.get_node(BRIGHTNESS).write_value(25.0)
        assert await client.get_node(BRIGHTNESS).read_value() == 25
        trust("--revoke", thumbprint)
        await asyncio.to_thread(staffed.wait_until, lambda: "certificate was revoked" in staffed.log)
        with pytest.raises((ConnectionError, ua.UaError)):
            await client.get_node(BRIGHTNESS).write_value(26.0)
    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await (await encrypted(staffed, "line3", "sésame", trusted=False)).connect()


async def test_changes_are_logged_with_their_user(staffed, encrypted):
    async with await encrypted(staffed, "line3", "sésame") as client:
        assert ua.AccessLevel.CurrentWrite in await client.get_node(BRIGHTNESS).get_user_access_level()
        await client.get_node(BRIGHTNESS).write_value(31.5)
        await client.get_node("ns=2;s=Lights.zones").call_method("2:Fade", 32.5, ua.Variant(0, ua.VariantType.UInt32))
    assert re.search(r"OPC UA write.*user=line3.*Lights.zones.Brightness.*31.5.*status=Good", staffed.log)
    assert re.search(r"OPC UA call.*user=line3.*Lights.zones.*Fade.*32.5.*status=Good", staffed.log)
    assert "sésame" not in staffed.log


async def test_only_the_same_client_and_user_resume_a_session(staffed, encrypted):
    async def resume(client, **login):
        await client.connect_sessionless()
        client.uaclient.session.restore_authentication_token(owner.uaclient.session.authentication_token)
        client._server_nonce, client._policy_ids = owner._server_nonce, owner._policy_ids
        try:
            with pytest.raises(ua.uaerrors.BadSessionIdInvalid):  # the token alone is not enough
                await client.get_node(BRIGHTNESS).read_value()
            await client.activate_session(**login)
            return await client.get_node(BRIGHTNESS).read_value()
        finally:
            client.disconnect_socket()

    async with await encrypted(staffed, "line3", "sésame") as owner:
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            await resume(await encrypted(staffed, name="other"), username="line3", password="sésame")
        with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
            await resume(await encrypted(staffed))
        value = await owner.get_node(BRIGHTNESS).read_value()
        assert await resume(await encrypted(staffed), username="line3", password="sésame") == value


async def test_only_the_same_client_and_user_take_over_a_subscription(staffed, encrypted):
    async def transfer(client):
        async with client:
            request = ua.TransferSubscriptionsParameters([subscription.subscription_id], SendInitialValues=True)
            [result] = await client.uaclient.transfer_subscriptions(request)
            return result.StatusCode.name

    async with await encrypted(staffed, "line3", "sésame") as owner:
        subscription = await owner.create_subscription(100)
        await subscription.subscribe_data_change(owner.get_node(BRIGHTNESS))
        assert await transfer(await encrypted(staffed)) == "BadUserAccessDenied"
        assert await transfer(await encrypted(staffed, "line3", "sésame", name="other")) == "BadUserAccessDenied"
        assert await transfer(await encrypted(staffed, "line3", "sésame")) == "Good"


async def test_a_wrong_password_is_refused(staffed, encrypted):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await encrypted(staffed, "line3", "sesame")).connect()


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_a_viewer_only_reads(staffed, encrypted, policy):
    async with await encrypted(staffed, policy=getattr(security_policies, f"SecurityPolicy{policy}")) as client:
        before = await client.get_node(BRIGHTNESS).read_value()
        assert await client.get_node(BRIGHTNESS).get_user_access_level() == {ua.AccessLevel.CurrentRead}
        executable = await client.get_node("ns=2;s=Lights.zones.Fade").read_attribute(ua.AttributeIds.UserExecutable)
        assert executable.Value.Value is False
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node(BRIGHTNESS).write_value(77.0)
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.get_node("ns=2;s=Lights.zones").call_method(
                "2:Fade", 77.0, ua.Variant(0, ua.VariantType.UInt32)
            )
        assert await client.get_node(BRIGHTNESS).read_value() == before


def test_the_certificate_is_kept_and_a_damaged_one_is_reported(tmp_path):
    assert load_identity(tmp_path, "127.0.0.1").certificate == load_identity(tmp_path, "other").certificate
    (tmp_path / "own/certificate.der").write_text("damaged")
    with pytest.raises(IdentityError, match=r"opcua\.pki_dir"):
        load_identity(tmp_path, "127.0.0.1")
