"""Runs the manual's recipes."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ledd.client import Client
from tests.support.process import clean_environment, daemon, eventually, ledd

ROOT = Path(__file__).parents[1]


def recipe(title):
    return re.search(rf"## {title}\n.*?^```\w+\n(.*?)^```", (ROOT / "docs/recipes.md").read_text(), re.M | re.S)[1]


@pytest.fixture
def demo(folder):
    with (
        daemon(folder, (ROOT / "config/demo.toml").read_text(), "--simulate") as process,
        Client(process.socket) as client,
    ):
        environment = clean_environment(LEDD_SOCKET=str(process.socket))
        client.socket = process.socket
        client.start = lambda *command: subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        client.light = lambda name: next(each for each in client.lights() if each["name"] == name)
        yield client


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"needs {program}")


def test_night_mode(demo):
    assert demo.start(sys.executable, "-c", recipe("Night mode")).wait() == 0
    assert (demo.light("centre")["actual"], demo.light("door")["actual"]) == (15, 30)


def test_a_blinking_warning(demo):
    with demo.start(sys.executable, "-c", recipe("A blinking warning")) as app:
        eventually(lambda: demo.light("warning")["actual"] == 100)
    assert (app.returncode, demo.light("warning")["holds"]) == (0, [])


def test_local_dimming(demo):
    with demo.start(sys.executable, "-c", recipe("Local dimming at 60 Hz")) as app:
        eventually(lambda: len(set(demo.status()["chips"][0]["output"])) == 2)
    assert app.returncode == 0


@needs("socat")
def test_from_a_shell(demo):
    assert demo.start("sh", "-c", recipe("From a shell")).wait() == 0
    assert demo.light("centre")["brightness"] == 35


@needs("cc")
def test_from_c(demo, folder):
    subprocess.run(
        ["cc", "-Wall", "-Werror", "-xc", "-", "-o", folder / "app"], input=recipe("From C"), text=True, check=True
    )
    assert demo.start(folder / "app").wait() == 0
    assert demo.light("mirror")["brightness"] == 70


def test_the_calibration_tables(demo, folder):
    tables = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/calibration.md").read_text(), re.S)
    for table, expected in zip(tables, [0.95, 398 / 412.5], strict=True):
        (folder / "table.csv").write_text(table)
        assert ledd("calibrate", folder / "table.csv", "--socket", demo.socket).returncode == 0
        assert demo.calibration()[0]["gain"] == pytest.approx(expected, abs=1e-6)
