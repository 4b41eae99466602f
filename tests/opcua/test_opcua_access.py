"""Who gets in, and what they may do."""

import asyncio
import functools
import json
import shutil
import stat

import pytest
from asyncua import ua
from asyncua.crypto import security_policies
from click.testing import CliRunner

from ledd.cli import main
from ledd.opcua.security.identity import IdentityError, load_identity
from tests.opcua.unit import PASSWORD

BRIGHTNESS = "ns=2;s=Lights.zones.Brightness"


pytestmark = pytest.mark.unit("staffed")


@pytest.fixture(scope="module")
def identity_of(tmp_path_factory):
    """Gives a client's folder and identity by its name, and makes each only once."""

    @functools.cache
    def make(name):
        folder = tmp_path_factory.mktemp(name)
        return folder / "own", load_identity(folder, "localhost")

    return make


@pytest.fixture
def encrypted(unit, identity_of):
    """Makes clients, with one certificate for each name. Any but the stranger's is trusted."""

    async def make(*login, policy=security_policies.SecurityPolicyBasic256Sha256, name="first"):
        own, identity = identity_of(name)
        if name != "stranger":
            shutil.copy(own / "certificate.der", unit.pki_dir / "trusted" / f"{name}.der")
        client = unit.client()
        client.application_uri = identity.application_uri
        # Given the server's certificate, the client skips endpoint discovery.
        known = str(unit.pki_dir / "own/certificate.der")
        await client.set_security(policy, str(own / "certificate.der"), str(own / "key.pem"), None, known)
        if login:
            client.set_user(login[0])
            client.set_password(login[1])
        return client

    return make


@pytest.mark.unit("default")
async def test_only_encrypted_endpoints_are_offered(unit):
    endpoints = await unit.client().connect_and_get_server_endpoints()
    assert [endpoint.SecurityMode for endpoint in endpoints] == [ua.MessageSecurityMode.SignAndEncrypt] * 3
    assert endpoints[0].ServerCertificate == (unit.pki_dir / "own/certificate.der").read_bytes()
    assert stat.S_IMODE((unit.pki_dir / "own/key.pem").stat().st_mode) == 0o600


@pytest.mark.unit("default")
async def test_the_defaults_let_nobody_in(unit, encrypted):
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await (await encrypted()).connect()
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await encrypted("admin", "admin")).connect()


async def test_the_server_itself_refuses_plaintext(unit):
    # Step by step, because connect() gives up on its own side when it finds no plaintext endpoint.
    client = unit.client()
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


async def test_a_certificate_works_from_when_it_is_trusted_until_it_is_revoked(unit, encrypted):
    def trust(*arguments):
        result = CliRunner().invoke(main, ["opcua", "trust", "--json", "--pki-dir", str(unit.pki_dir), *arguments])
        assert result.exit_code == 0, result.output
        return json.loads(result.output)

    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await (await encrypted("line3", PASSWORD, name="stranger")).connect()
    (unit.pki_dir / "trusted/README").write_text("not a certificate")
    thumbprint = trust()["rejected"][-1]["thumbprint"]
    unit.wait_for_log(f"ledd opcua trust {thumbprint}")
    trust(thumbprint[:8])
    async with await encrypted("line3", PASSWORD, name="stranger") as client:
        await client.get_node(BRIGHTNESS).write_value(25.0)
        assert await client.get_node(BRIGHTNESS).read_value() == 25
        trust("--revoke", thumbprint)
        await asyncio.to_thread(unit.wait_for_log, "certificate was revoked")
        with pytest.raises((ConnectionError, ua.UaError)):
            await client.get_node(BRIGHTNESS).write_value(26.0)
    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await (await encrypted("line3", PASSWORD, name="stranger")).connect()


async def test_changes_are_logged_with_their_user(unit, encrypted):
    async with await encrypted("line3", PASSWORD) as client:
        assert ua.AccessLevel.CurrentWrite in await client.get_node(BRIGHTNESS).get_user_access_level()
        await client.get_node(BRIGHTNESS).write_value(31.5)
        await client.get_node("ns=2;s=Lights.zones").call_method("2:Fade", 32.5, ua.Variant(0, ua.VariantType.UInt32))
    unit.wait_for_log(r"OPC UA write.*user=line3.*Lights.zones.Brightness.*31.5.*status=Good")
    unit.wait_for_log(r"OPC UA call.*user=line3.*Lights.zones.*Fade.*32.5.*status=Good")
    assert "sésame" not in unit.log


async def test_only_the_same_client_and_user_resume_a_session(unit, encrypted):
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

    async with await encrypted("line3", PASSWORD) as owner:
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            await resume(await encrypted(name="other"), username="line3", password=PASSWORD)
        with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
            await resume(await encrypted())
        value = await owner.get_node(BRIGHTNESS).read_value()
        assert await resume(await encrypted(), username="line3", password=PASSWORD) == value


async def test_only_the_same_client_and_user_take_over_a_subscription(unit, encrypted):
    async def transfer(client):
        async with client:
            request = ua.TransferSubscriptionsParameters([subscription.subscription_id], SendInitialValues=True)
            [result] = await client.uaclient.transfer_subscriptions(request)
            return result.StatusCode.name

    async with await encrypted("line3", PASSWORD) as owner:
        subscription = await owner.create_subscription(100)
        await subscription.subscribe_data_change(owner.get_node(BRIGHTNESS))
        assert await transfer(await encrypted()) == "BadUserAccessDenied"
        assert await transfer(await encrypted("line3", PASSWORD, name="other")) == "BadUserAccessDenied"
        assert await transfer(await encrypted("line3", PASSWORD)) == "Good"


async def test_a_wrong_password_is_refused(unit, encrypted):
    with pytest.raises(ua.uaerrors.BadUserAccessDenied):
        await (await encrypted("line3", "correct sesame")).connect()


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"])
async def test_a_viewer_only_reads(unit, encrypted, policy):
    async with await encrypted(policy=getattr(security_policies, f"SecurityPolicy{policy}")) as client:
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
