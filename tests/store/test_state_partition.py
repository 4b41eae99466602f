"""A state folder that is missing, slow, read-only, mounted late or another daemon's, and a journal that fails."""

import errno
import json
import os
import shutil
from pathlib import Path

import anyio
import pytest
from pytest import approx

from ledd.store.file import StoredFile
from ledd.varlink.wire import VarlinkError
from tests.support.bench import Bench
from tests.support.boards import bus, light, sink

TWO = bus() + sink() + light("one", "a:1", more="initial = 7") + light("two", "a:2")
GAIN = [{"chip": "a", "channel": 1, "gain": 0.5}]
SHORT = ("a", 2, "short")


def shown(bench):
    return approx(bench.chip("a").light[:2], abs=3e-4)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def short_once(bench):
    bench.chip("a").inject("short", 2)
    await anyio.sleep(0.3)
    bench.chip("a").remove("short", 2)
    await anyio.sleep(0.3)


@pytest.fixture
async def partition(bench):
    """From an earlier boot, and not mounted: 40 % at gain 0.5, 60 %, one short, and 36 s of use."""
    await bench.start(TWO)
    await bench.set("one", 40)
    await bench.set("two", 60)
    await bench.call("Hardware.SetCalibration", gains=GAIN)
    await short_once(bench)
    await anyio.sleep(35.4)
    await bench.stop()
    bench.cut_power()
    return bench.state_dir.rename(bench.folder / "partition")


def mount(bench, partition):
    if os.path.lexists(bench.state_dir):
        bench.state_dir.rename(bench.folder / "underneath")
    partition.rename(bench.state_dir)


@pytest.mark.parametrize("mount_point", ["empty", "impossible"])
@pytest.mark.parametrize("restart", [None, "before", "after"])
async def test_a_partition_that_comes_late_is_taken_and_added_to(bench, partition, mount_point, restart):
    if mount_point == "impossible":
        bench.state_dir.symlink_to("nowhere")
    await bench.start()
    assert (shown(bench), bool(await bench.notices())) == ([0.07, 0], mount_point == "impossible")
    await bench.set("two", 90)
    await short_once(bench)
    if restart == "before":
        await bench.restart("stop")
    await anyio.sleep(35.4)
    mount(bench, partition)
    await anyio.sleep(1.5)
    if restart == "after":
        await bench.restart("kill")
    assert (shown(bench), await bench.notices()) == ([0.2, 0.9], "")
    assert max(bench.levels("a")) <= 0.2
    await anyio.sleep(4)
    await bench.restart("reboot")
    assert (shown(bench), (await bench.history())[SHORT]["count"]) == ([0.2, 0.9], 2)
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(0.02, abs=1e-3)


async def test_a_request_from_before_the_partition_keeps_only_what_it_asked_for(bench, partition):
    await bench.start()
    await bench.set("two", on=False)
    mount(bench, partition)
    await anyio.sleep(1.5)
    assert [(await bench.light("two"))[key] for key in ("on", "brightness")] == [False, 60]


async def test_a_stop_just_after_the_mount_does_not_write_over_it(bench, partition):
    await bench.start()
    await bench.set("two", 90)
    await anyio.sleep(0.1)
    await bench.set("two", 80)
    mount(bench, partition)
    await bench.stop()
    await bench.restart("reboot")
    assert shown(bench) == [0.2, 0.8]


async def test_a_request_from_before_the_partition_outlives_a_restart_around_the_mount(bench, partition):
    await bench.start()
    await bench.set("two", 5)
    await anyio.sleep(1)
    await bench.kill()
    mount(bench, partition)
    await bench.start()
    assert (shown(bench), max(bench.levels("a", 2))) == ([0.2, 0.05], approx(0.05, abs=3e-4))


async def test_gains_from_before_the_partition_are_stored_on_it_beside_its_own(bench, partition):
    await bench.start()
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "a", "channel": 2, "gain": 0.25}])
    await bench.restart("stop")
    mount(bench, partition)
    await anyio.sleep(1.5)
    await bench.restart("reboot")
    assert shown(bench) == [0.2, 0.15]


async def test_a_partition_that_leaves_and_comes_back_is_not_counted_twice(bench, partition):
    mount(bench, partition)
    await bench.start()
    await short_once(bench)
    await anyio.sleep(5)
    bench.state_dir.rename(partition)
    await bench.set("two", 90)
    await anyio.sleep(5)
    mount(bench, partition)
    await anyio.sleep(5)
    await bench.restart("reboot")
    assert (shown(bench), (await bench.history())[SHORT]["count"]) == ([0.2, 0.9], 2)


