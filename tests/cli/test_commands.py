"""The real process, its commands, and an outside Varlink client."""

import json
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import click
import pytest
import varlink

from ledd import __version__
from ledd.cli import main
from ledd.cli.dashboard import Snapshot, screen
from ledd.client import Client
from tests.support.boards import bus, light, mpq3387l, single, sink
from tests.support.process import LEDD, daemon, eventually, ledd

DEMO = (Path(__file__).parents[2] / "config/demo.toml").read_text()


@pytest.fixture
def demo(folder):
    with daemon(folder, DEMO, "--simulate") as process:
        process.ledd = lambda *arguments: ledd(*arguments, LEDD_SOCKET=str(process.socket))
        yield process


def test_set_status_and_faults(demo):
    assert demo.ledd("set", "zones", "40", "--fade", "200ms", "--wait").returncode == 0
    status = json.loads(demo.ledd("status", "--json").stdout)
    assert status["lights"][0]["actual"] == 40
    assert status["chips"][0]["output"] == [pytest.approx(11.25, abs=0.03)] * 16
    table = demo.ledd("status").stdout
    assert "main 0x3a" in table
    assert "\x1b" not in table
    assert demo.ledd("faults").stdout == "No faults.\n"
    eventually(lambda: "ledd set zones 40 --fade 2s" in demo.log.read_text())


def test_pixels_and_a_hold_that_ends_with_its_animation(demo):
    assert demo.ledd("set", "door", "100").returncode == 0
    assert demo.ledd("pixels", "door", "ff0000", "#00ff00", "000000", "0000ff", "--wait").returncode == 0
    with Client(demo.socket) as client:
        assert client.status()["chips"][9]["output"][:12] == [100, 0, 0, 0, 100, 0, 0, 0, 0, 0, 0, 100]
        short = demo.ledd("pixels", "door", "50")
        assert (short.returncode, "4 items, one for each pixel, not 1" in short.stderr) == (2, True)
        with subprocess.Popen(
            [*LEDD, "hold", "displays", "50", "--animation", "sweep", "--socket", demo.socket]
        ) as hold:
            eventually(lambda: client.lights()[0]["holds"])
            assert hold.poll() is None
        assert hold.returncode == 0


def test_measured_dies_are_exported_and_load_again_and_other_lights_ignore_x_and_y(demo, folder):
    def exported():
        return demo.ledd("calibrate", "--export", "-").stdout

    table = folder / "table.csv"
    table.write_text("chip;channel;Luminance;Y;CIE x;CIE y\nstrip0;1;412,5;9;0,69;0,3\nzones0;1;900;9;120;45\n")
    assert "the colours of 1 dies" in demo.ledd("calibrate", table).stdout
    first = exported()
    assert {"strip0,1,1.0,0.69,0.3,412.5,25.0", "zones0,1,1.0,,,,"} <= set(first.splitlines())
    table.write_text("chip,channel,luminance,x,y\nstrip0,1,400,120,45\n")
    assert "line 2: x and y must both be CIE" in demo.ledd("calibrate", table).stderr
    table.write_text("chip,channel,luminance,x,y\nstrip0,1,400,0.17,0.7\n")
    assert "its red die is near" in demo.ledd("calibrate", table, "--dry-run").stderr
    table.write_text(first.replace("412.5,25.0", "300.0,60.0"))
    assert demo.ledd("calibrate", table, "--export", "-").stdout == table.read_text()


def test_the_report_and_the_self_tests_files_name_the_unit(demo, folder):
    demo.ledd("sim", "inject", "zones3:5", "open")
    demo.ledd("selftest", "--report", folder / "r.json", "--junit", folder / "r.xml")
    filed, suite = json.loads((folder / "r.json").read_text()), ElementTree.parse(folder / "r.xml").find("testsuite")
    assert (filed["serial"], suite.find("properties/property").get("value")) == ("DEMO-0001", "DEMO-0001")
    assert json.loads(demo.ledd("report", "--json").stdout)["self_test"]["time"] == filed["time"]
    assert filed["time"].startswith(suite.get("timestamp"))
    text = demo.ledd("report").stdout
    assert [it for it in ("DEMO-0001", "FAILED at 20", "zones3:5 open: active", "board 25") if it not in text] == []


def test_check_draws_the_wiring_as_the_manual_shows(folder):
    page = (Path(__file__).parents[2] / "docs/pictures.md").read_text()
    (folder / "board.toml").write_text(bus() + sink("zones0") + page.split("```toml\n")[1].split("```")[0])
    assert page.split("with the board:\n\n```\n")[1].split("```")[0] in ledd("check", folder / "board.toml").stdout


