"""Settling, bias, the floor at a boot, and sensors that a client reports."""

import itertools

import anyio
import pytest
from pytest import approx

from ledd.varlink import server_connection
from ledd.varlink.peer import Peer
from ledd.varlink.wire import VarlinkError
from tests.support.boards import single, sink

PATH = 'path = "/sys/lux"'


def board(ambient="", more="", sensor=PATH, points="[[0, 10], [1000, 60], [2000, 100]]"):
    settings = f'ambient = {{ sensor = "cabin", points = {points}{ambient} }}\n{more}'
    return single(sink, light_more=settings) + f'[sensors.cabin]\nkind = "light"\n{sensor}\n'


async def boot(bench, lux, toml=None):
    if toml:
        bench.build(toml)
    else:
        await bench.stop()
        bench.cut_power()
    bench.sim.sensor("light", "/sys/lux").value = lux
    await bench.start()


async def after(bench, lux, seconds=6):
    bench.sim.sensors["/sys/lux"].value = lux
    await anyio.sleep(seconds)
    return approx(100 * bench.chip().light[0], abs=0.03)


@pytest.mark.parametrize(
    ("setting", "glare_s", "peak"),
    [("", 0.9, 10), ("", 1.6, 100), (", settle_ms = 3000", 2.5, 10), (", settle_ms = 0", 1, 100)],
)
async def test_a_change_has_to_last(bench, setting, glare_s, peak):
    await boot(bench, 0, board(setting))
    await after(bench, 2000, glare_s)
    assert (await after(bench, 0, 10), 100 * bench.chip().brightest_ever) == (10, approx(peak, abs=0.03))


async def test_a_headlamp_at_the_end_of_a_real_change_is_not_followed(bench):
    await boot(bench, 0, board())
    await after(bench, 500, 0.8)
    await after(bench, 2000, 0.7)
    assert (await after(bench, 500), 100 * bench.chip().brightest_ever) == (35, approx(35, abs=0.03))


async def test_a_curve_is_followed_down_to_no_light_at_all(bench):
    await boot(bench, 0.9, board(points="[[0, 2], [1, 12]]"))
    assert [await after(bench, lux) for lux in (0.9, 0.5, 0.1, 0)] == [11, 7, 3, 2]


@pytest.mark.parametrize("restart", [False, True])
async def test_the_sensor_neither_cuts_a_fade_in_short_nor_supersedes_it(bench, restart):
    await boot(bench, 500, board())
    await bench.set("x", on=False)
    start = bench.now
    await bench.set("x", on=True, fade_ms=20_000, wait=False)
    if restart:
        await bench.restart("kill")
    assert (await after(bench, 1000, 10)).expected < 32
    await bench.set("x", on=True, fade_ms=20_000)
    assert (bench.now - start, bench.chip().light[0]) == (approx(20, abs=0.01), approx(0.6))
    assert bench.levels(since=start + 0.01) == sorted(bench.levels(since=start + 0.01))


async def test_a_bias_shifts_the_curve_lasts_over_a_reboot_and_ends_with_auto(bench):
    await boot(bench, 0, board(', manual = "bias"'))
    await bench.call("Lights.Step", light="x", by=-4)
    assert [await after(bench, lux) for lux in (0, 1000)] == [6, 56]
    await bench.set("x", 20)
    await boot(bench, 2000)
    assert (bench.levels(), (await bench.light())["auto"]) == ([approx(0.6)], True)
    assert await after(bench, 0) == 1
    await bench.set("x", auto=True)
    assert await after(bench, 0) == 10


async def test_with_a_bias_dark_stays_dark_and_auto_can_still_be_ended(bench):
    await boot(bench, 0, board(', manual = "bias"'))
    await bench.set("x", 0)
    assert await after(bench, 0) == 0
    await bench.set("x", 30, auto=False)
    await bench.set("x", 40)
    assert await after(bench, 2000) == 40


@pytest.mark.parametrize(
    ("scene", "expected"),
    [
        ("x = { auto = true }", (True, 60)),
        ("all = { brightness = 5 }\nx = { auto = true }", (True, 60)),
        ("all = { auto = true }\nx = { brightness = 5 }", (False, 5)),
    ],
)
async def test_a_scene_hands_a_light_back(bench, scene, expected):
    await boot(bench, 1000, board() + f'[groups]\nall = ["x"]\n[scenes.day]\n{scene}\n')
    await bench.set("x", 20)
    await bench.call("Lights.ApplyScene", scene="day", fade_ms=300, wait=True)
    assert ((await bench.light())["auto"], await after(bench, 1000, 0)) == expected


async def test_the_floor_holds_over_a_dark_sensor_until_its_reading_changes(bench):
    await boot(bench, 0, board(more="restore_floor = 30"))
    assert await after(bench, 0, 20) == 30
    await bench.restart("kill")
    assert (await after(bench, 0), len(bench.levels())) == (30, 1)
    assert [await after(bench, lux) for lux in (1000, 0)] == [60, 10]
    await bench.restart("kill")
    assert await after(bench, 0) == 10
    await boot(bench, 0)
    assert await after(bench, 0) == 30


