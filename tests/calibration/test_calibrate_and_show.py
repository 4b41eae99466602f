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
    + light("capped", "x:11", more="max_output_percent = 80")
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

        client.end_show()
        client.reset_calibration()
        run.gains = lambda: [each["gain"] for each in client.calibration()][:4]
        run.client = client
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


def test_show_says_when_a_limit_holds_the_channel_down(unit):
    assert "x:11 shows only 80 %" in unit("show", "x:11").stderr
    assert unit("show", "x:11", "1").stderr == ""
    unit(table="chip,channel,gain\nx,11,0.5\n")
    assert unit("show", "x:11", "--calibrated").stderr == ""


@pytest.mark.parametrize("unit_factor", [1, 0.29])
def test_luminances_alone_even_out_a_light_whose_dies_were_measured(unit, unit_factor):
    def reds():
        unit.client.set("strip", 100, color="#ff0000", wait=True)
        return unit.client.status()["chips"][0]["output"][4:10:3]

    dies = [(900, "0.695,0.304"), (2100, "0.165,0.715"), (380, "0.15,0.03")] * 2
    rows = "".join(f"x,{number},{luminance},{xy}\n" for number, (luminance, xy) in enumerate(dies, 5))
    unit(table="chip,channel,Lv,x,y\n" + rows)
    before = reds()
    unit(table=f"chip,channel,Lv\nx,5,{900 * unit_factor}\nx,8,{990 * unit_factor}\n")
    after = reds()
    assert (after[0] / after[1], after[0]) == (pytest.approx(1.1, abs=0.01), pytest.approx(before[0], rel=0.06))


@pytest.mark.parametrize(("xy", "words"), [("0.6975,0.3065", ""), ("0.72,0.33", "x + y is at most 1")])
def test_a_red_die_may_measure_a_little_beyond_all_colours(unit, xy, words):
    result = unit(table=f"chip,channel,Lv,x,y\nx,5,900,{xy}\nx,8,900,{xy}\n")
    assert (result.exit_code, words in result.stderr) == (2 * bool(words), True)


def test_the_last_spot_can_be_left_out_as_the_refusal_says(unit):
    assert "write - " in unit("--light", "zones", table="Spot,Lv\n1,400\n2,200\n3,400\n4,0.4\n").stderr
    assert unit("--light", "zones", table="Spot,Lv\n1,400\n2,200\n3,400\n4,-\n").exit_code == 0
    assert unit.gains() == [0.5, 1, 1, 0.5]


def test_an_export_named_xlsx_is_said_to_be_csv(unit, folder):
    assert "is CSV" in unit("calibrate", "--export", str(folder / "unit.XLSX")).stderr
    assert unit("calibrate", "--export", str(folder / "unit.csv")).stderr == ""


def test_a_reply_that_lacks_a_key_is_put_down_to_another_version_only_if_it_is_one(unit, monkeypatch):
    monkeypatch.setattr(Client, "lights", lambda _: [{"name": "zones"}])
    with pytest.raises(KeyError):
        unit("--light", "zones", table="1")
    monkeypatch.setattr("ledd.cli.daemon_access.__version__", "9.0")
    result = unit("--light", "zones", table="1")
    assert (result.exit_code, "this command is 9.0: restart" in result.stderr) == (1, True)
