"""When an ambient light follows its sensor, and when it stays where it is."""

import anyio
import pytest
from pytest import approx

from ledd.lights.ambient import Ambient
from ledd.settings.lights import AmbientSettings
from tests.support.boards import bus, light, sink, supply

AT_ONCE = "brighten_ms = 0, dim_ms = 0"
BIAS = f'{AT_ONCE}, manual = "bias"'
READING_S = 0.26  # a report is passed on within this time


def board(keys=AT_ONCE, more="", timeout_ms=600_000, settle_ms=0):
    """The brightness is a tenth of the lux."""
    ambient = f'ambient = {{ sensor = "l", points = [[0, 0], [1000, 100]], settle_ms = {settle_ms}, {keys} }}\n'
    sensor = f'[sensors.l]\nkind = "light"\ntimeout_ms = {timeout_ms}\n'
    return "engine.fault_poll_ms = 60000\n" + bus() + sink("x") + light("x", "x:1", more=ambient + more) + sensor


def percent(bench):
    return approx(100 * bench.chip().light[0], abs=0.03)


async def after(bench, lux, seconds=READING_S):
    await bench.call("Hardware.ReportSensor", sensor="l", value=lux)
    await anyio.sleep(seconds)
    return percent(bench)


def test_a_change_counts_after_the_settling_time_even_if_that_reading_is_a_moment_early():
    ambient, settled = Ambient(AmbientSettings(sensor="l", points=[(0, 0)], settle_ms=60_000)), []
    for now, lux in [(0, 5), (1, 80), (60.99, 80), (60.9995, 80)]:
        ambient.read(lux, now)
        settled.append(ambient.lux)
    assert settled == [5, 5, 5, 80]


async def test_a_passing_shadow_is_not_followed(bench):
    await bench.start(board(settle_ms=1000))
    assert [await after(bench, lux, 0.6) for lux in (500, 0, 500)] == [50, 50, 50]


@pytest.mark.parametrize(("within", "beyond"), [(454.7, 454), (555.4, 556)])
async def test_the_light_stays_while_it_is_within_the_hysteresis_of_the_reading(bench, within, beyond):
    await bench.start(board())
    assert [await after(bench, lux) for lux in (500, within, beyond)] == [50, 50, beyond / 10]


async def test_a_wake_starts_exactly_on_the_curve(bench):
    await bench.start(board())
    await after(bench, 500)
    await bench.call("Hardware.Sleep")
    await after(bench, 520)
    await bench.call("Hardware.Wake")
    assert percent(bench) == 52


@pytest.mark.parametrize("beyond", [89.9, 110.1])
async def test_the_boot_floor_lasts_within_the_hysteresis_and_then_leaves_nothing_behind(bench, beyond):
    await bench.start(board(more="restore_floor = 30"))
    assert [await after(bench, lux) for lux in (100, 90.05, 109.95, beyond, 0)] == [30, 30, 30, beyond / 10, 0]


async def test_the_boot_floor_holds_over_a_sensor_that_fails(bench):
    await bench.start(board(f"{AT_ONCE}, failed_brightness = 20", "restore_floor = 30", timeout_ms=500))
    assert [await after(bench, 100, 1), await after(bench, 100), await after(bench, 50)] == [30, 30, 5]


@pytest.mark.parametrize("when", ["start", "restart", "restart in sleep"])
async def test_auto_keeps_the_brightness_until_the_sensor_answers(bench, when):
    await bench.start(board(more="initial = 20"))
    if when == "restart in sleep":
        await bench.call("Hardware.Sleep")
    if when != "start":
        await bench.restart("kill")
    await bench.set("x", auto=True, wait=False)
    await bench.call("Hardware.Wake")
    assert (percent(bench), await after(bench, 700)) == (20, 70)


async def test_a_light_that_was_taken_over_ignores_the_sensor_through_a_switch_and_a_reboot(bench):
    await bench.start(board())
    await after(bench, 500)
    await bench.set("x", 20)
    await bench.set("x", on=True)
    assert await after(bench, 900) == 20
    await bench.restart("stop")
    await bench.restart("reboot")
    assert await after(bench, 700) == 20


