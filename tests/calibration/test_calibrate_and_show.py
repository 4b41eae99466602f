"""The commands' refusals, warnings and JSON, against one daemon."""

import json
import tempfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from ledd.cli import main
from ledd.client import Client
from tests.support.boards import bus, light, sink
from tests.support.process import daemon

BOARD = (
    bus()
    + sink("x")
    + light("zones", "x:1-4", more="layout = { columns = 2, rows = 2, serpentine = true }")
    + light("strip", "x:5-10", more='color_order = "rgb"\nled = "trim"')
    + "[leds.trim]\nred = [[25, 0.695, 0.304, 900]]\n"
    + "green = [[25, 0.165, 0.715, 2100]]\nblue = [[25, 0.15, 0.03, 380]]\n"
)


@pytest.fixture(scope="module")
def socket():
    with tempfile.TemporaryDirectory(prefix="ledd-") as folder, daemon(Path(folder), BOARD, "--simulate") as process:
        yield str(process.socket)


@pytest.fixture
def unit(socket, folder):
    with Client(socket) as client:

        def run(*arguments, table=None):
            if table:
                (folder / "t.csv").write_text(table)
                arguments = ("calibrate", str(folder / "t.csv"), *arguments)
            return CliRunner().invoke(main, [*arguments, "--socket", socket], catch_exceptions=False)

        client.reset_calibration()
        run.gains = lambda: [each["gain"] for each in client.calibration()][:4]
        yield run


def test_a_dead_led_is_refused_then_forced_then_undone(unit):
    dead, options = "400,400\n0.4,400\n", ("--light", "zones", "--json")
    refused = unit(*options, table=dead)
    reply = json.loads(refused.stdout)
    assert (refused.exit_code, reply["applied"], reply["gains"], unit.gains()) == (2, False, [], [1] * 4)
    assert reply["implausible"] == [{"chip": "x", "channel": 4}]
    assert all("line 2, column 1: x:4 reads 0.4" in it for it in (refused.stderr, *reply["problems"]))
    forced = json.loads(unit(*options, "--force", table=dead).stdout)
    assert (forced["warnings"], forced["problems"], unit.gains()) == (reply["problems"], [], [0.001] * 3 + [1])
    assert unit("calibrate", "--reset", "--light", "zones").exit_code == 2
    assert (unit("calibrate", "--reset", "--dry-run").exit_code, unit.gains()[0]) == (0, 0.001)
    assert (unit("calibrate", "--reset").exit_code, unit.gains()) == (0, [1] * 4)


def test_warnings_and_problems_are_in_the_json(unit):
    reply = json.loads(unit("--json", table="chip,channel,Lv,x,y\nx,1,400,0.3,0.3\nx,2,190,,\n").stdout)
    assert [it[:28] for it in reply["warnings"]] == ["x and y are not used for x:1", "the dimmest channel of zones"]
    assert "there is no light 'zone'" in json.loads(unit("--json", "--light", "zone", table="1").stdout)["problems"][0]


def test_the_daemons_refusal_gets_its_line(unit):
    result = unit(table="chip,channel,Lv,x,y\nx,5,900,0.69,0.3\nx,8,880,0.17,0.7\n")
    assert (result.exit_code, "t.csv: line 3: x:8 measures x = 0.17" in result.stderr) == (2, True)


def test_show_asks_for_the_channel_by_name_or_by_spot(unit, monkeypatch):
    calls, show_channel = [], Client.show_channel

    def record(client, *arguments, **options):
        show_channel(client, *arguments, **options)
        calls.append((*arguments, *options.values()))

    monkeypatch.setattr(Client, "show_channel", record)
    monkeypatch.setattr(Client, "end_show", lambda _: calls.append("end"))
    unit("show", "x:2", "40%", "--for", "10s", "--calibrated")
    unit("show", "--light", "zones", "3")
    unit("show", "--light", "strip", "2", "--primary", "green")
    unit("show", "--end")
    for wrong in ("", "x", "x:16", "x:1 --end", "--light zones 5", "--light strip 1", "--light zones x:1"):
        assert unit("show", *wrong.split()).exit_code == 2
    assert calls == [("x", 2, 40, 10_000, True), ("x", 4, 100, 60_000, False), ("x", 9, 100, 60_000, False), "end"]
