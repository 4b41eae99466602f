"""Ambient light and thermal derating."""

import errno
import itertools
import math
import os

import anyio
import pytest
from pytest import approx

from ledd.ports.linux.sensors import SysfsSensor
from ledd.store.file import StoredFile
from tests.support.boards import single, sink

SENSORS = (
    '[sensors.cabin]\nkind = "light"\npath = "/sys/lux"\n[sensors.board]\nkind = "temperature"\npath = "/sys/temp"\n'
)
AMBIENT = (
    single(sink, light_more='ambient = { sensor = "cabin", points = [[0, 10], [1000, 60], [2000, 100]] }') + SENSORS
)
DERATED = (
    single(sink, light_more='initial = 90\nderate = { sensor = "board", points = [[70, 100], [95, 30]] }') + SENSORS
)


async def sense(bench, sensor, value, seconds):
    await bench.call("Simulator.SetSensor", sensor=sensor, value=value)
    await anyio.sleep(seconds)
    return bench.chip().light[0]


async def test_ambient_light_brightens_quickly_dims_slowly_and_ignores_small_changes(bench, monkeypatch):
    saves = []
    monkeypatch.setattr(StoredFile, "save", lambda *_: saves.append(bench.now))
    await bench.start(AMBIENT)
    assert bench.levels() == [approx(0.25, abs=3e-4)]
    assert await sense(bench, "cabin", 1000, 2.1) == approx(0.6, abs=3e-4)
    since = bench.now
    for lux in (950, 1050, 930):
        await sense(bench, "cabin", lux, 2)
    assert bench.changes(since) == []
    assert await sense(bench, "cabin", 0, 2.5) > 0.45
    assert await sense(bench, "cabin", 0, 3.1) == approx(0.1, abs=3e-4)
    assert saves == []  # which would wear the flash


async def test_a_manual_brightness_takes_over_until_it_is_handed_back(bench):
    await bench.start(AMBIENT)
    await bench.set("x", on=False)
    assert await sense(bench, "cabin", 1000, 2.1) == 0
    await bench.set("x", on=True)
    assert ((await bench.light())["auto"], bench.chip().light[0]) == (True, approx(0.6, abs=3e-4))
    await bench.set("x", 20)
    assert await sense(bench, "cabin", 2000, 5) == approx(0.2)
    await bench.restart("reboot")
    assert ((await bench.light())["auto"], await sense(bench, "cabin", 2000, 5)) == (False, approx(0.2))
    await bench.set("x", auto=True)
    assert bench.chip().light[0] == 1


async def test_a_restart_within_the_hysteresis_changes_no_led(bench):
    await bench.start(AMBIENT)
    await sense(bench, "cabin", 320, 2)
    await bench.restart("kill")
    await anyio.sleep(5)
    assert len(bench.levels()) == 1


async def test_an_unreadable_light_sensor_gives_half_brightness(bench):
    await bench.start(AMBIENT)
    assert await sense(bench, "cabin", None, 4) == approx(0.5, abs=3e-4)


async def test_heat_caps_the_light_smoothly_even_under_a_hold(bench):
    await bench.start(DERATED)
    assert await sense(bench, "board", 82.5, 3) == approx(0.65, abs=3e-4)
    assert max(before - after for before, after in itertools.pairwise(bench.levels())) < 0.005
    assert ((await bench.light())["brightness"], (await bench.light())["actual"]) == (90, approx(65, abs=0.02))
    since = bench.now
    await bench.hold("x", 100, timeout_ms=100)
    await bench.call("Hardware.SelfTest")
    await anyio.sleep(0.2)
    await bench.set("x", 40)
    assert bench.levels(since=since) == [approx(0.4)]


@pytest.mark.parametrize("bad", [None, 150, -273, 25_000])
async def test_one_bad_reading_changes_nothing(bench, bad):
    await bench.start(DERATED)
    await sense(bench, "board", 80, 3.2)
    since = bench.now
    await sense(bench, "board", bad, 0.5)
    await sense(bench, "board", 80, 5)
    assert (bench.changes(since), await bench.notices()) == ([], "")


async def test_a_sensor_that_stays_unreadable_is_reported_and_gives_the_lowest_cap(bench):
    await bench.start(DERATED)
    assert await sense(bench, "board", None, 5) == approx(0.3, abs=3e-4)
    assert "sensor board is unreadable" in await bench.notices()
    assert await sense(bench, "board", 25, 4) == approx(0.9, abs=3e-4)
    assert await bench.notices() == ""


@pytest.mark.parametrize("celsius", [95, None, math.nan])
async def test_the_first_light_is_already_capped(bench, celsius):
    bench.build(DERATED)
    bench.sim.sensor("temperature", "/sys/temp").value = celsius
    await bench.start()
    assert bench.chip().brightest_ever == approx(0.3, abs=3e-4)


