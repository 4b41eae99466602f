"""What a restart keeps, and what it leaves alone."""

import errno
import json
import os
import shutil
from pathlib import Path

import anyio
import pytest
from pytest import approx

from ledd.daemon.shift import StartError
from ledd.store.file import StoredFile
from tests.support.boards import PARTS, bus, light, mp3372, mpq3364, mpq3387l, pins, pwm, single, sink

TWO = bus() + sink() + light("one", "a:1", more="initial = 7") + light("two", "a:2")


@pytest.fixture
def saves(bench, monkeypatch):
    times, save = [], StoredFile.save
    monkeypatch.setattr(StoredFile, "save", lambda *arguments: (save(*arguments), times.append(bench.now)))
    return times


@pytest.mark.parametrize(
    ("part", "more"), [*((part, pins("X")) for part in PARTS), (sink, "burst = false"), (mp3372, pwm() + pins("X"))]
)
@pytest.mark.parametrize("how", ["stop", "kill"])
async def test_a_restart_changes_no_led_even_right_after_a_request(bench, part, more, how):
    await bench.start(single(part, more))
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    await bench.set("x", 43)
    values = [100 - 6 * at for at in range(bench.chip().channel_count)]
    await bench.call("Lights.SetFrame", light="x", values=values, wait=True)
    since = bench.now + 1e-9
    for _ in range(2):
        await bench.restart(how)
    await anyio.sleep(3)
    assert bench.changes(since) == []
    assert (await bench.light())["brightness"] == 43
    assert await bench.history() == {}


async def test_a_long_fade_goes_on_after_a_restart(bench):
    await bench.start(single(sink))
    await bench.set("x", 100, fade_ms=10_000, wait=False)
    await anyio.sleep(2)
    await bench.restart("kill")
    assert bench.chip().light[0] == approx(0.25, abs=0.01)
    await anyio.sleep(8)
    assert bench.chip().light[0] == 1


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (sink, ["write", "enable off"]),
        (mp3372, ["write", "enable off"]),
        (mpq3364, ["pwm off", "write", "enable off"]),
        (mpq3387l, ["enable off", "pwm off"]),
    ],
)
async def test_on_stop_off_shuts_down_in_order_and_keeps_the_level(bench, part, expected):
    await bench.start('engine.on_stop = "off"\n' + single(part, pins("X")))
    await bench.set("x", 40)
    before = len(bench.chip().events)
    await bench.stop()
    assert [event for _, event in bench.chip().events[before:]] == expected
    await bench.start()
    assert bench.levels() == approx([0.4, 0, 0.4], abs=3e-4)


async def test_a_power_cut_keeps_levels_faults_and_hours(bench):
    await bench.start(TWO)
    await bench.set("two", 100)
    bench.chip("a").inject("short", 2)
    await anyio.sleep(0.2)
    await bench.set("two", 55, on=False)
    await anyio.sleep(5)
    history = await bench.history()
    await bench.restart("reboot")
    assert [(each["on"], each["brightness"]) for each in (await bench.call("Lights.List"))["lights"]] == [
        (True, 7),
        (False, 55),
    ]
    assert await bench.history() == history
    await anyio.sleep(36)
    await bench.stop()
    await bench.restart("reboot")
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(0.01, abs=1e-3)
    assert (await bench.status("a"))["lit_hours"] == approx(0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("setting", "expected"), [("restore = false\ninitial = 30", 0.3), ("restore_floor = 15", 0.15)]
)
async def test_opting_out_and_the_floor_apply_at_boot_but_not_at_a_restart(bench, setting, expected):
    await bench.start(single(sink, light_more=setting))
    await bench.set("x", 2, on=False)
    await bench.restart("stop")
    assert bench.chip().light[0] == 0
    await bench.restart("reboot")
    assert bench.chip().light[0] == approx(expected, abs=3e-4)


async def test_saves_are_few_and_soon_and_an_idle_daemon_saves_once_an_hour(bench, saves):
    await bench.start("engine.fault_poll_ms = 10000\n" + TWO)
    for step in range(100):
        await bench.set("two", step)
        await anyio.sleep(0.1)
    changed = bench.now
    await anyio.sleep(3500)
    assert len(saves) == 5
    assert saves[-1] < changed + 5
    assert json.loads((bench.state_dir / "state.json").read_text())["lights"]["two"]["brightness"] == 99
    await anyio.sleep(200)
    assert len(saves) == 6