@pytest.fixture
def slow_disk(bench, monkeypatch):
    def make_slow():
        look, until = StoredFile.look, bench.now + 10
        monkeypatch.setattr(
            StoredFile, "look", lambda *it, **more: (bench.clock.sleep(max(0, until - bench.now)), look(*it, **more))
        )

    return make_slow


async def test_a_slow_disk_does_not_hold_the_lights_up(bench, partition, slow_disk):
    mount(bench, partition)
    slow_disk()
    start = bench.now
    await bench.start()
    assert (bench.now - start < 0.8, shown(bench)) == (True, [0.07, 0])
    assert "does not answer" in await bench.notices()
    with pytest.raises(VarlinkError, match="NotStored"):
        await bench.call("Hardware.SetCalibration", gains=GAIN)
    await anyio.sleep(9)
    assert (shown(bench), await bench.notices()) == ([0.2, 0.6], "")


async def test_a_restart_on_a_slow_disk_changes_no_led_and_no_count(bench, partition, slow_disk):
    mount(bench, partition)
    await bench.start()
    await short_once(bench)
    await anyio.sleep(5)
    since = bench.now
    slow_disk()
    await bench.restart("kill")
    await anyio.sleep(15)
    assert (bench.changes(since), (await bench.history())[SHORT]["count"]) == ([], 2)


async def test_a_disk_that_fails_to_read_for_a_while_loses_nothing(bench, partition, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    mount(bench, partition)
    before = files(bench.state_dir)
    with monkeypatch.context() as patch:
        patch.setattr(StoredFile, "_read", fail)
        await bench.start()
        await bench.set("two", 90)
        await anyio.sleep(4)
        assert (files(bench.state_dir), "Input/output" in await bench.notices()) == (before, True)
    await anyio.sleep(1.5)
    assert shown(bench) == [0.2, 0.9]


@pytest.mark.parametrize("damaged", [False, True])
async def test_a_second_daemon_on_one_state_dir_writes_nothing_there(bench, partition, damaged):
    mount(bench, partition)
    await bench.start()
    async with anyio.create_task_group() as tasks:
        (bench.folder / "second").mkdir()
        second = Bench(bench.folder / "second", tasks)
        second.state_dir.symlink_to(bench.state_dir)
        if damaged:
            (bench.state_dir / "calibration.json").write_text("{")
        before = files(bench.state_dir)
        await second.start(TWO)
        await second.set("two", 5)
        with pytest.raises(VarlinkError, match="another ledd"):
            await second.call("Hardware.SetCalibration", gains=[{"chip": "a", "channel": 2, "gain": 0.1}])
        assert "another ledd" in await second.notices()
        await second.stop()
        assert files(bench.state_dir) == before
        await bench.set("one", 50)
        await anyio.sleep(4)
        await second.start()
        assert second.levels("a", 2)[-1] == approx(0.05, abs=3e-4)
        await second.close()


async def test_a_journal_that_cannot_be_written_is_a_notice_until_it_can(bench):
    (obstacle := bench.folder / "ledd.sock.journal.new").mkdir()
    await bench.start(TWO)
    await bench.set("two", 5)
    assert "a restart may change lights" in await bench.notices()
    obstacle.rmdir()
    await bench.set("two", 6)
    assert await bench.notices() == ""


async def test_a_journal_of_format_1_goes_on_after_the_system_has_been_suspended(bench):
    """It was written 1000 s after the boot, in a 100 s fade from 0 to 100 and with a hold for 20 s."""
    shutil.copytree(Path(__file__).parents[1] / "formats/1", bench.state_dir)
    header, *lines = (bench.state_dir / "ledd.sock.journal").read_text().splitlines(keepends=True)
    this_boot = {"boot_id": Path("/proc/sys/kernel/random/boot_id").read_text().strip()}
    header = json.loads(header) | this_boot | {"state_dir": str(bench.state_dir)}
    (bench.folder / "ledd.sock.journal").write_text(json.dumps(header) + "\n" + "".join(lines))
    await anyio.sleep(1010)
    bench.clock.suspend(5000)
    await bench.start(TWO + light("three", "a:3-4"))
    assert bench.chip("a").light[:4] == approx([0.1, 0.8, 0.5, 0.125], abs=1e-3)
    await anyio.sleep(11)
    assert bench.chip("a").light[:2] == approx([0.21, 0], abs=1e-3)
    assert (await bench.history())[SHORT]["count"] == 3