async def test_a_reported_sensor_is_followed_and_fails_when_it_is_silent(bench):
    await bench.start(board(more="initial = 5", sensor="timeout_ms = 8000"))
    await anyio.sleep(7)
    assert (bench.levels(), await bench.notices()) == ([approx(0.05, abs=3e-4)], "")
    await bench.call("Hardware.ReportSensor", sensor="cabin", value=2000)
    await anyio.sleep(7.9)
    assert (bench.chip().light[0], await bench.notices()) == (1, "")
    await anyio.sleep(5)
    assert (bench.chip().light[0], "no client reports" in await bench.notices()) == (approx(0.5, abs=3e-4), True)
    await bench.call("Hardware.ReportSensor", sensor="cabin", value=0)
    await anyio.sleep(5)
    assert (bench.chip().light[0], await bench.notices()) == (approx(0.1, abs=3e-4), "")


async def test_a_report_from_just_before_the_wake_sets_the_first_light(bench):
    await bench.start(board(more="initial = 90", sensor=""))
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.ReportSensor", sensor="cabin", value=0)
    await bench.call("Hardware.Wake")
    assert bench.levels() == approx([0.9, 0, 0.1], abs=3e-4)


@pytest.mark.parametrize(
    ("sensor", "name", "value", "groups", "error"),
    [
        ("", "cabin", 5, [7], "PermissionDenied"),
        ("allowed_groups = [8]", "cabin", 5, [7], "PermissionDenied"),
        ("allowed_groups = [7]", "cabin", -50, [7], "InvalidParameter.*value"),
        ("allowed_groups = [7]", "attic", 5, [7], "NoSuchSensor"),
        (PATH, "cabin", 5, [9], "InvalidParameter.*sensor"),
    ],
)
async def test_a_report_that_is_refused(bench, monkeypatch, sensor, name, value, groups, error):
    await bench.start("control.admin_group = 9\n" + board(sensor=sensor))
    await bench.light()
    monkeypatch.setattr(server_connection, "peer_of", lambda _: Peer(1, 4001, frozenset(groups)))
    with pytest.raises(VarlinkError, match=error):
        await (await bench.connect()).call("io.ledd.Hardware.ReportSensor", sensor=name, value=value)


async def test_a_wake_starts_at_the_new_reading_also_after_a_restart(bench):
    await boot(bench, 2000, board())
    await bench.restart("kill")
    await bench.call("Hardware.Sleep")
    await after(bench, 0, 0)
    await bench.call("Hardware.Wake")
    await anyio.sleep(2)
    assert bench.levels() == approx([1, 0, 0.1], abs=3e-4)


@pytest.mark.parametrize(("lux", "expected"), [(0, 0), (None, 50)])
async def test_auto_goes_straight_to_a_curves_dark_end_or_a_failed_sensors_brightness(bench, lux, expected):
    await boot(bench, lux, board(points="[[0, 0], [1000, 60]]"))
    await bench.set("x", 20)
    await anyio.sleep(4)
    await bench.set("x", auto=True)
    assert await after(bench, lux, 0) == expected


async def test_a_light_that_is_slowly_dimming_still_brightens_quickly(bench):
    await boot(bench, 1000, board(", dim_ms = 20000"))
    await after(bench, 0, 2)
    assert await after(bench, 2000, 2.2) == 100


async def test_a_step_up_from_the_bottom_of_a_lowered_curve_lasts_when_it_gets_lighter(bench):
    await boot(bench, 1000, board(', manual = "bias", dim_ms = 0'))
    await bench.set("x", 20)
    assert await after(bench, 0, 2) == 1
    await bench.call("Lights.Step", light="x", by=5, wait=True)
    assert [await after(bench, lux, 2.5) for lux in (0, 100)] == [6, 11]


async def test_each_step_from_the_boot_floor_shifts_the_curve_by_that_step(bench):
    await boot(bench, 0, board(', manual = "bias"', "restore_floor = 40"))
    for _ in range(2):
        await bench.call("Lights.Step", light="x", by=-5, wait=True)
    assert [await after(bench, lux, 2.5) for lux in (0, 1000)] == [30, 50]


async def test_a_request_before_a_restart_does_not_let_a_headlamp_through(bench):
    await boot(bench, 0, board())
    await bench.set("x", on=True)
    await bench.stop()
    await after(bench, 2000, 0)
    await bench.start()
    await anyio.sleep(0.3)
    await after(bench, 0, 2)
    assert bench.levels() == [approx(0.1, abs=3e-4)]


async def test_the_sensor_bends_a_releases_fade_with_no_jump(bench):
    await boot(bench, 0, board())
    await bench.call("Lights.Release", hold=await bench.hold("x", 100), fade_ms=3000)
    since = bench.now
    assert await after(bench, 1000, 3.1) == 60
    assert max(abs(new - old) for old, new in itertools.pairwise(bench.levels(since=since))) < 0.01
