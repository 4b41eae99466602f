"""ledd opcua serve, trust and hash-password."""

import json
import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner
from cryptography import x509

from ledd.cli import main
from ledd.opcua.security import identity
from ledd.opcua.security.trust import MAX_REJECTED, TrustList
from ledd.settings import passwords
from tests.opcua.unit import new_unit

HARDWARE = """
buses.main = { device = "/dev/i2c-1", clock_hz = 400_000 }
chips.zones0 = { model = "mpq3326a", bus = "main", address = 0x30, r_iset_kohm = 24 }
lights.zones.channels = ["zones0"]
"""


def opcua(*arguments, **options):
    return CliRunner().invoke(main, ["opcua", *map(str, arguments)], catch_exceptions=False, **options)


@pytest.fixture
def certificate(tmp_path, monkeypatch):
    monkeypatch.setattr(identity.socket, "gethostname", lambda: "a\x1b[2Jb")
    identity.load_identity(tmp_path / "client", "localhost")
    return tmp_path / "client/own/certificate.der"


def test_a_password_is_hashed_from_a_pipe():
    assert passwords.matches(" sésame", opcua("hash-password", input=" sésame\n").output.strip())
    assert opcua("hash-password", input="\n").exit_code == 2


def test_trust_takes_a_file_and_leaves_it_readable(tmp_path, certificate):
    board = tmp_path / "board.toml"
    board.write_text(f'state_dir = "{tmp_path}/state"{HARDWARE}')
    (tmp_path / "state").mkdir()
    if os.geteuid() == 0:
        os.chown(tmp_path / "state", 12345, 12345)
    umask = os.umask(0o077)
    try:
        assert opcua("trust", "--config", board, certificate).exit_code == 0
    finally:
        os.umask(umask)
    [copy] = (tmp_path / "state/pki/trusted").iterdir()
    assert (copy.stat().st_mode & 0o777, copy.parent.stat().st_mode & 0o777) == (0o644, 0o755)
    assert (tmp_path / "state/pki").stat().st_uid == (tmp_path / "state").stat().st_uid
    listed = opcua("trust", "--config", board, color=True).output
    assert r"urn:a\x1b[2Jb:ledd" in listed
    assert "\x1b" not in listed


def test_trust_finds_the_simulated_boards_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("ledd.cli.opcua_trust.simulation_folder", lambda: str(tmp_path))
    monkeypatch.setattr("ledd.cli.opcua_trust.find_socket", lambda: f"{tmp_path}/ledd.sock")
    monkeypatch.setattr("ledd.cli.loading.SYSTEM_BOARD_FILE", f"{tmp_path}/none.toml")
    (tmp_path / "state/pki").mkdir(parents=True)
    assert json.loads(opcua("trust", "--json").output)["pki_dir"] == f"{tmp_path}/state/pki"


def test_trust_finds_the_folder_of_the_servers_own_service(tmp_path, monkeypatch):
    monkeypatch.setattr("ledd.cli.opcua_trust.SERVICE_STATE_DIR", str(tmp_path))
    monkeypatch.setattr("ledd.cli.opcua_trust.find_socket", lambda: f"{tmp_path}/ledd.sock")
    (tmp_path / "pki").mkdir()
    assert json.loads(opcua("trust", "--json").output)["pki_dir"] == f"{tmp_path}/pki"


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        (["0123abcd"], 1, "no thumbprint"),
        (["01"], 2, "8 or more digits"),
        ([__file__], 2, "not a certificate"),
        (["--revoke"], 2, "needs a thumbprint"),
    ],
)
def test_trust_explains_a_mistake(tmp_path, arguments, status, text):
    result = opcua("trust", "--pki-dir", tmp_path, *arguments)
    assert result.exit_code == status
    assert text in result.output


def test_rejected_certificates_are_bounded(tmp_path):
    for number in range(MAX_REJECTED + 5):
        TrustList(tmp_path).reject(bytes([number]))
    assert len(list((tmp_path / "rejected").iterdir())) == MAX_REJECTED


async def test_serve_waits_for_the_daemon_advertises_its_address_and_stops_cleanly():
    advertised = "opc.tcp://unit7.invalid:14840/ledd"
    with new_unit(f'enabled = false\nadvertised_endpoint = "{advertised}"') as unit:
        unit.environment["LEDD_OPCUA__PKI_DIR"] = f"{unit.folder}/pki"
        unit.spawn_server()
        unit.wait_for_log("cannot reach the daemon")
        unit.spawn_daemon()
        unit.wait_for_log("OPC UA is listening")
        client = unit.client()
        await client.connect_sessionless()
        endpoints = await client.get_endpoints()
        assert {it.EndpointUrl for it in endpoints} == {advertised}
        assert endpoints[0].ServerCertificate == (unit.folder / "pki/own/certificate.der").read_bytes()
        assert identity.names_host(x509.load_der_x509_certificate(endpoints[0].ServerCertificate), "unit7.invalid")
        unit.server.send_signal(signal.SIGTERM)
        assert unit.server.wait(60) == 0
        assert "Traceback" not in unit.log
        client.disconnect_socket()


def test_serve_reports_a_damaged_certificate_in_one_line():
    with new_unit() as unit:
        (unit.pki_dir / "own").mkdir(parents=True)
        (unit.pki_dir / "own/key.pem").write_text("damaged")
        unit.spawn_server()
        assert unit.server.wait(60) == 1
        [line] = unit.log.splitlines()
        assert line.startswith(f"Error: cannot use the certificate in {unit.pki_dir}/own (opcua.pki_dir)")


def test_serve_refuses_a_bad_board_file(tmp_path):
    (tmp_path / "board.toml").write_text('opcua.advertised_endpoint = "unit7"')
    command = [sys.executable, "-m", "ledd", "opcua", "serve", "--config", tmp_path / "board.toml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert "advertised_endpoint" in result.stderr


def test_the_commands_import_nothing_heavy():
    code = "import sys, ledd.cli.opcua; print({'asyncua', 'cryptography', 'pydantic', 'anyio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_dash_is_standard_output(tmp_path, monkeypatch):
    async def export(_):
        return b"<UANodeSet/>"

    monkeypatch.setattr("ledd.opcua.nodeset.export", export)
    monkeypatch.chdir(tmp_path)
    assert opcua("nodeset", "-o", "-").stdout == "<UANodeSet/>"
    assert not list(tmp_path.iterdir())
