"""The lock on the state folder, and files that arrive in it."""

import contextlib
import errno
import fcntl
import os
from pathlib import Path

import anyio
import pytest
from pytest import approx

from ledd.host.notices import Notices
from ledd.store.file import StoredFile
from ledd.store.folder import StateFolder
from tests.support.boards import single, sink

BOARD = single(sink)


@contextlib.contextmanager
def locked(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)


async def test_the_folder_is_locked_for_as_long_as_the_daemon_runs(bench):
    await bench.start(BOARD)
    with pytest.raises(BlockingIOError), locked(bench.state_dir):
        pass
    await bench.stop()
    with locked(bench.state_dir):
        pass


async def test_a_folder_that_another_has_locked_is_read_but_not_written(bench):
    await bench.start(BOARD)
    await bench.set("x", 20)
    await bench.stop()
    with locked(bench.state_dir):
        await bench.restart("reboot")
        assert (bench.chip().light[0], "another ledd" in await bench.notices()) == (approx(0.2), True)
        await bench.set("x", 80)
        await anyio.sleep(4)
        await bench.stop()
    await bench.restart("reboot")
    assert bench.chip().light[0] == approx(0.2)


async def test_a_file_system_without_locks_is_written_all_the_same(bench, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    bench.build(BOARD)
    monkeypatch.setattr("ledd.store.folder.fcntl", type("fcntl", (), vars(fcntl) | {"flock": refuse}))
    await bench.start()
    await bench.set("x", 20)
    await bench.stop()
    await bench.restart("reboot")
    assert (bench.chip().light[0], await bench.notices()) == (approx(0.2), "")


async def test_a_file_is_not_saved_over_before_its_content_has_been_taken(bench):
    folder = StateFolder(bench.folder, bench.clock, Notices())
    file = folder.calibration
    file.path.write_bytes(stored := file.encode({"gains": {"x:1": 0.5}}))
    with contextlib.closing(folder):
        await folder.look(1)
        with pytest.raises(OSError, match="still being read"):
            await folder.save(file, b"ours")
    assert file.path.read_bytes() == stored


@pytest.fixture
def state(bench):
    with contextlib.closing(StateFolder(bench.state_dir, bench.clock, Notices())) as state:
        yield state


@pytest.fixture
def slow_looks(bench, monkeypatch):
    """From the call on, a look takes that long. Returns the times at which each began."""

    def slow_down(seconds):
        def look(file, *arguments, look=StoredFile.look, **more):
            if file.path.name == "state.json":
                began.append(bench.now)
                bench.clock.sleep(seconds)
            look(file, *arguments, **more)

        began = []
        monkeypatch.setattr(StoredFile, "look", look)
        return began

    return slow_down


async def test_a_disk_that_hangs_gets_one_job_and_no_more(bench, state, slow_looks):
    await state.look(1)
    began = slow_looks(10)
    for _ in range(3):
        await state.look(1)
    with pytest.raises(OSError, match="still being read"):
        await state.save(state.calibration, b"ours")
    await state.keep("cache", b"ours")
    assert (len(began), bench.now, os.listdir(bench.state_dir)) == (1, approx(10), ["cache"])


async def test_a_save_waits_for_a_look_that_is_under_way(bench, state, slow_looks):
    slow_looks(2)
    await state.look(1)
    await state.save(state.calibration, b"ours")
    assert (bench.now, state.calibration.path.read_bytes()) == (approx(2), b"ours")


async def test_a_file_that_cannot_be_read_is_not_saved_over(state, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(StoredFile, "look", fail)
    await state.look(1)
    with pytest.raises(OSError, match="Input/output"):
        await state.save(state.calibration, b"ours")


async def test_a_shared_folder_is_read_once_and_gets_no_cache(bench, state):
    bench.state_dir.mkdir()
    with locked(bench.state_dir):
        await state.look(1)
        state.calibration.path.write_bytes(StoredFile.encode({"gains": {}}))
        await state.look(1)
        await state.keep("cache", b"ours")
    assert (state.calibration.take(), os.listdir(bench.state_dir)) == (None, ["calibration.json"])


async def test_the_lock_is_not_let_go_for_a_moment_at_a_look(bench, state, monkeypatch):
    def close_and_try(descriptor, close=os.close):
        close(descriptor)
        monkeypatch.undo()
        with contextlib.suppress(BlockingIOError), locked(bench.state_dir):
            gaps.append(bench.now)

    gaps = []
    await state.look(1)
    monkeypatch.setattr(os, "close", close_and_try)
    await state.look(1)
    monkeypatch.undo()
    assert gaps == []


async def test_a_folder_that_is_mounted_over_is_let_go(bench, state):
    await state.look(1)
    old = bench.state_dir.rename(bench.folder / "underneath")
    await state.look(1)
    with locked(old), pytest.raises(BlockingIOError), locked(bench.state_dir):
        pass


async def test_a_closed_folder_is_not_written(bench, state):
    await state.look(1)
    state.close()
    await state.keep("cache", b"ours")
    assert os.listdir(bench.state_dir) == []


@pytest.mark.parametrize("has_rival", [False, True])
async def test_the_folder_is_made_with_its_parents_even_if_another_makes_it_too(bench, monkeypatch, has_rival):
    def mkdir(path, *arguments, mkdir=Path.mkdir, **more):
        os.makedirs(path)
        mkdir(path, *arguments, **more)

    if has_rival:
        monkeypatch.setattr(Path, "mkdir", mkdir)
    with contextlib.closing(StateFolder(bench.state_dir / "deep/down", bench.clock, notices := Notices())) as state:
        await state.look(1)
    assert (state.path.is_dir(), notices.texts) == (True, [])
