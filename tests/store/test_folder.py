"""The lock on the state folder, and files that arrive in it."""

import contextlib
import errno
import fcntl
import os

import anyio
import pytest
from pytest import approx

from ledd.host.notices import Notices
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
