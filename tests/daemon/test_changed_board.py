"""A board file that changes under a unit: by a reload, a restart or a reboot."""

import errno
import itertools
import json
import signal
import socket
import subprocess

import anyio
import pytest
from pytest import approx

from ledd.client import Client, VarlinkError
from ledd.ports import InUseError
from ledd.varlink.wire import encode_call
from tests.support.boards import PARTS, bus, light, mpq3364, pins, single, sink, supply
from tests.support.calls import in_background
from tests.support.currents import peak_ma
from tests.support.process import LEDD, daemon, ledd

ONE = bus() + sink("a") + light("a", more="initial = 50")
TWO = ONE + sink("b", 0x31) + light("b", more="initial = 100")


async def boot_late(bench, toml, *, cut_power):
    """Starts with no journal and an empty state folder, and then mounts the old one."""
    await bench.stop()
    bench.state_dir.rename(bench.folder / "partition")
    (bench.folder / "ledd.sock.journal").unlink()
    if cut_power:
        bench.cut_power()
    await bench.start(toml)
    await anyio.sleep(0.5)
    bench.state_dir.rename(bench.folder / "mount point")
    (bench.folder / "partition").rename(bench.state_dir)
    await anyio.sleep(2)


async def set_gain(bench, chip, gain):
    await bench.call("Hardware.SetCalibration", gains=[{"chip": chip, "channel": 1, "gain": gain}])


@pytest.mark.parametrize("part", PARTS)
async def test_a_reload_changes_only_the_leds_that_the_edit_touches(bench, part):
    def board(more):
        lights = light("frame", "a:1-2", more="initial = 80") + light("held", "a:3") + light("edited", "a:4", more=more)
        own = single(part, pins("x"), light_more="initial = 40") + sink("a", 0x35)
        return 'engine.on_stop = "off"\n' + own + lights + supply(["a"], 160)

    await bench.start(board("initial = 100"))
    await bench.call("Lights.SetFrame", light="frame", values=[10, 90], wait=True)
    app = await bench.connect()
    await bench.hold("held", 70, by=app)
    since = bench.now
    await bench.restart("reload", board("initial = 100\nmax_output_percent = 20"))
    await anyio.sleep(1)
    assert [(chip, channel, round(level, 2)) for chip, channel, _, level in bench.changes(since)] == [("a", 4, 0.2)]
    assert await bench.history() == {}
    await app.aclose()
    await anyio.sleep(0.01)
    assert bench.chip("a").light[2] == 0


async def test_a_request_during_a_reload_waits_for_it_and_a_hold_that_loses_its_app_meanwhile_ends(bench):
    await bench.start(ONE)
    leaving, staying = await bench.connect(), await bench.connect()
    await bench.hold("a", 100, by=leaving)
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(bench.restart, "reload")
        old = bench.engine
        while bench.engine is old:
            await anyio.sleep(0.0001)
        await leaving.aclose()
        await staying.call("io.ledd.Lights.Set", light="a", brightness=10, wait=True)
    assert (bench.chip("a").light[0], (await bench.light("a"))["holds"]) == (approx(0.1, abs=1e-3), [])


async def test_a_reload_cuts_a_wait_short_but_neither_its_fade_nor_a_watch_of_the_lights(bench):
    bench.build(TWO)
    await bench.start(ONE)
    replies = await bench.watch("Lights.Watch")
    async with anyio.create_task_group() as tasks:
        outcome = await in_background(bench, tasks, "Lights.Set", light="a", brightness=90, fade_ms=1000, wait=True)
        await bench.restart("reload", TWO)
    await anyio.sleep(1)
    assert (outcome, bench.chip("a").light[0], bench.chip("b").light[0]) == (["Reloaded"], approx(0.9, abs=1e-3), 1)
    assert "b" in {each["name"] for _, reply in replies for each in reply["lights"]}


@pytest.mark.parametrize("trouble", ["typo", "group", "in use"])
async def test_a_reload_that_cannot_work_leaves_the_board_running(bench, trouble):
    def claim(address):
        if address == 0x31:
            raise InUseError(errno.EBUSY, "another ledd is using 0x31")

    await bench.start(ONE)
    await bench.hold("a", 70)
    bench.bus().claim, since = claim, bench.now
    toml, words = {
        "typo": (ONE + "intial = 3", "lights.a.intial"),
        "group": ("control.group = 7\n" + ONE, "control.group: only a restart"),
        "in use": (TWO, "another ledd"),
    }[trouble]
    with pytest.raises(VarlinkError, match=f"BadBoardFile.*{words}"):
        await bench.restart("reload", toml)
    await anyio.sleep(1)
    assert (bench.changes(since), (await bench.light("a"))["actual"]) == ([], 70)


