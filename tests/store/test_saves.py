"""When the state file is written."""

import contextlib
import errno
import itertools
import json
from types import SimpleNamespace

import anyio
import pytest
from pytest import approx

from ledd.host.notices import Notices
from ledd.store.file import StoredFile
from ledd.store.folder import StateFolder
from tests.support.boards import single, sink

BOARD = "engine.fault_poll_ms = 60000\n" + single(sink)


@pytest.fixture
def disk(bench, monkeypatch):
    """Notes the time of each save, which takes `takes_s`, and fails while `is_full`."""
    disk = SimpleNamespace(saves=[], is_full=False, takes_s=0)

    def save(*arguments, save=StoredFile.save):
        disk.saves.append(bench.now)
        bench.clock.sleep(disk.takes_s)
        if disk.is_full:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(*arguments)

    monkeypatch.setattr(StoredFile, "save", save)
    return disk


async def test_a_change_is_saved_at_once_after_a_quiet_spell_and_otherwise_after_three_seconds(bench, disk):
    await bench.start(BOARD)
    await anyio.sleep(4.3)
    disk.saves.clear()
    began = bench.now
    for brightness in (10, 20):
        await bench.set("x", brightness)
        await anyio.sleep(0.1)
    await anyio.sleep(4)
    assert disk.saves == approx([began, began + 3], abs=0.1)


async def test_a_full_disk_is_tried_ever_more_slowly(bench, disk):
    disk.is_full = True
    await bench.start(BOARD)
    await bench.set("x", 10)
    await anyio.sleep(20)
    assert [later - earlier for earlier, later in itertools.pairwise(disk.saves)] == approx([6, 12], abs=0.1)


async def test_a_restart_with_no_change_saves_nothing(bench, disk):
    await bench.start(BOARD)
    await bench.set("x", 10)
    await bench.stop()
    disk.saves.clear()
    await bench.start()
    await anyio.sleep(3.1)
    assert disk.saves == []


async def test_a_first_save_that_has_failed_is_tried_again_after_a_reload(bench, disk):
    disk.is_full = True
    await bench.start(BOARD)
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    disk.is_full = False
    await bench.restart("reload")
    await anyio.sleep(0.1)
    assert json.loads((bench.state_dir / "state.json").read_text())["lights"]["x"]["brightness"] == 10


async def test_a_report_does_not_settle_for_a_save_that_began_before_it(bench, disk):
    await bench.start(BOARD)
    await anyio.sleep(3.1)
    disk.takes_s = 0.5
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    await bench.set("x", 20)
    began = bench.now
    await bench.call("Hardware.GetReport")
    assert json.loads((bench.state_dir / "state.json").read_text())["lights"]["x"]["brightness"] == 20
    assert bench.now - began < 1


@pytest.mark.parametrize("trouble", ["full", "slow", "newer", "shared"])
async def test_a_self_test_is_not_said_to_be_stored_on_a_disk_with_trouble(bench, disk, trouble):
    bench.state_dir.mkdir()
    disk.is_full, disk.takes_s = trouble == "full", 10 * (trouble == "slow")
    if trouble == "newer":
        (bench.state_dir / "state.json").write_text('{"format_version": 2}')
    with contextlib.closing(StateFolder(bench.state_dir, bench.clock, Notices())) as other:
        if trouble == "shared":
            await other.look(1)
        await bench.start(BOARD)
        assert not (await bench.call("Hardware.SelfTest"))["stored"]
        assert ("cannot save" in await bench.notices()) == (trouble == "full")


async def test_a_reload_does_not_wait_for_a_save_of_its_own(bench, disk):
    await bench.start(BOARD)
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    await bench.set("x", 20)
    disk.takes_s, began = 1, bench.now
    await bench.restart("reload")
    assert bench.now - began < 0.2


async def test_a_reload_lets_a_save_end_before_the_folder_changes_hands(bench, disk):
    await bench.start(BOARD)
    await anyio.sleep(3.1)
    disk.takes_s = 0.5
    await bench.set("x", 10)
    await anyio.sleep(0.1)
    await bench.restart("reload")
    assert json.loads((bench.state_dir / "state.json").read_text())["lights"]["x"]["brightness"] == 10
