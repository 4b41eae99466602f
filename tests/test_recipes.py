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
DEMO = (ROOT / "config/demo.toml").read_text()


def recipe(title):
    return re.search(rf"## {title}\n.*?^```\w+\n(.*?)^```", (ROOT / "docs/recipes.md").read_text(), re.M | re.S)[1]


@pytest.fixture
def demo(folder):
    with (
        daemon(folder, DEMO, "--simulate") as process,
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


def pixels(demo, name):
    return next(
        it["colors"] for it in demo.connection.call("io.ledd.Lights.WatchPixels")["lights"] if it["name"] == name
    )


def test_a_slider(demo):
    assert demo.start(sys.executable, "-c", recipe("A slider")).wait() == 0
    eventually(lambda: demo.light("centre")["actual"] == 80)


def test_following_a_light(demo):
    command = [sys.executable, "-c", recipe("Following a light")]
    environment = clean_environment(LEDD_SOCKET=str(demo.socket))
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as app:
        try:
            assert app.stdout.readline().startswith("set to")
            demo.set("cluster", 77)
            assert "set to 77, showing 77\n" in app.stdout
        finally:
            app.kill()


def test_a_gradient(demo):
    assert demo.start(sys.executable, "-c", recipe("A gradient")).wait() == 0
    reds, _, blues = zip(*(bytes.fromhex(color[1:]) for color in pixels(demo, "strip")), strict=True)
    assert (list(reds), reds[0] > 150, reds[-1] < 10) == (sorted(reds, reverse=True), True, True)
    assert list(blues) == sorted(blues)


def test_a_welcome_animation(demo):
    assert demo.start(sys.executable, "-c", recipe("A welcome animation")).wait() == 0
    eventually(lambda: len(set(pixels(demo, "strip"))) > 3)
    eventually(lambda: not demo.light("strip")["holds"] and set(pixels(demo, "strip")) == {"#000000"}, seconds=8)


def test_a_warning_that_survives_a_restart(folder):
    def holds():
        with Client(folder / "ledd.sock") as client:
            return [holder["hold"] for light in client.lights() for holder in light["holds"]]

    environment = clean_environment(LEDD_SOCKET=str(folder / "ledd.sock"))
    with subprocess.Popen([sys.executable, "-c", recipe("A warning that survives a restart")], env=environment) as app:
        try:
            with daemon(folder, DEMO, "--simulate"):
                first = eventually(holds)
            with daemon(folder, DEMO, "--simulate"), Client(folder / "ledd.sock") as client:
                assert holds() == first
                client.release(*first)
                assert eventually(holds) != first
        finally:
            app.kill()


def test_zones_from_a_video_frame(demo):
    assert demo.start(sys.executable, "-c", recipe("Zones from a video frame")).wait() == 0
    lit = [(chip["name"], at) for chip in demo.status()["chips"][:9] for at, it in enumerate(chip["output"], 1) if it]
    assert lit == [("zones0", 15), ("zones0", 16)]


@needs("node")
def test_from_node(demo):
    assert demo.start("node", "-e", recipe("From Node")).wait() == 0
    assert (demo.light("strip")["actual"], demo.light("strip")["color"]) == (60, "#00a0ff")


def test_the_table_with_colours(demo, folder):
    [table] = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/colour.md").read_text(), re.S)
    (folder / "table.csv").write_text(table)
    assert ledd("calibrate", folder / "table.csv", "--socket", demo.socket).returncode == 0
    assert [each["die"]["x"] for each in demo.calibration() if each["die"]] == [0.6932, 0.1701, 0.1512]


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
    loads = [("warning", "zones9", 13, 398 / 412.5), ("warning", "zones9", 13, 380 / 412.5), ("door", "zones9", 1, 0.9)]
    loads += [(None, "zones0", 1, 398 / 412.5), (None, "zones0", 1, 0.95)]
    for table, (light, chip, channel, expected) in zip(tables, loads, strict=True):
        (folder / "table.csv").write_text(table)
        options = ["--light", light] if light else []
        assert ledd("calibrate", folder / "table.csv", *options, "--socket", demo.socket).returncode == 0
        gains = {(each["chip"], each["channel"]): each["gain"] for each in demo.calibration()}
        assert gains[chip, channel] == pytest.approx(expected, abs=1e-6)
