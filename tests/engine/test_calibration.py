"""Where the gains come from at a start, and when their file is written."""

import errno
import json

import anyio
import pytest
from pytest import approx

from ledd.store.file import StoredFile
from ledd.varlink.wire import VarlinkError
from tests.support.boards import rgb, single, sink
from tests.support.calls import in_background
from tests.support.colorimetry import TRIM, led_table

BOARD = "engine.fault_poll_ms = 60000\n" + single(sink, light_more="initial = 100")
HALF = [{"chip": "x", "channel": 1, "gain": 0.5}]


@pytest.mark.parametrize("source", ["disk", "journal"])
async def test_the_first_light_already_has_its_gain(bench, monkeypatch, source):
    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    await bench.start(single(sink, light_more="initial = 100"))
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.5}])
    if source == "journal":
        monkeypatch.setattr(StoredFile, "look", fail)
    since = bench.now + 1e-9
    await bench.restart("reboot" if source == "disk" else "kill")
    assert max(bench.levels(since=since) + bench.chip().light[:1]) == approx(0.5, abs=3e-4)


@pytest.fixture
def saves(monkeypatch):
    """The content of each calibration file that is written."""

    def save(file, folder, data, save=StoredFile.save):
        if file.path.name == "calibration.json":
            saves.append(json.loads(data))
        save(file, folder, data)

    saves = []
    monkeypatch.setattr(StoredFile, "save", save)
    return saves


def store_with_no_places(bench, gains):
    bench.state_dir.mkdir()
    (bench.state_dir / "calibration.json").write_bytes(StoredFile.encode({"gains": gains}))


async def test_the_gains_go_with_their_file_at_a_restart(bench):
    await bench.start(BOARD)
    await bench.call("Hardware.SetCalibration", gains=HALF)
    await bench.stop()
    (bench.state_dir / "calibration.json").unlink()
    await bench.start()
    assert bench.chip().light[0] == 1


async def test_the_file_is_written_only_when_it_changes(bench, saves):
    store_with_no_places(bench, {"x:1": 0.5})
    await bench.start(BOARD)
    await anyio.sleep(2.1)
    await bench.call("Hardware.SetCalibration", gains=HALF)
    await bench.call("Hardware.ResetCalibration")
    places = {"x": ["main", "/dev/i2c-1", "0x30"]}
    assert saves == [{"format_version": 1, "gains": {"x:1": 0.5}, "places": places}, {"format_version": 1, "gains": {}}]


async def test_a_reset_is_refused_while_the_file_cannot_be_read(bench):
    bench.state_dir.touch()
    await bench.start(BOARD)
    with pytest.raises(VarlinkError, match="NotStored"):
        await bench.call("Hardware.ResetCalibration")


async def test_a_reload_waits_for_gains_that_are_being_stored_and_shows_them(bench, monkeypatch):
    def save_slowly(*arguments, save=StoredFile.save):
        bench.clock.sleep(4)
        save(*arguments)

    await bench.start(BOARD)
    await anyio.sleep(0.1)
    monkeypatch.setattr(StoredFile, "save", save_slowly)
    async with anyio.create_task_group() as tasks:
        await in_background(bench, tasks, "Hardware.SetCalibration", gains=HALF)
        await bench.restart("reload")
    assert bench.chip().light[0] == approx(0.5, abs=3e-4)


async def test_gains_for_a_chip_with_no_known_place_are_a_notice_until_a_reset(bench):
    store_with_no_places(bench, {"gone:1": 0.5})
    await bench.start(BOARD)
    assert "the calibration of gone is for no chip" in await bench.notices()
    await bench.call("Hardware.ResetCalibration")
    assert await bench.notices() == ""


async def test_dies_that_do_not_fit_are_a_notice_until_a_reset(bench):
    board = rgb('led = "trim"') + led_table(TRIM)
    await bench.start(board)
    await bench.call("Hardware.SetCalibration", gains=[HALF[0] | {"die": {"x": 0.68, "y": 0.31, "luminance": 5}}])
    assert await bench.notices() == ""
    await bench.restart("reload", board.replace('"rgb"', '"grb"'))
    assert "the measured colours of x are not used" in await bench.notices()
    await bench.call("Hardware.ResetCalibration")
    assert await bench.notices() == ""