def test_a_frame_is_cleared_a_hold_is_renewed_and_a_sensor_is_reported(folder):
    ambient = (
        'initial = 80\nambient = { sensor = "bus", points = [[0, 10], [100, 90]], settle_ms = 0, brighten_ms = 0 }'
    )
    board = single(sink, light_more=ambient) + '[sensors.bus]\nkind = "light"\n'
    with daemon(folder, board, "--simulate") as process, Client(process.socket) as client:

        def succeeds(*arguments):
            return ledd(*arguments, LEDD_SOCKET=str(process.socket)).returncode == 0

        assert succeeds("sensor", "bus", "100")
        eventually(lambda: client.lights()[0]["actual"] == 90)
        client.set_frame("x", [50] * 16)
        assert succeeds("frame", "x", "--clear")
        assert not client.lights()[0]["has_frame"]
        assert succeeds("hold", "x", "20", "--mode", "at_most", "--priority", "5", "--timeout", "1h")
        [light] = client.lights()
        assert (light["actual"], light["holds"][0]["mode"]) == (20, "at_most")
        assert succeeds("renew", light["holds"][0]["hold"], "1ms")
        eventually(lambda: not client.lights()[0]["holds"])
        assert not succeeds("renew", light["holds"][0]["hold"], "1s")


def test_exit_statuses(demo):
    assert demo.ledd("set", "zones", "140").returncode == 2
    assert demo.ledd("set", "zones", "40", "--fade", "2").returncode == 2
    assert demo.ledd("set", "nothing", "40").returncode == 1
    demo.send_signal(signal.SIGTERM)
    assert demo.wait(20) == 0
    result = demo.ledd("status")
    assert result.returncode == 1
    assert "no daemon answers" in result.stderr


def test_an_outside_client_introspects_and_calls(demo):
    with varlink.Client.new_with_address(f"unix:{demo.socket}") as client:
        assert {"io.ledd.Lights", "io.ledd.Hardware"} < set(client.get_interfaces())
        with client.open("io.ledd.Lights") as lights, client.open("io.ledd.Hardware") as hardware:
            lights.Set(light="cluster", brightness=25, wait=True)
            assert {each["name"]: each["actual"] for each in lights.List()["lights"]}["cluster"] == 25
            assert {each["health"] for each in hardware.GetStatus()["chips"]} == {"ok"}
            with pytest.raises(varlink.VarlinkError, match="NoSuchLight"):
                lights.Set(light="nothing")
            assert len(next(hardware.Watch(_more=True))["chips"]) == 16


@pytest.mark.parametrize("command", [["check"], ["run", "--config"]])
def test_a_bad_file_is_refused_with_status_2(folder, command):
    (folder / "bad.toml").write_text(bus() + sink("a", more="slew_us = 3") + sink("b"))
    result = ledd(*command, folder / "bad.toml")
    assert result.returncode == 2
    assert [line.split(": ")[1] for line in result.stderr.splitlines()[:-1]] == ["chips.a.slew_us", "chips.b.address"]
    assert ledd(*command, folder / "missing.toml").returncode == 2


def test_logs_are_json_on_request_and_say_what_to_do_about_a_missing_bus(folder):
    board = single(sink).replace("/dev/i2c-1", str(folder / "i2c-9"))
    with daemon(folder, board, "--log-format", "json") as process:
        eventually(lambda: '"ready"' in process.log.read_text())
        events = [json.loads(line) for line in process.log.read_text().splitlines()]
    assert any("load the i2c-dev module" in event.get("detail", "") for event in events)


def test_the_daemon_imports_neither_asyncua_nor_rich():
    imports = "import sys, ledd.cli.run, ledd.daemon, ledd.opcua.supervisor; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", imports], capture_output=True, text=True, check=True).stdout.split()
    assert "structlog" in modules
    assert not {"asyncua", "rich", "cryptography"} & set(modules)