async def test_a_reload_while_asleep_lights_nothing(bench):
    await bench.start(ONE)
    await bench.call("Hardware.Sleep")
    since = bench.now + 1e-6
    await bench.restart("reload")
    await anyio.sleep(1)
    assert bench.changes(since) == []
    await bench.call("Hardware.Wake")
    assert bench.chip("a").light[0] == approx(0.5, abs=1e-3)


@pytest.mark.parametrize("how", ["reload", "kill", "warm reboot"])
@pytest.mark.parametrize("wiring", ["", pins("x")], ids=["no pins", "pins"])
@pytest.mark.parametrize("part", PARTS)
async def test_a_removed_chip_is_switched_off(bench, part, wiring, how):
    rest = sink("a", 0x35) + light("a", more="initial = 50")
    await bench.start(single(part, wiring, light_more="initial = 100") + rest)
    await anyio.sleep(0.1)
    since = bench.now
    if how == "warm reboot":
        await bench.stop()
        (bench.folder / "ledd.sock.journal").unlink()
        await bench.start(bus() + rest)
    else:
        await bench.restart(how, bus() + rest)
    await anyio.sleep(1)
    assert (max(bench.chip().light), bench.levels("a", since=since), await bench.notices()) == (0, [], "")


async def test_a_removed_chip_leaves_an_enable_line_that_another_has_too(bench):
    first = bus() + sink("a", more=pins("x")) + light("a", more="initial = 50")
    await bench.start(first + sink("b", 0x31, pins("x")) + light("b", more="initial = 100"))
    await bench.restart("reload", first)
    await anyio.sleep(1)
    assert (bench.chip("b").light[0], bench.levels("a")) == (0, [approx(0.5, abs=1e-3)])


async def test_a_removed_chip_that_cannot_be_reached_is_a_notice_and_is_tried_again(bench):
    await bench.start(ONE + bus("other", number=2) + sink("b", on="other") + light("b", more="initial = 100"))
    bench.bus(2).stall_s = 1
    await bench.restart("kill", ONE)
    await anyio.sleep(3)
    assert "b at 0x30 of /dev/i2c-2 has left the board file, and may still be lit" in await bench.notices()
    bench.bus(2).stall_s = 0
    await bench.restart("reload")
    await anyio.sleep(1)
    assert (bench.chip("b").light[0], await bench.notices()) == (0, "")


@pytest.mark.parametrize("trouble", [None, "hung", "silent"])
@pytest.mark.parametrize("edit", ["removed", "renamed"])
async def test_a_supply_keeps_its_limit_through_an_edit(bench, edit, trouble):
    def board(name):
        other = bus("other", number=2) + sink(name, on="other") + light("b", name, more="initial = 100") if name else ""
        return bus() + sink("a") + light("a", more="initial = 100") + other + supply(["a", *name], 800)

    await bench.start(board("b"))
    await anyio.sleep(1)
    bench.bus(2).stall_s, bench.bus(2).fail_every = trouble == "hung", trouble == "silent"
    await bench.restart("reload", board("" if edit == "removed" else "z"))
    await anyio.sleep(3)
    assert peak_ma(bench, {"a": 50, "b": 50}) <= 800.01
    assert bench.chip("a").light[0] == approx(1 if (edit, trouble) == ("removed", None) else 0.5, abs=0.01)
    assert ("may still be lit" in await bench.notices()) == bool(trouble and edit == "removed")


async def test_a_chip_that_moves_to_another_bus_is_switched_off_on_the_first(bench):
    moved = bus("other", number=2) + sink("b", on="other") + light("b")
    bench.build(ONE + moved)
    await bench.start(ONE)
    await bench.restart("reload", moved)
    assert bench.chip("a").light[0] == 0


async def test_a_hung_bus_stops_the_others_only_for_a_moment(bench):
    await bench.start(ONE + bus("other", number=2) + sink("b", on="other") + light("b", more="initial = 100"))
    await bench.hold("a", 100, pattern="breathe")
    bench.bus(2).stall_s = 1
    await anyio.sleep(0.5)
    since = bench.now
    await bench.restart("reload")
    await anyio.sleep(1)
    times = [time for time, _ in bench.chip("a").waveform(1) if time > since - 0.1]
    assert max(after - before for before, after in itertools.pairwise(times)) < 0.2