async def test_a_save_is_synced_before_and_after_it_replaces_the_old_file(bench, monkeypatch):
    seen = []
    await bench.start(TWO)
    monkeypatch.setattr(os, "fsync", lambda fd: seen.append(sorted(each.name for each in bench.state_dir.iterdir())))
    await bench.set("two", 5)
    await anyio.sleep(1)
    assert seen == [["state.json.new"], ["state.json"]]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: b"[]",
        lambda data: b"[" * 100_000,
        lambda data: data.replace(b"55", b"NaN"),
        lambda data: data.replace(b"55", b"555"),
        lambda data: data.replace(b'"format_version":1', b'"format_version":"x"'),
    ],
)
async def test_a_damaged_file_is_set_aside_and_reported(bench, damage):
    await bench.start(TWO)
    await bench.set("one", 55)
    await bench.stop()
    file = bench.state_dir / "state.json"
    file.write_bytes(damaged := damage(file.read_bytes()))
    await bench.start()
    assert (await bench.light("one"))["brightness"] == 7
    assert "was damaged or unreadable, and is now state.json.damaged-1: " in await bench.notices()
    await bench.set("one", 20)
    await bench.stop()
    assert (bench.state_dir / "state.json.damaged-1").read_bytes() == damaged
    assert json.loads(file.read_text())["lights"]["one"]["brightness"] == 20


async def test_a_file_from_a_newer_version_is_left_alone(bench):
    bench.state_dir.mkdir()
    (bench.state_dir / "state.json").write_text(newer := '{"format_version": 2, "lights": []}')
    await bench.start(TWO)
    await bench.set("one", 20)
    assert "newer" in await bench.notices()
    await bench.restart("stop")
    assert (bench.state_dir / "state.json").read_text() == newer
    assert bench.chip("a").light[0] == approx(0.2)


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.EROFS])
async def test_a_disk_that_cannot_be_written_is_reported_and_caught_up_with(bench, monkeypatch, error):
    def fail(fd):
        raise OSError(error, os.strerror(error))

    await bench.start(TWO)
    await bench.set("one", 20)
    await anyio.sleep(5)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        await bench.set("one", 30)
        await anyio.sleep(5)
        assert os.strerror(error) in await bench.notices()
        assert json.loads((bench.state_dir / "state.json").read_text())["lights"]["one"]["brightness"] == 20
    await anyio.sleep(10)
    assert await bench.notices() == ""
    await bench.restart("reboot")
    assert bench.chip("a").light[0] == approx(0.3, abs=3e-4)


async def test_a_state_dir_that_cannot_be_made_does_not_stop_the_lights(bench):
    bench.state_dir.touch()
    await bench.start(TWO)
    await bench.set("one", 20)
    await anyio.sleep(1)
    assert "cannot save" in await bench.notices()


async def test_renaming_a_light_loses_nothing(bench):
    await bench.start(TWO)
    await bench.set("one", 20)
    await bench.set("two", 30)
    await bench.restart("stop", TWO.replace("lights.one", "lights.uno"))
    assert bench.chip("a").light[:2] == approx([0.07, 0.3], abs=3e-4)
    await bench.stop()
    await bench.restart("reboot", TWO)
    assert bench.chip("a").light[:2] == approx([0.2, 0.3], abs=3e-4)


async def test_format_1_opens(bench):
    shutil.copytree(Path(__file__).parents[1] / "formats/1", bench.state_dir)
    await bench.start(TWO + sink("x", 0x31))
    assert await bench.notices() == ""
    assert (await bench.call("Hardware.GetCalibration"))["gains"][17]["gain"] == 0.875
    [recorded] = (await bench.call("Hardware.GetReport"))["faults"]
    assert (recorded["first"]["time"][:2], recorded["first"]["operating_hours"]) == ("20", None)
    assert [(each["on"], each["brightness"]) for each in (await bench.call("Lights.List"))["lights"]] == [
        (True, 40),
        (False, 55.5),
    ]
    assert (await bench.history())["a", 2, "short"]["count"] == 3
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(12.5, abs=1e-3)


async def test_a_second_daemon_on_the_socket_refuses_and_disturbs_nothing(bench):
    await bench.start(TWO)
    since, files = bench.now, sorted(bench.folder.rglob("*"))
    with pytest.raises(StartError, match="already running"):
        async with bench.running():
            pass
    assert (bench.writes(since), sorted(bench.folder.rglob("*"))) == ([], files)
    assert await (await bench.connect()).call("io.ledd.Lights.List")


async def test_a_light_that_is_not_restored_takes_a_new_initial_whatever_was_once_stored(bench):
    await bench.start(single(sink))
    await bench.set("x", 10)
    await bench.stop()
    await bench.restart("reboot", single(sink, light_more="restore = false\ninitial = 30"))
    await bench.restart("stop", single(sink, light_more="restore = false\ninitial = 60"))
    assert bench.levels() == approx([0.3, 0.6], abs=3e-4)