def test_sim_breaks_and_mends_what_faults_and_selftest_then_show(demo, folder):
    def active():
        faults = json.loads(demo.ledd("faults", "--json").stdout)["faults"]
        return {(each["chip"], each["channel"], each["kind"]) for each in faults if each["active"]}

    assert demo.ledd("sim", "inject", "zones3:5", "open").returncode == 0
    result = demo.ledd("selftest", "--junit", folder / "unit.xml", "--report", folder / "unit.json")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "FAILED: 210 pass, 1 open")
    suite = ElementTree.parse(folder / "unit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("211", "1")
    assert suite.find("testcase[failure]").attrib == {"classname": "zones3", "name": "channel 5"}
    assert not json.loads((folder / "unit.json").read_text())["passed"]
    demo.ledd("sim", "unplug", "centre")
    eventually(lambda: active() == {("zones3", 5, "open"), ("centre", None, "offline")})
    for arguments in (["remove", "zones3:5", "open"], ["plug", "centre"], ["brown-out", "zones1"]):
        assert demo.ledd("sim", *arguments).returncode == 0
    eventually(lambda: "zones1" in demo.ledd("faults", "--clear").stdout and active() == {("zones3", 5, "open")})
    assert demo.ledd("selftest").returncode == 0
    assert demo.ledd("sim", "inject", "zones3:17", "open").returncode == 2


def test_a_second_daemon_on_the_same_pwm_output_refuses_to_start(folder):
    (folder / "pwmchip0/pwm1").mkdir(parents=True)
    for name, text in {
        "npwm": "2",
        "pwm1/period": "0",
        "pwm1/duty_cycle": "0",
        "pwm1/enable": "0",
        "pwm1/polarity": "normal",
    }.items():
        (folder / "pwmchip0" / name).write_text(text)
    board = mpq3387l().replace("/sys/class/pwm", str(folder)) + light("mirror", more="initial = 50")
    with daemon(folder, board) as first:
        other = {"LEDD_CONTROL__SOCKET": str(folder / "other.sock"), "LEDD_LIGHTS__MIRROR__INITIAL": "90"}
        second = ledd("run", "--config", first.config, **other)
        assert (second.returncode, second.stderr) == (1, f"Error: another ledd is using {folder}/pwmchip0/pwm1\n")
        assert (folder / "pwmchip0/pwm1/duty_cycle").read_text() == "250000\n"


def test_the_commands_for_lights(demo):
    def lights():
        return {each["name"]: each for each in json.loads(demo.ledd("status", "--json").stdout)["lights"]}

    for command in (
        "scene night",
        "step centre -5",
        "set door 40,5% --color 00FF00",
        "set cluster auto",
        "frame warning 1 2 3 4",
    ):
        assert demo.ledd(*command.split()).returncode == 0
    hold = demo.ledd("hold", "warning", "100", "--pattern", "blink", "--timeout", "1min").stdout.strip()
    now = lights()
    assert (now["centre"]["brightness"], now["door"]["brightness"], now["door"]["color"]) == (10, 40.5, "#00ff00")
    assert now["cluster"]["auto"]
    assert f"(hold {hold}, priority 50, blink)" in demo.ledd("status").stdout
    assert [demo.ledd("release", hold).returncode for _ in range(2)] == [0, 1]
    assert 'did you mean "zones"?' in demo.ledd("set", "zoens", "5").stderr
    with subprocess.Popen([*LEDD, "hold", "door", "5", "--socket", demo.socket], stdout=subprocess.PIPE) as app:
        app.stdout.readline()
        assert lights()["door"]["holds"][0]["pid"] == app.pid
        app.kill()
    eventually(lambda: not lights()["door"]["holds"])


def test_dump_and_identify(demo):
    assert "STH=2 V" in demo.ledd("dump", "zones0").stdout
    lines = demo.ledd("identify", "door", "--dwell", "1ms").stdout.splitlines()
    assert [line.split()[3:] for line in lines[:2]] == [["zones9:1", "red"], ["zones9:2", "green"]]
    assert (len(lines), json.loads(demo.ledd("status", "--json").stdout)["chips"][9]["output"]) == (12, [0] * 16)


def test_watch_in_a_pipe_prints_changes_and_ends_with_the_daemon(demo):
    with subprocess.Popen([*LEDD, "watch", "--socket", demo.socket], stdout=subprocess.PIPE, text=True) as watch:
        next(line for line in watch.stdout if "chip mirror ok" in line)
        demo.ledd("sim", "unplug", "centre")
        next(line for line in watch.stdout if "fault centre offline (count 1) active" in line)
        demo.terminate()
    assert watch.returncode == 1


def test_the_watch_screen_fits_80_by_24_however_much_is_wrong(demo):
    with Client(demo.socket) as client:
        for channel in range(1, 17):
            client.connection.call("io.ledd.Simulator.Inject", chip="zones2", channel=channel, kind="open")
        client.self_test()
        client.hold("warning", 100)
        snapshot = Snapshot(client.lights(), client.status(), client.faults(), client.calibration())
    lines = [line.plain for line in screen(snapshot, 80, 24).renderables]
    assert (len(lines), max(map(len, lines))) == (24, 80)
    shown = "\n".join(lines)
    assert [
        word for word in ("O" * 16 + " failed", "zones9", "mirror", "hold  warning", "bus main") if word not in shown
    ] == []


def all_commands(group, words=()):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield (*words, name), command
        if isinstance(command, click.Group):
            yield from all_commands(command, (*words, name))


def test_every_command_has_an_example():
    assert [words for words, command in all_commands(main) if f"ledd {' '.join(words)}" not in command.help] == []
    assert ledd("--version").stdout == f"ledd, version {__version__}\n"


def test_a_shell_completes_commands_and_lights(demo):
    assert "_LEDD_COMPLETE" in ledd("completion", "bash").stdout
    for words, expected in (("ledd sel", "selftest"), ("ledd set do", "door")):
        asking = {"_LEDD_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        assert ledd(LEDD_SOCKET=str(demo.socket), **asking).stdout.split() == [f"plain,{expected}"]


def test_sleep_darkens_the_board_until_wake(demo):
    def output():
        return json.loads(demo.ledd("status", "--json").stdout)["chips"][0]["output"][0]

    demo.ledd("set", "zones", "100", "--wait")
    assert (demo.ledd("sleep").returncode, output()) == (0, 0)
    assert "Asleep" in demo.ledd("status").stdout
    assert "`ledd wake`" in demo.ledd("selftest").stderr
    assert (demo.ledd("wake").returncode, output() > 0) == (0, True)
