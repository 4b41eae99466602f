"""The journal: when it is void, how large it grows, and what a failed write leaves."""

import array
import base64
import contextlib
import json
import os
import stat

import anyio
import pytest
from pytest import approx

from ledd.host import boot_id
from ledd.host.notices import Notices
from ledd.store import journal
from tests.support.boards import HEAT, light, rgb, single, sink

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


async def test_a_journal_is_written_again_after_one_failed_write(bench, monkeypatch):
    await bench.start(BOARD)
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda *_: 0)
        await bench.set("x", 20)
    await bench.hold("x", 80, timeout_ms=60_000)
    await bench.restart("kill")
    assert bench.chip().light[0] == approx(0.8)


async def test_what_replaces_the_content_is_in_the_file_at_once_and_for_its_owner_only(bench, file):
    with contextlib.closing(journal.Journal(file, bench.state_dir, bench.clock, Notices())) as kept:
        kept.put("lights", "old", 1)
        kept.replace({"lights": {"new": 2}})
        assert (kept.read(), stat.S_IMODE(file.stat().st_mode)) == ({"lights": {"new": 2}}, 0o600)


async def test_a_reload_leaves_no_file_open(bench):
    await bench.start(BOARD)
    await anyio.sleep(0.1)
    descriptors = len(os.listdir("/proc/self/fd"))
    await bench.restart("reload")
    await anyio.sleep(0.1)
    assert len(os.listdir("/proc/self/fd")) <= descriptors


def write_format_1(bench, file, *lines):
    header = {"format_version": 1, "boot_id": boot_id.read(), "state_dir": str(bench.state_dir)}
    file.write_text("".join(json.dumps(line) + "\n" for line in (header, *lines)))


@pytest.mark.parametrize("more", ["", 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]] }'])
async def test_a_light_that_has_only_a_cap_in_a_journal_of_format_1_is_at_its_initial_under_it(bench, file, more):
    write_format_1(bench, file, ["caps", "x", [0.4, 0.4, -1, -1, "linear"]])
    more += '\ninitial = 70\nderate = { sensor = "t", points = [[0, 100], [90, 15]] }'
    await bench.start(HEAT + HEAT.replace(".t]", ".l]").replace("temperature", "light") + single(sink, light_more=more))
    assert (bench.chip().light[0], (await bench.light())["brightness"]) == (approx(0.4, abs=3e-4), 70)


async def test_a_colour_fade_and_a_pattern_of_format_1_go_on_after_a_suspend(bench, file):
    red = base64.b64encode(array.array("d", [1, 0, 0])).decode()
    fades = {"fade": [100, 100, -1, -1, "linear"], "color_fade": [0, 1, -5, 5, "linear"], "old_weights": red}
    hold = {"id": 1, "lights": ["b"], "owner": [0, 1, "app"], "priority": 50, "brightness": 100, "color": None}
    write_format_1(
        bench,
        file,
        ["live", "x", {"on": True, "brightness": 100, "color": "#0000ff", "auto": None, "was_set": True} | fades],
        ["holds", "1", hold | {"pattern": "blink", "epoch": 0, "expires": 20}],
    )
    bench.clock.suspend(100.5)
    await bench.start(rgb() + light("b", "x:4"))
    assert bench.chip().light[:4] == approx([0.5, 0, 0.5, 1], abs=0.01)


async def test_a_state_folder_whose_name_is_not_utf_8_has_a_journal_too(bench, tmp_path):
    def opened():
        return journal.Journal(tmp_path / "journal", tmp_path / os.fsdecode(b"\xe4"), bench.clock, Notices())

    with contextlib.closing(opened()) as first:
        first.put("frames", "x", ["\u2028ä", float("inf"), 0.1 + 0.2])
    assert opened().read() == {"frames": {"x": ["\u2028ä", float("inf"), 0.1 + 0.2]}}
