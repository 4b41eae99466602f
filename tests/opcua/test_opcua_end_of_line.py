"""The steps of docs/end-of-line.md."""

import os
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
        status, text = station("--gains", "gains.csv", "--server-certificate", unit.pki_dir / "own/certificate.der")
        assert status == 0, text
        assert text in (ROOT / "docs/end-of-line.md").read_text()
        assert [it["gain"] for it in unit.call("Hardware.GetCalibration")["gains"][:3]] == [0.9, 0.95, 1]

        status, text = station(user="panel")
        assert status == 2
        assert "BadUserAccessDenied" in text

        unit.ledd("sim", "inject", "zones3:5", "open")
        status, text = station()
        assert (status, text.splitlines()[-2:]) == (1, ["zones3 channel 5: open", "FAILED"])
