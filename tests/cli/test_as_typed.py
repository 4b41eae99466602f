"""Commands as people type them, and their output on a narrow or a plain terminal."""

import json
import os
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from rich.console import Console

from ledd.cli import main, tables
from ledd.cli.dashboard import Snapshot, screen
from ledd.client import Client
from tests.support.boards import HEAT, bus, light, sink
from tests.support.process import daemon, ledd

BUS, CHIP, LEFT, RIGHT = (f"{'long-' * 12}{end}" for end in ("-bus", "chip", "left", "righ"))
BOARD = (
    bus(BUS)
    + sink(CHIP, on=BUS)
    + light("lamp", f"{CHIP}:1-3", more='color_order = "rgb"')
    + light(LEFT, f"{CHIP}:4")
    + light(RIGHT, f"{CHIP}:5")
    + f'[groups]\nall = ["lamp", "{LEFT}"]\n'
    + "[scenes.dim]\nlamp.brightness = 7\n[scenes.dark]\nlamp = { on = false, brightness = 8 }\n"
    + HEAT
)


@pytest.fixture(scope="module")
def process():
    with tempfile.TemporaryDirectory(prefix="ledd-") as path, daemon(Path(path), BOARD, "--simulate") as process:
        yield process


@pytest.fixture
def client(process):
    with Client(process.socket) as client:
        client.set("all", 40, on=True)
        yield client


@pytest.fixture
def run(process, client):
    return lambda line: CliRunner().invoke(main, line.split(), env={"LEDD_SOCKET": os.fspath(process.socket)})


@pytest.mark.parametrize("line", ["set lamp +5", "set lamp -5", "hold lamp +5 --for 1s", "hold lamp -5 --for 1s"])
def test_a_level_with_a_sign_points_to_step(run, client, line):
    result = run(line)
    assert (result.exit_code, client.lights()[0]["actual"]) == (2, 40)
    assert run(result.stderr.split("`ledd ")[1].split("`")[0]).exit_code == 0
    assert client.lights()[0]["actual"] == 40 + int(line.split()[2])


def test_other_spellings(run, client):
    result = run("set lamp 5 --colour F70 --easing ease-in")
    assert (result.exit_code, result.output, client.lights()[0]["color"]) == (0, "", "#ff7700")
    assert run("hold lamp 5 --mode at-least --for 1ms").exit_code == 0
    assert "--color" in run("set lamp 5 --colr f70").stderr


def test_a_pixel_of_three_digits_is_never_taken_for_a_colour(run):
    assert run(f"pixels {LEFT} 100").exit_code == 0
    assert run("pixels lamp 0f0").exit_code == 0
    assert "'#100'" in run("pixels all 0f0 100").stderr


@pytest.mark.parametrize(
    "line", ["set lamp 50", "set all 50", "step lamp +5", "set lamp --color f70", "pixels lamp 5", "scene dim"]
)
def test_a_change_to_a_light_that_is_off_says_so(run, line):
    assert run("set lamp off").output == ""
    result = run(line)
    assert (result.exit_code, result.stdout, result.stderr[:17]) == (0, "", "Note: lamp is off")


def test_a_scene_that_switches_a_light_off_says_nothing_of_it(run):
    assert run("scene dark").output == ""


@pytest.mark.parametrize(
    ("mode", "line", "is_hidden"),
    [
        ("replace", "set all 20", True),
        ("at_most", "set lamp 20", False),
        ("at_most", "set lamp 50", True),
        ("at_least", "set lamp off", True),
        ("replace", "scene dim", True),
        ("replace", "hold lamp 5 --priority 1 --for 1s", True),
        ("replace", "hold lamp 5 --priority 99 --for 1s", False),
    ],
)
def test_a_level_that_a_hold_hides_says_so(run, client, mode, line, is_hidden):
    hold = client.hold("lamp", 30, mode=mode)
    result = run(line)
    for each in client.lights()[0]["holds"]:
        client.release(each["hold"])
    assert (result.exit_code, f"hold {hold} overrides lamp" in result.stderr) == (0, is_hidden)


def test_a_dash_is_standard_output_and_nothing_else_is(run, folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert json.loads(run("selftest --report -").stdout)["passed"]
    assert json.loads(run("selftest --report - --json").stdout)["passed"]
    assert ElementTree.fromstring(run("selftest --junit -").stdout_bytes).tag == "testsuites"
    assert run("selftest --junit - --report -").exit_code == 2
    assert list(folder.iterdir()) == []


def test_the_longest_names_are_whole_at_80_columns(run, client, monkeypatch):
    monkeypatch.setattr(tables, "console", lambda: Console(width=80))
    client.hold(LEFT, 5, pattern="blink")
    snapshot = Snapshot(client.lights(), client.status(), client.faults(), client.calibration())
    for lines in (run("status").stdout.splitlines(), [line.plain for line in screen(snapshot, 80, 24).renderables]):
        assert max(map(len, lines)) <= 80
        assert {BUS, CHIP, LEFT, RIGHT, "ok"} <= set(" ".join(lines).split())


@pytest.mark.parametrize("environment", [{"LC_ALL": "C"}, {"PYTHONIOENCODING": "ascii"}])
def test_a_plain_terminal_gets_only_ascii(process, client, folder, environment):
    client.report_sensor("t", 25)
    assert "25 C" in ledd("status", "--socket", process.socket, **environment).stdout
    (folder / "board.toml").write_text(BOARD.replace("= 24", "= 10"))
    assert "10 kohm gives" in ledd("check", folder / "board.toml", **environment).stderr
