"""When the state file is written."""

import errno
import itertools
from types import SimpleNamespace

import anyio
import pytest
from pytest import approx

from ledd.store.file import StoredFile
from tests.support.boards import single, sink

BOARD = "engine.fault_poll_ms = 60000\n" + single(sink)


@pytest.fixture
def disk(bench, monkeypatch):
    """Notes the time of each save, which fails while `is_full`."""
    disk = SimpleNamespace(saves=[], is_full=False)

    def save(*arguments, save=StoredFile.save):
        disk.saves.append(bench.now)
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