@pytest.mark.parametrize(
    ("kind", "path", "files", "expected"),
    [
        ("light", "", {"in_illuminance_input": "12.5", "in_illuminance_raw": "9"}, 12.5),
        ("light", "", {"in_illuminance0_input": "300"}, 300),
        ("light", "", {"in_illuminance_raw": "100", "in_illuminance_offset": "10", "in_illuminance_scale": "0.5"}, 55),
        ("light", "in_illuminance1_raw", {"in_illuminance1_raw": "100", "in_illuminance_scale": "2"}, 200),
        ("temperature", "temp2_input", {"temp2_input": "-12500"}, -12.5),
        ("temperature", "", {"temp": "48000"}, 48),
        ("temperature", "", {"in_temp_raw": "12800", "in_temp_scale": "7.8125"}, 100),
        ("temperature", "", {"in_temp_input": "71500", "in_temp_raw": "9"}, 71.5),
        ("temperature", "in_temp_raw", {"in_temp_raw": "900", "in_temp_offset": "-100", "in_temp_scale": "62.5"}, 50),
        ("temperature", "in_temp1_raw", {"in_temp1_raw": "10", "in_temp1_scale": "500", "in_temp_scale": "9"}, 5),
        (
            "temperature",
            "",
            {"in_temp_object_raw": "15000", "in_temp_offset": "-13657.5", "in_temp_scale": "20"},
            26.85,
        ),
        ("temperature", "../dev*", {"temp1_input": "48000", "temp10_input": "1"}, 48),
    ],
)
def test_sysfs_readings(folder, kind, path, files, expected):
    (folder / "device").mkdir()
    for name, text in files.items():
        (folder / "device" / name).write_text(text + "\n")
    assert SysfsSensor(kind, str(folder / "device" / path)).read() == expected


@pytest.mark.parametrize(("path", "cause"), [("none", "missing"), ("", "has no temp"), ("junk", "no number")])
def test_sysfs_failures_say_why(folder, path, cause):
    (folder / "junk").write_text("n/a")
    with pytest.raises(OSError, match=cause):
        SysfsSensor("temperature", str(folder / path)).read()


async def test_a_sensor_that_is_late_after_a_restart_changes_no_led(bench):
    await bench.start(DERATED)
    await sense(bench, "board", 82.5, 4)
    await sense(bench, "board", None, 0)
    since = bench.now
    await bench.restart("kill")
    await anyio.sleep(1)
    await sense(bench, "board", 82.5, 5)
    assert (bench.changes(since), await bench.notices()) == ([], "")


def test_a_driver_that_says_try_again_is_an_oserror(folder, monkeypatch):
    def busy(*_):
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    (folder / "temp").write_text("25000")
    monkeypatch.setattr(os, "read", busy)
    with pytest.raises(BlockingIOError, match="temp: Resource"):
        SysfsSensor("temperature", str(folder)).read()


async def test_no_error_of_a_read_ends_the_daemon(bench):
    bench.build(DERATED)
    bench.sim.sensor("temperature", "/sys/temp").read = lambda: float(None)
    await bench.start()
    await anyio.sleep(3.1)
    assert "sensor board is unreadable" in await bench.notices()


NIGHT = AMBIENT.replace("ambient =", "initial = 12\nambient =")


@pytest.mark.parametrize("trouble", ["slow", "slower", "busy", "late"])
@pytest.mark.parametrize("stored", [False, True])
async def test_at_a_night_boot_a_sensor_that_has_not_answered_yet_leaves_the_level_alone(bench, trouble, stored):
    bench.build(NIGHT)
    if stored:
        await bench.start()
        await bench.set("x", auto=True)
        await sense(bench, "cabin", 100, 6)
        await bench.stop()
        bench.cut_power()
    sensor = bench.sim.sensor("light", "/sys/lux")
    sensor.value = None if trouble == "late" else 0
    sensor.conversion_s = {"slow": 1, "slower": 2.2}.get(trouble, 0)
    sensor.busy_until = bench.now + 2 * (trouble == "busy")
    await bench.start()
    await anyio.sleep(1.7)
    sensor.value = 0
    await anyio.sleep(10)
    levels = bench.levels()
    assert (levels[0], levels[-1]) == approx((0.15 if stored else 0.12, 0.1), abs=3e-4)
    assert (max(levels), await bench.notices()) == (levels[0], "")


async def test_a_sensor_that_never_answers_has_failed_after_its_time(bench):
    bench.build(NIGHT)
    sensor = bench.sim.sensor("light", "/sys/lux")
    sensor.conversion_s = 1e6
    await bench.start()
    await anyio.sleep(2)
    assert (bench.levels(), await bench.notices()) == ([approx(0.12, abs=3e-4)], "")
    await anyio.sleep(10)
    assert (bench.chip().light[0], sensor.read_count) == (approx(0.5, abs=3e-4), 1)
    assert "does not answer" in await bench.notices()


async def test_a_sensor_that_is_busy_for_a_moment_still_sets_the_first_light(bench):
    bench.build(DERATED)
    bench.sim.sensor("temperature", "/sys/temp").busy_until = 0.035
    await bench.start()
    assert bench.levels() == [approx(0.9, abs=3e-4)]


async def test_until_its_sensor_has_failed_a_light_has_the_lowest_cap_and_not_the_failed_one(bench):
    bench.build(DERATED.replace("30]] }", "30]], failed_percent = 80 }"))
    bench.sim.sensor("temperature", "/sys/temp").value = None
    await bench.start()
    await anyio.sleep(2)
    assert bench.levels() == [approx(0.3, abs=3e-4)]
    await anyio.sleep(3)
    assert bench.chip().light[0] == approx(0.8, abs=3e-4)


async def test_a_cap_goes_when_derating_leaves_the_board_file(bench):
    await bench.start(DERATED)
    assert await sense(bench, "board", 95, 3) == approx(0.3, abs=3e-4)
    await bench.restart("stop", single(sink, light_more="initial = 90"))
    assert bench.chip().light[0] == approx(0.9, abs=3e-4)


async def test_a_light_that_has_cooled_gets_the_very_last_of_its_light_back(bench):
    bench.build(DERATED.replace("initial = 90", "initial = 100"))
    bench.sim.sensor("temperature", "/sys/temp").value = 70.05
    await bench.start()
    assert bench.chip().light[0] < 1
    assert await sense(bench, "board", 60, 3) == 1
