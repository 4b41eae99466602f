"""What is stored for a chip, when the board file renames or moves it."""

import errno

import anyio
import pytest
from pytest import approx

from ledd.store.file import StoredFile
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, single, sink

A_AND_B = bus() + sink("a") + sink("b", 0x31)


def lit(chips, *names):
    return chips + light("x", *names, more="initial = 100")


async def gains(bench):
    rows = (await bench.call("Hardware.GetCalibration"))["gains"]
    return {each["chip"]: each["gain"] for each in rows if each["channel"] == 1}


async def start_calibrated(bench, chips):
    await bench.start(lit(chips, "a", "b"))
    rows = [{"chip": "a", "channel": 1, "gain": 0.5}, {"chip": "b", "channel": 1, "gain": 0.25}]
    await bench.call("Hardware.SetCalibration", gains=rows)


@pytest.mark.parametrize(
    ("chips", "expected", "lost"),
    [
        (bus(number=2) + sink("q", 0x31) + sink("p"), {"p": 0.5, "q": 0.25}, None),
        (bus() + sink("b"), {"b": 0.5}, "b~"),
        (bus() + sink("z") + sink("a", 0x32) + sink("b", 0x31), {"z": 0.5, "a": 1, "b": 0.25}, None),
        (bus() + sink("a", 0x32) + sink("b", 0x31), {"a": 0.5, "b": 0.25}, None),
    ],
    ids=["new names on a new device", "the name of one that is gone", "its place is taken", "a new address"],
)
async def test_a_calibration_goes_to_the_chip_that_is_most_like_its_own(bench, chips, expected, lost):
    await start_calibrated(bench, A_AND_B)
    await bench.restart("reload", lit(chips, *expected))
    assert await gains(bench) == expected
    assert f"calibration of {lost} is for no chip" in await bench.notices() if lost else await bench.notices() == ""


async def test_calibrations_stay_with_their_buses_when_the_kernel_swaps_their_numbers(bench):
    def chips(main, other):
        return bus(number=main) + bus("other", number=other) + sink("a") + sink("b", on="other")

    await start_calibrated(bench, chips(1, 2))
    await bench.restart("reload", lit(chips(2, 1), "a", "b"))
    assert await gains(bench) == {"a": 0.5, "b": 0.25}


async def test_a_renamed_chip_does_not_get_the_faults_of_an_old_chip_of_that_name(bench):
    await bench.start(lit(A_AND_B, "a", "b"))
    bench.chip("a").inject("short", 3)
    await anyio.sleep(0.2)
    for _ in range(2):
        bench.chip("b").inject("short", 3)
        await anyio.sleep(0.2)
        bench.chip("b").remove("short", 3)
        await anyio.sleep(0.2)
    await bench.restart("reload", lit(bus() + sink("a"), "a"))
    await bench.restart("reload", lit(bus() + sink("b"), "b"))
    assert (await bench.history())["b", 3, "short"]["count"] == 1


async def test_names_that_are_swapped_are_not_swapped_back_by_a_restart_before_the_next_save(bench, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    await bench.start(lit(A_AND_B, "a", "b"))
    bench.chip("a").inject("short", 3)
    await anyio.sleep(0.2)
    await bench.restart("stop")
    monkeypatch.setattr(StoredFile, "save", fail)
    await bench.restart("reload", lit(bus() + sink("b") + sink("a", 0x31), "a", "b"))
    await bench.restart("kill")
    assert set(await bench.history()) == {("b", 3, "short")}


async def test_a_chip_named_controller_takes_its_own_along_and_leaves_the_units_hours(bench):
    await bench.start(lit(bus() + sink("controller"), "controller"))
    bench.engine.operating_hours = 100
    bench.bus().fail_every = 1
    await bench.restart("reload", lit(bus() + sink("z"), "z"))
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] == approx(100, abs=0.01)
    with pytest.raises(VarlinkError, match="ChipOffline"):  # it is known to be lit
        await bench.call("Hardware.Sleep")


async def kill_just_after_a_flag_is_read(bench):
    await bench.start(single(sink, "burst = false", light_more="initial = 100"))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.006)
    bench.chip().remove("open", 3)
    read = anyio.Event()
    bench.bus().before_transfer = lambda: bench.chip().flags_read and read.set()
    await read.wait()
    assert await bench.history() == {}  # the poll has more registers to read
    await bench.kill()


async def test_a_flag_that_was_read_just_before_a_kill_follows_its_chip(bench):
    await kill_just_after_a_flag_is_read(bench)
    await bench.start(lit(bus() + sink("z"), "z"))
    assert set(await bench.history()) == {("z", 3, "open")}


async def test_the_flag_of_a_removed_chip_does_not_go_to_a_later_one_of_its_name(bench):
    await kill_just_after_a_flag_is_read(bench)
    await bench.start(lit(bus() + sink("z", 0x31), "z"))
    await bench.restart("reload", lit(bus() + sink("z", 0x31) + sink("x", 0x32), "z", "x"))
    assert {kind for _, _, kind in await bench.history()} == {"offline"}
