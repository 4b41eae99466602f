"""A unit's record."""

import hashlib
import json
import shutil
from pathlib import Path

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, single, sink

BOARD = single(sink) + HEAT


async def report(bench):
    return await bench.call("Hardware.GetReport")


async def short_for_a_while(bench, brightness, celsius):
    await bench.set("x", brightness)
    await bench.call("Hardware.ReportSensor", sensor="t", value=celsius)
    bench.chip().inject("short", 7)
    await anyio.sleep(0.3)
    bench.chip().remove("short", 7)
    await anyio.sleep(0.3)


def facts(moment):
    return moment["operating_hours"], moment["output_percent"], moment["sensors"]


async def test_a_fault_has_its_first_and_last_circumstances_also_after_a_power_cut(bench):
    await bench.start(BOARD)
    for hour, (brightness, celsius) in enumerate([(35, 71.5), (50, 20), (80, 64)]):
        await anyio.sleep(3 if hour else 0)
        bench.engine.operating_hours = hour
        await short_for_a_while(bench, brightness, celsius)
    await anyio.sleep(3.1)
    await bench.restart("reboot")
    [fault] = (await report(bench))["faults"]
    assert [fault[key] for key in ("chip", "channel", "kind", "active", "count")] == ["x", 7, "short", False, 3]
    assert facts(fault["first"]) == (approx(0, abs=1e-3), approx(35, abs=0.03), {"t": 71.5})
    assert facts(fault["last"]) == (approx(2, abs=1e-3), approx(80, abs=0.03), {"t": 64})


async def test_a_fault_that_is_read_after_its_led_has_gone_dark_has_the_output_that_showed_it(bench):
    await bench.start("engine.fault_poll_ms = 1000\n" + BOARD)
    bench.chip().inject("open", 7)
    await bench.hold("x", 60, timeout_ms=100)
    await anyio.sleep(1.5)
    assert (await report(bench))["faults"][0]["first"]["output_percent"] == approx(60, abs=0.03)


async def test_a_self_test_is_on_the_disk_when_it_replies(bench):
    await bench.start('unit.serial = "A-1"\n' + BOARD)
    await bench.set("x", 5)  # so that the next save would be three seconds off
    bench.chip().inject("open", 2)
    assert (await report(bench))["self_test"] is None
    result = await bench.call("Hardware.SelfTest")
    await bench.restart("reboot")
    assert (await report(bench))["self_test"] == {key: result[key] for key in ("passed", "time", "results")}
    assert [result[key] for key in ("serial", "passed", "stored")] == ["A-1", False, True]


async def test_a_self_test_says_when_it_is_not_stored(bench):
    bench.state_dir.touch()
    await bench.start(BOARD)
    assert [(await bench.call("Hardware.SelfTest"))[key] for key in ("passed", "stored")] == [True, False]


async def test_the_hours_of_an_admins_report_survive_a_power_cut(bench):
    await bench.start(BOARD)
    await anyio.sleep(30)
    hours = (await report(bench))["operating_hours"]
    await bench.restart("reboot")
    assert (await report(bench))["operating_hours"] == approx(hours, abs=1e-4)


async def test_a_fault_before_the_partition_came_gets_the_units_hours_and_keeps_its_first_time(bench):
    await bench.start(BOARD)
    bench.engine.operating_hours = 100
    await short_for_a_while(bench, 35, 70)
    await bench.stop()
    bench.state_dir.rename(bench.folder / "partition")
    bench.cut_power()
    await bench.start()
    await short_for_a_while(bench, 80, 20)
    bench.state_dir.rename(bench.folder / "mount point")
    (bench.folder / "partition").rename(bench.state_dir)
    await anyio.sleep(2)
    [fault] = (await report(bench))["faults"]
    assert (fault["count"], fault["first"]["sensors"]) == (2, {"t": 70})
    assert facts(fault["last"]) == (approx(100, abs=0.01), approx(80, abs=0.03), {"t": 20})


@pytest.mark.parametrize("content", [b"A-0042\0", b"A-0042\r\n", b"\xef\xbb\xbf A-0042 ", b"A-0042" + b"\xff" * 999])
async def test_a_serial_number_that_is_written_after_the_start(bench, content):
    await bench.start('unit.serial_file = "serial"\n' + BOARD)
    assert ((await report(bench))["serial"], "cannot read the serial number" in await bench.notices()) == (None, True)
    (bench.folder / "serial").write_bytes(content)
    assert ((await report(bench))["serial"], await bench.notices()) == ("A-0042", "")


@pytest.mark.parametrize("content", [b"\xff" * 8, b"A-\x01", b"A-\xc3("], ids=["blank", "control", "not UTF-8"])
async def test_a_serial_file_with_no_text_is_a_notice(bench, content):
    (bench.folder / "serial").write_bytes(content)
    await bench.start('unit.serial_file = "serial"\n' + BOARD)
    assert (await report(bench))["serial"] is None
    assert (await bench.notices()).endswith("serial: it holds no text")


async def test_a_serial_file_that_is_missing_or_hangs_is_a_notice_that_says_so(bench, monkeypatch):
    await bench.start('unit.serial_file = "serial"\n' + BOARD)
    await report(bench)
    assert (await bench.notices()).endswith("serial: No such file or directory")
    monkeypatch.setattr("ledd.engine.record._serial_in", lambda path: bench.clock.sleep(10))
    await report(bench)
    assert (await bench.notices()).endswith("serial: it does not answer")


async def test_the_hashes(bench):
    async def calibrated(*gains):
        for channel, gain in gains:
            await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": channel, "gain": gain}])
        return (await report(bench))["calibration_sha256"]

    await bench.start(BOARD)
    first = await report(bench)
    assert first["board_file_sha256"] == hashlib.sha256((bench.folder / "ledd.toml").read_bytes()).hexdigest()
    one = await calibrated((1, 0.5), (2, 0.25))
    await bench.call("Hardware.ResetCalibration")
    await bench.restart("reboot")
    assert await calibrated() == first["calibration_sha256"] != one
    assert await calibrated((3, 1), (2, 0.25), (1, 0.5)) == one
    assert (first["calibrated"], (await report(bench))["calibrated"]) == (False, True)


async def test_the_last_release_can_read_the_levels_and_gains_that_are_stored_now(bench):
    """It takes format 1 only, passes over keys that it does not know, and needs those that it wrote."""
    released = Path(__file__).parents[1] / "formats/1"
    shutil.copytree(released, bench.state_dir)
    await bench.start(BOARD)
    await short_for_a_while(bench, 35, 70)
    await bench.call("Hardware.SelfTest")
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.5}])
    await bench.stop()
    old, new = (json.loads((folder / "state.json").read_text()) for folder in (released, bench.state_dir))
    assert (new["format_version"], new["lights"]["x"]["brightness"]) == (1, 35)
    assert new["faults"]["x:7:short"].keys() >= old["faults"]["a:2:short"].keys()
    calibration = json.loads((bench.state_dir / "calibration.json").read_text())
    assert (calibration["format_version"], calibration["gains"]) == (1, {"x:1": 0.5, "x:2": 0.875})