async def test_a_level_from_just_before_a_reload_is_saved_after_it(bench):
    await bench.start(ONE)
    for brightness in (10, 20):
        await bench.set("a", brightness)
    await bench.restart("reload")
    await anyio.sleep(3)
    await bench.restart("reboot")
    assert (await bench.light("a"))["brightness"] == 20


async def test_a_reload_needs_no_journal(bench):
    (bench.folder / "ledd.sock.journal.new").mkdir()
    await bench.start(ONE)
    await bench.call("Lights.SetFrame", light="a", values=[10] * 16, wait=True)
    since = bench.now + 1e-6
    await bench.restart("reload")
    assert ("cannot write" in await bench.notices(), bench.changes(since)) == (True, [])


@pytest.mark.parametrize("how", ["reload", "reboot", "late partition"])
async def test_faults_and_hours_follow_chips_that_swap_their_names(bench, how):
    await bench.start(ONE + sink("b", 0x31) + light("b"))
    bench.chip("a").inject("short", 3)
    await anyio.sleep(3.5)
    await bench.call("Hardware.SelfTest")
    swapped = bus() + sink("b") + sink("a", 0x31) + light("x", "a", "b")
    await (boot_late(bench, swapped, cut_power=True) if how == "late partition" else bench.restart(how, swapped))
    report = await bench.call("Hardware.GetReport")
    failed = [each for each in report["self_test"]["results"] if each["verdict"] != "pass"]
    assert [(each["chip"], each["channel"]) for each in report["faults"] + failed] == [("b", 3)] * 2
    assert (await bench.status("b"))["lit_hours"] > 3 / 3600 > (await bench.status("a"))["lit_hours"]


@pytest.mark.parametrize("edit", ["respelled", "removed"])
async def test_a_late_partition_switches_off_only_a_chip_that_has_really_left(bench, edit):
    await bench.start(TWO)
    bench.sim._buses["i2c-main"], since = bench.bus(), bench.now + 1e-6
    await boot_late(bench, TWO.replace("/dev/i2c-1", "i2c-main") if edit == "respelled" else ONE, cut_power=False)
    assert {(chip, level) for chip, _, _, level in bench.changes(since)} == ({("b", 0)} if edit == "removed" else set())


async def test_calibration_stays_with_its_device_when_the_names_move_up(bench):
    await bench.start(ONE + bus("other", number=2) + sink("b", on="other") + light("b"))
    await set_gain(bench, "a", 0.5)
    await set_gain(bench, "b", 0.25)
    await bench.restart("reload", ONE.replace("i2c-1", "i2c-2"))
    await bench.set("a", 100)
    assert bench.chip("b").light[0] == approx(0.25, abs=3e-4)


async def test_a_removed_chip_on_anothers_signal_is_a_notice(bench):
    await bench.start(bus() + mpq3364("p") + mpq3364("q").replace("0x3A", "0x38") + light("x", "p", "q"))
    await bench.restart("reload", bus() + mpq3364("p") + light("x", "p"))
    await bench.restart("reload")
    assert "q at 0x38 of /dev/i2c-1 has left the board file, and may still be lit: its PWM" in await bench.notices()


async def test_a_device_under_another_name_is_no_removed_chip(bench):
    await bench.start(ONE)
    bench.sim._buses["i2c-main"], since = bench.bus(), bench.now + 1e-6
    await bench.restart(
        "reload", ONE.replace("/dev/i2c-1", "i2c-main").replace("[chips.a]", "[chips.z]").replace('["a"]', '["z"]')
    )
    await anyio.sleep(1)
    assert bench.changes(since) == []


@pytest.mark.parametrize("how", ["reload", "reboot"])
@pytest.mark.parametrize(
    "toml",
    [
        bus() + sink("p") + sink("q", 0x31) + light("x", "p", "q"),
        bus("new") + sink("p", on="new") + sink("q", 0x31, on="new") + light("x", "p", "q"),
        bus() + sink("b") + sink("a", 0x31) + light("x", "b", "a"),
    ],
    ids=["chips", "bus too", "swapped"],
)
async def test_calibration_follows_a_renamed_chip(bench, toml, how):
    await bench.start(TWO)
    await set_gain(bench, "a", 0.5)
    await set_gain(bench, "b", 0.25)
    await bench.restart(how, toml)
    for _ in range(2):
        await bench.set("x", 100)
        assert ([bench.bus().chips[at].light[0] for at in (0x30, 0x31)], await bench.notices()) == (
            approx([0.5, 0.25], abs=3e-4),
            "",
        )
        await anyio.sleep(2)
        await bench.restart("reboot")


