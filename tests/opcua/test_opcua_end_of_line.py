"""The steps of docs/end-of-line.md."""

import json
import os
import ssl
import subprocess
import sys

from tests.opcua.unit import PASSWORD, ROOT, running_unit, users


def test_from_the_first_connection_to_a_passed_test(tmp_path):
    def station(*arguments, user="line3"):
        command = [sys.executable, ROOT / "examples/end_of_line.py", unit.endpoint, "--user", user, *arguments]
        env = os.environ | {"LINE_PASSWORD": PASSWORD}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    with running_unit(users(line3="engineer", panel="operator")) as unit:
        status, text = station()
        assert status == 2
        assert "ledd opcua trust" in text
        unit.ledd("opcua", "trust", text.split()[-1])

        (tmp_path / "gains.csv").write_text("chip,channel,gain\nzones0,1,0.9\nzones0,2,0.95\n")
        own = unit.pki_dir / "own/certificate.der"
        status, text = station("--gains", "gains.csv", "--reports", "reports", "--server-certificate", own)
        assert status == 0, text
        assert text in (ROOT / "docs/end-of-line.md").read_text()
        assert [it["gain"] for it in unit.call("Hardware.GetCalibration")["gains"][:3]] == [0.9, 0.95, 1]

        [filed] = (tmp_path / "reports").iterdir()
        assert filed.name == "DEMO-0001.1.json"
        assert json.loads(filed.read_text())["calibrated"]

        certificate = tmp_path / "station-pki/station.der"
        status, text = station("--server-certificate", certificate)
        assert (status, text.count("\n")) == (2, 1)
        assert "another certificate" in text
        assert "ledd opcua trust" not in text

        (tmp_path / "dies.csv").write_text("chip,channel,gain,x,y,intensity,celsius\nstrip0,1,1.0,0.69,0.3,100,25\n")
        status, text = station("--gains", "dies.csv")
        assert status == 2
        assert "measured colours" in text

        certificate.write_text(ssl.DER_cert_to_PEM_cert(certificate.read_bytes()))  # as openssl writes it
        status, text = station(user="panel")
        assert status == 2
        assert "BadUserAccessDenied" in text

        unit.ledd("sim", "inject", "zones3:5", "open")
        status, text = station("--reports", "reports")
        assert (status, text.splitlines()[-2:]) == (1, ["zones3 channel 5: open", "FAILED"])
        assert not json.loads((tmp_path / "reports/DEMO-0001.2.json").read_text())["self_test"]["passed"]

        board = unit.folder / "board.toml"
        board.write_text(board.read_text().replace('serial = "DEMO-0001"', 'serial_file = "absent"'))
        unit.call("Daemon.Reload")
        unit.wait_until(lambda: "Notice: cannot read the serial number" in station()[1])  # the server follows later
