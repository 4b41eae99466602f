"""The journal: when it is void, how large it grows, and what a failed write leaves."""

import os

import anyio
import pytest
from pytest import approx

from ledd.host import boot_id
from ledd.store import journal
from tests.support.boards import single, sink

BOARD = single(sink)


@pytest.fixture
def file(bench):
    return bench.folder / "ledd.sock.journal"


@pytest.mark.parametrize(("boot", "expected"), [("first", 0.8), ("second", 0.2)])
async def test_a_hold_is_taken_only_from_a_journal_of_this_boot(bench, monkeypatch, boot, expected):
    monkeypatch.setattr(boot_id, "read", lambda: "first")
    await bench.start(BOARD)
    await bench.set("x", 20)
    await bench.hold("x", 80, timeout_ms=60_000)
    await anyio.sleep(4)
    monkeypatch.setattr(boot_id, "read", lambda: boot)
    await bench.restart("kill")
    assert bench.chip().light[0] == approx(expected)


async def test_the_journal_stays_small_and_loses_nothing_by_it(bench, file, monkeypatch):
    monkeypatch.setattr(journal, "COMPACT_AFTER_BYTES", 2000)
    await bench.start(BOARD)
    await bench.hold("x", 80, timeout_ms=60_000)
    sizes, descriptors = [], len(os.listdir("/proc/self/fd"))
    for brightness in range(1, 41):
        await bench.set("x", brightness)
        await anyio.sleep(0.05)
        sizes.append(file.stat().st_size)
    assert 2000 < max(sizes) < 4000
    assert len(os.listdir("/proc/self/fd")) <= descriptors + 1  # a save may be under way
    assert max(sizes[20:]) > 2000  # it is appended to again, not written anew each time
    await bench.restart("kill")
    assert (bench.chip().light[0], (await bench.light())["brightness"]) == (approx(0.8), 40)


@pytest.mark.parametrize("failure", ["error", "short write"])
async def test_a_failed_write_stops_no_request_and_brings_back_no_old_level(bench, file, monkeypatch, failure):
    def write(descriptor, data, write=os.write):
        if ".journal" not in os.readlink(f"/proc/self/fd/{descriptor}"):
            return write(descriptor, data)
        if failure == "error":
            raise OSError(28, "No space left on device")
        return write(descriptor, data[:-5])

    await bench.start(BOARD)
    await bench.set("x", 80)
    await anyio.sleep(4)
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write)
        await bench.set("x", 20)
        await anyio.sleep(4)
        assert (bench.chip().light[0], file.exists()) == (approx(0.2), False)
        assert "No space left" in await bench.notices()
        await bench.restart("kill")
    assert bench.chip().light[0] == approx(0.2)
