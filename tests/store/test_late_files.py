"""Stored files that appear, leave or change while the daemon runs or between two daemons."""

import errno
import json

import anyio
import pytest
from pytest import approx

from ledd.host import boot_id
from ledd.store.file import StoredFile
from tests.support.boards import single, sink

BOARD = "engine.fault_poll_ms = 60000\n" + single(sink, light_more="initial = 100")
SHORT = {"chip": "x", "channel": 2, "kind": "short", "active": False, "count": 3, "first_seen": 1e9, "last_seen": 2e9}


def mount(bench, **files):
    if bench.state_dir.exists():
        bench.state_dir.rename(bench.folder / "underneath")
    bench.state_dir.mkdir()
    for name, content in files.items():
        (bench.state_dir / f"{name}.json").write_bytes(StoredFile.encode(content))


def state(**sections):
    return {"lights": {}, "faults": {}, "hours": {}} | sections


def stored(bench, name="state"):
    return json.loads((bench.state_dir / f"{name}.json").read_text())


async def set_gain(bench, gain):
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": gain}])


async def test_gains_that_come_late_show_even_with_no_state_file(bench):
    await bench.start(BOARD)
    mount(bench, calibration={"gains": {"x:1": 0.5}, "places": {"x": ["main", "/dev/i2c-1", "0x30"]}})
    await anyio.sleep(1.1)
    assert bench.chip().light[0] == approx(0.5, abs=3e-4)


async def test_gains_are_stored_once_on_an_empty_partition_that_comes_late(bench):
    await bench.start(BOARD)
    await set_gain(bench, 0.5)
    mount(bench)
    await anyio.sleep(1.1)
    assert stored(bench, "calibration")["gains"] == {"x:1": 0.5}
    await set_gain(bench, 0.25)
    await anyio.sleep(1.1)
    assert stored(bench, "calibration")["gains"] == {"x:1": 0.25}


async def test_a_watcher_hears_of_the_faults_that_a_late_partition_brings(bench):
    await bench.start(BOARD)
    replies = await bench.watch("Hardware.Watch")
    mount(bench, state=state(faults={"x:2:short": SHORT}))
    await anyio.sleep(1.1)
    assert [fault["count"] for _, reply in replies for fault in reply["faults"]] == [3]


async def test_the_merged_state_is_saved_at_once_even_if_the_mount_point_could_not_be_written(bench, monkeypatch):
    def fail(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch:
        patch.setattr(StoredFile, "save", fail)
        await bench.start(BOARD)
        await bench.set("x", 20)
        await anyio.sleep(0.1)
    mount(bench, state=state())
    await anyio.sleep(1.1)
    assert stored(bench)["lights"]["x"]["brightness"] == 20


async def test_what_was_saved_on_the_mount_point_is_saved_on_the_partition_too(bench):
    await bench.start(BOARD)
    await bench.set("x", 20)
    await anyio.sleep(3.5)
    mount(bench, state=state())
    await anyio.sleep(1.1)
    assert stored(bench)["lights"]["x"]["brightness"] == 20


async def test_a_level_is_saved_when_an_empty_folder_appears_at_last(bench):
    bench.state_dir.touch()
    await bench.start(BOARD)
    await bench.set("x", 20)
    await anyio.sleep(7)
    assert (await bench.notices()).count("cannot save") == 1
    mount(bench)
    await anyio.sleep(3.1)
    assert stored(bench)["lights"]["x"]["brightness"] == 20


async def test_a_level_is_saved_in_time_once_a_newer_ledds_file_is_removed(bench):
    mount(bench, state={"format_version": 2})
    await bench.start(BOARD)
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    (bench.state_dir / "state.json").unlink()
    await bench.set("x", 20)
    await anyio.sleep(3.1)
    assert stored(bench)["lights"]["x"]["brightness"] == 20


@pytest.mark.parametrize(("hours", "expected"), [({}, 0.5), ({"controller": 100}, 100.5)])
async def test_a_fault_from_before_the_first_checkpoint_is_added_to_the_stored_ones(bench, hours, expected):
    moment = {"time": 1.0, "operating_hours": 0.5, "output_percent": None, "sensors": {}}
    since_the_boot = SHORT | {"count": 1, "first_seen": 1.0, "last_seen": 1.0, "first": moment, "last": moment}
    header = {"format_version": 2, "boot_id": boot_id.read(), "state_dir": str(bench.state_dir)}
    lines = (header, ["faults", "x:2:short", since_the_boot])
    (bench.folder / "ledd.sock.journal").write_text("".join(json.dumps(line) + "\n" for line in lines))
    mount(bench, state=state(faults={"x:2:short": SHORT, "x:3:short": SHORT | {"channel": 3}}, hours=hours))
    await bench.start(BOARD)
    await bench.stop()
    both, old = stored(bench)["faults"].values()
    assert (both["count"], both["first_seen"], both["last_seen"], old["count"]) == (4, 1e9, 2e9, 3)
    assert both["last"]["operating_hours"] == expected


async def test_a_file_that_replaces_the_running_one_gets_only_the_hours_since_the_start(bench):
    mount(bench, state=state(hours={"controller": 100}))
    await bench.start(single(sink, light_more="initial = 100"))
    bench.engine.operating_hours = 110
    bench.chip().inject("short", 2)
    await anyio.sleep(0.2)
    mount(bench, state=state(hours={"controller": 500}))
    await anyio.sleep(1.1)
    report = await bench.call("Hardware.GetReport")
    assert [report["operating_hours"], report["faults"][0]["first"]["operating_hours"]] == approx([510, 510], abs=0.01)


async def test_a_folder_that_goes_is_a_notice(bench):
    await bench.start(BOARD)
    bench.state_dir.rename(bench.folder / "gone")
    bench.state_dir.touch()
    await anyio.sleep(1.1)
    assert "cannot save to" in await bench.notices()


async def test_a_hold_outlives_a_restart_at_which_the_first_state_file_appears(bench):
    bench.state_dir.touch()
    await bench.start(BOARD)
    await bench.hold("x", 30, timeout_ms=60_000)
    await bench.kill()
    mount(bench, state=state())
    await bench.start()
    assert bench.chip().light[0] == approx(0.3, abs=3e-4)


@pytest.mark.parametrize("moment", ["before", "after"])
async def test_a_kill_in_the_middle_of_a_save_loses_no_hold_and_counts_no_hour_twice(bench, monkeypatch, moment):
    def save_slowly(*arguments, save=StoredFile.save):
        if moment == "after":
            save(*arguments)
        bench.clock.sleep(10)

    mount(bench, state=state(hours={"controller": 100}))
    await bench.start(BOARD)
    await bench.hold("x", 30, timeout_ms=60_000)
    bench.engine.operating_hours = 150
    await bench.call("Hardware.GetReport")
    monkeypatch.setattr(StoredFile, "save", save_slowly)
    bench.engine.operating_hours = 200
    await bench.set("x", 20, wait=False)
    await anyio.sleep(3.1)
    await bench.restart("kill")
    assert bench.chip().light[0] == approx(0.3, abs=3e-4)
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(200, abs=0.01)