async def test_a_calibration_of_the_last_release_learns_its_places(bench):
    bench.state_dir.mkdir()
    (bench.state_dir / "calibration.json").write_text(json.dumps({"format_version": 1, "gains": {"a:1": 0.5}}))
    await bench.start(ONE)
    await anyio.sleep(2)
    await bench.restart("reboot", bus() + sink("z") + light("a", "z", more="initial = 100"))
    assert bench.bus().chips[0x30].light[:2] == approx([0.5, 1], abs=3e-4)


async def test_the_calibration_of_a_chip_that_is_gone_is_a_notice_and_comes_back_with_it(bench):
    await bench.start(TWO)
    await set_gain(bench, "b", 0.25)
    await bench.restart("reload", ONE)
    await set_gain(bench, "a", 0.5)
    assert "the calibration of b is for no chip" in await bench.notices()
    await bench.restart("reload", TWO)
    await anyio.sleep(0.1)
    assert (bench.chip("b").light[0], await bench.notices()) == (approx(0.25, abs=3e-4), "")


def test_the_real_process_reloads_on_the_command_and_on_sighup(folder):
    with daemon(folder, ONE, "--simulate", stdin=subprocess.DEVNULL) as process, Client(process.socket) as client:
        good = process.config.read_text()
        process.config.write_text(good + "intial = 3")
        refused = ledd("reload", "--socket", process.socket)
        assert (refused.returncode, "ledd.toml:16: lights.a.intial" in refused.stderr) == (2, True), refused.stderr
        process.config.write_text(good + '[groups]\none = ["a"]')
        client.connection.call("io.ledd.Simulator.Inject", chip="a", channel=1, kind="open")
        assert ledd("reload", "--socket", process.socket).returncode == 0
        assert not client.self_test()["passed"]  # the simulated board is the same
        assert client.listing()["groups"][0]["name"] == "one"
        with subprocess.Popen([*LEDD, "watch", "--socket", process.socket], stdout=subprocess.PIPE, text=True) as watch:
            try:
                chip_lines = (line for line in watch.stdout if "chip a " in line)
                next(chip_lines)
                process.config.write_text(good + '[groups]\ntwo = ["a"]')
                process.send_signal(signal.SIGHUP)
                next(chip_lines)
            finally:
                watch.terminate()
        assert client.listing()["groups"][0]["name"] == "two"
        process.terminate()
        assert (process.wait(), "Traceback" in process.log.read_text()) == (0, False)


@pytest.mark.parametrize("edit", [("0x31", "0x32"), ("/dev/i2c-1", "/dev/i2c-2")], ids=["address", "bus"])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_new_simulated_board_has_no_chip_left_from_the_one_before(folder, edit, restarts):
    def notices_and_level(process):
        with Client(process.socket) as client:
            client.set("b", 100, wait=True)
            return client.status()["notices"], client.lights()[1]["actual"]

    board = TWO + supply(["a", "b"], 900)
    with daemon(folder, board, "--simulate") as process, Client(process.socket) as client:
        before = after = notices_and_level(process)
        if not restarts:
            process.config.write_text(process.config.read_text().replace(*edit))
            client.reload()
            after = notices_and_level(process)
    if restarts:
        with daemon(folder, board.replace(*edit), "--simulate") as process:
            after = notices_and_level(process)
    assert after == ([], approx(before[1], abs=0.1))


async def test_a_request_whose_client_hangs_up_during_a_reload_is_carried_out(bench):
    rest = single(sink, light_more="initial = 80")
    await bench.start(rest + sink("y", 0x31) + light("y", more="initial = 50"))
    bench.chip("y").unplug()  # so that the reload takes a while
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(bench.restart, "reload", rest)
        await anyio.sleep(0.05)
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(bench.socket))
            client.send(encode_call("io.ledd.Lights.Set", {"light": "x", "brightness": 20}))
    await anyio.sleep(0.1)
    assert bench.chip().light[0] == 0.2