async def test_auto_just_after_a_restart_goes_to_the_present_reading(bench):
    await bench.start(board(settle_ms=5000))
    await after(bench, 100)
    await bench.set("x", 20)
    await after(bench, 900)
    await bench.restart("kill")
    await bench.set("x", auto=True)
    assert percent(bench) == 90


async def test_a_restart_just_after_auto_does_not_go_back_to_an_older_reading(bench):
    await bench.start(board(settle_ms=1000))
    await after(bench, 100)
    await bench.set("x", 20)
    await after(bench, 900, 1.5)
    await bench.set("x", auto=True)
    await bench.restart("kill")
    assert bench.levels() == approx([0.1, 0.2, 0.9], abs=3e-4)


async def test_a_light_that_is_off_follows_the_sensor_in_the_dark(bench):
    await bench.start(board())
    await bench.set("x", on=False)
    assert await after(bench, 700) == 0
    await bench.set("x", on=True)
    assert percent(bench) == 70


async def test_a_bias_never_lifts_the_light_above_full(bench):
    await bench.start(board(BIAS))
    await after(bench, 100)
    await bench.set("x", 60)
    assert (await after(bench, 900), (await bench.light())["brightness"]) == (100, 100)


async def test_brightnesses_from_before_the_first_reading_shift_the_curve_by_their_difference(bench):
    await bench.start(board(BIAS, "initial = 20"))
    for brightness in (30, 35):
        await bench.set("x", brightness)
    assert await after(bench, 500) == 65


async def test_a_step_from_the_floor_before_the_first_reading_lasts_until_the_lux_changes(bench):
    await bench.start(board(BIAS, "restore_floor = 40"))
    await bench.call("Lights.Step", light="x", by=-5)
    assert [await after(bench, lux) for lux in (100, 100, 700)] == [35, 35, 65]


async def test_dimming_takes_its_whole_time_also_when_it_interrupts_brightening(bench):
    await bench.start(board("brighten_ms = 1000, dim_ms = 10000"))
    await after(bench, 1000, 0.6)
    await bench.call("Hardware.ReportSensor", sensor="l", value=0)
    while (await bench.light())["brightness"]:
        await anyio.sleep(0.001)
    start, first = bench.now, (await bench.light())["actual"]
    await anyio.sleep(0.5)
    assert (await bench.light())["actual"] == approx(first * 0.95, abs=0.01)
    await bench.call("Hardware.Sleep")  # a dark light is not rendered, which makes the wait cheap
    await anyio.sleep_until(start + 9.995)
    assert 0 < (await bench.light())["actual"] < 0.05


async def test_a_level_just_above_a_dimming_light_is_reached_quickly(bench):
    await bench.start(board("brighten_ms = 0, dim_ms = 60000", "initial = 50"))
    await after(bench, 0)
    assert await after(bench, 520) == 52


async def test_the_sensor_dims_a_light_from_where_its_supply_holds_it(bench):
    await bench.start(board("brighten_ms = 0, dim_ms = 1000") + supply(["x"], 15))
    assert await after(bench, 1000, 1) == 30
    await after(bench, 0, 0)
    while (await bench.light())["brightness"]:
        await anyio.sleep(0.002)
    await anyio.sleep(0.5)
    assert bench.chip().light[0] == approx(0.15, abs=0.003)


@pytest.mark.parametrize("mode", ["replace", "at_most"])
async def test_the_sensor_leaves_a_holds_fade_from_the_supplys_limit_alone(bench, mode):
    await bench.start(board() + supply(["x"], 15))
    await after(bench, 1000, 1)
    await bench.hold("x", 0, mode=mode, fade_ms=1000)
    await after(bench, 800, 0.495)
    assert bench.chip().light[0] == approx(0.15, abs=0.004)


async def test_the_sensor_shows_at_once_beneath_a_bound_that_is_fading_in(bench):
    await bench.start(board(more="initial = 90"))
    await bench.hold("x", 50, mode="at_most", fade_ms=10_000)
    assert await after(bench, 100) == 10


async def test_frames_stay_live_when_the_sensor_bends_a_release(bench):
    await bench.start(board())
    await bench.call("Lights.Release", hold=await bench.hold("x", 100), fade_ms=60_000)
    await after(bench, 900)
    await bench.call("Lights.SetFrame", light="x", values=[50], wait=True)
    assert bench.chip().light[0] == approx(0.5, abs=0.005)
