"""Three client stacks against a unit that trusts a plant's authority."""

import asyncio
import functools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from asyncua import ua
from asyncua.crypto.security_policies import SecurityPolicyAes256Sha256RsaPss

from tests.opcua.clients import NODE, needs_node, needs_open62541
from tests.opcua.plant import URI, Trust, authority, key_of, station
from tests.opcua.probes import until
from tests.opcua.unit import PASSWORD, SMALL, running_unit, users

HERE = Path(__file__).parent
BRIGHTNESS = "ns=2;s=Lights.zones.Brightness"
PLC = "127.0.0.2"
OWN = "own/certificate.der"

pytestmark = pytest.mark.xdist_group("opcua-plant")


@pytest.fixture(scope="module")
def unit():
    with running_unit(f'allow_sign_only = true\nplaintext_from = ["{PLC}"]\n' + users(line3="operator"), SMALL) as unit:
        yield unit
        assert "Traceback" not in unit.log


@pytest.fixture
def trust(unit, tmp_path):
    shutil.rmtree(unit.pki_dir / "authorities", ignore_errors=True)
    return Trust(unit.pki_dir, tmp_path)


async def client_of(unit, holder, folder, mode=ua.MessageSecurityMode.SignAndEncrypt):
    (folder / "station.der").write_bytes(holder.der)
    (folder / "key.pem").write_bytes(holder.key_pem)
    client = with_login(unit.client())
    client.application_uri = URI
    files = str(folder / "station.der"), str(folder / "key.pem"), None, str(unit.pki_dir / OWN)
    await client.set_security(SecurityPolicyAes256Sha256RsaPss, *files, mode)
    return client


def with_login(client):
    client.set_user("line3")
    client.set_password(PASSWORD)
    return client


@pytest.mark.parametrize(
    ("program", "sends_chain"),
    [
        pytest.param(["node", NODE / "stations.js"], True, id="node-opcua", marks=needs_node),
        pytest.param([sys.executable, HERE / "open62541_stations.py"], False, id="open62541", marks=needs_open62541),
    ],
)
def test_an_authoritys_stations_get_in_and_others_stay_out(unit, trust, tmp_path, program, sends_chain):
    root, stranger = authority(), authority(key=key_of("stranger"))
    line = authority("Line", root)
    first = station(root)
    attempts = {
        "first:SignAndEncrypt": ([first], "Good"),
        "renewed:SignAndEncrypt": ([station(root, days=(-1, 600))], "Good"),
        "chained:SignAndEncrypt": ([station(line), line], "Good"),
        "first:Sign": ([first], "Good"),
        "first:None": ([first], "BadSecurityPolicyRejected"),
        "stranger:SignAndEncrypt": ([station(stranger), stranger], "BadSecurityChecksFailed"),
        "revoked:SignAndEncrypt": ([revoked := station(root)], "BadSecurityChecksFailed"),
        "expired:SignAndEncrypt": ([station(root, days=(-10, -1))], "BadCertificateTimeInvalid"),
    }
    for attempt, (chain, _) in attempts.items():
        (tmp_path / f"{attempt.partition(':')[0]}.pem").write_bytes(b"".join(it.pem for it in chain))
    (tmp_path / "key.pem").write_bytes(first.key_pem)
    shutil.copy(unit.pki_dir / OWN, tmp_path / "server.der")
    trust("--issuer", root.der, "--crl", root.crl(revoked))
    if not sends_chain:
        trust("--issuer", line.der)

    earlier = len(unit.log)
    command = [*program, unit.endpoint, URI, PASSWORD, tmp_path, *attempts]
    env = unit.environment | {"XDG_CONFIG_HOME": str(tmp_path)}  # where node-opcua keeps a store of its own
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stdout + done.stderr
    results = json.loads(done.stdout.splitlines()[-1])
    for attempt, (_, status) in attempts.items():
        assert status in results[attempt], (results, unit.log)
    for reason in ("is not encrypted", "no chain leads", "was revoked by", "clock says"):  # the server refused them
        unit.wait_until(lambda reason=reason: reason in unit.log[earlier:])


async def test_a_new_list_ends_a_running_session(unit, trust, tmp_path):
    root = authority("Hall")
    lost = station(root)
    trust("--issuer", root.der)
    async with await client_of(unit, lost, tmp_path) as client:
        await client.get_node(BRIGHTNESS).write_value(25.0)
        trust("--crl", root.crl(lost))
        await asyncio.to_thread(unit.wait_for_log, "revoked by CN=Hall")
        with pytest.raises((ConnectionError, ua.UaError)):
            await client.get_node(BRIGHTNESS).write_value(26.0)


async def test_a_signed_channel_checks_the_uri_and_takes_no_password_in_the_clear(unit, trust, tmp_path):
    root = authority()
    trust("--issuer", root.der)
    client = await client_of(unit, station(root), tmp_path, ua.MessageSecurityMode.Sign)
    client._encrypt_password = lambda password, _: (password.encode(), None)
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await client.connect()
    client = await client_of(unit, station(root), tmp_path, ua.MessageSecurityMode.Sign)
    client.application_uri = "urn:plant:other"
    with pytest.raises(ua.uaerrors.BadCertificateUriInvalid):
        await client.connect()


async def test_the_one_plaintext_plc_gets_in(unit, monkeypatch):
    loop = asyncio.get_running_loop()
    monkeypatch.setattr(loop, "create_connection", functools.partial(loop.create_connection, local_addr=(PLC, 0)))
    async with with_login(unit.client()) as client:
        await client.get_node(BRIGHTNESS).write_value(12.0)
        assert await client.get_node(BRIGHTNESS).read_value() == 12


@pytest.mark.parametrize("mistake", ["another unit's certificate", "another station's key"])
async def test_the_log_tells_of_a_channel_that_could_not_be_opened(unit, tmp_path, mistake):
    holder, other = station(authority()), authority(key=key_of("stranger"))
    files = {"station.der": holder.der, "key.pem": holder.key_pem, "unit.der": (unit.pki_dir / OWN).read_bytes()}
    files |= {"unit.der": other.der} if "certificate" in mistake else {"key.pem": other.key_pem}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    certificate, key, server = (str(tmp_path / name) for name in files)
    client, earlier = unit.client(), len(unit.log)
    await client.set_security(SecurityPolicyAes256Sha256RsaPss, certificate, key, None, server)
    with pytest.raises(ua.uaerrors.BadSecurityChecksFailed):
        await client.connect()
    await until(lambda: "its secure channel could not be opened" in unit.log[earlier:])
