"""Colours on modelled LEDs, from the simulated chips' outputs."""

import itertools

import anyio
import numpy as np
import pytest
from pytest import approx

from ledd.calibration.plan import from_measurements
from ledd.calibration.table import Color
from ledd.client import AsyncClient, VarlinkError
from tests.support.boards import HEAT, bus, light, sink, supply
from tests.support.colorimetry import (
    D65,
    TRIM,
    WARM_WHITE,
    asked,
    die_at,
    distance,
    full_colors,
    is_in_gamut,
    led_table,
    mix,
)

CORNERS = ["#ffffff", "#ff0000", "#00ff00", "#0000ff", "#ffff00", "#00ffff", "#ff00ff", "#ff7a00", "#808080"]


def board(order="rgb", dies=TRIM, chip="", more="", pixels=4):
    keys = f'color_order = "{order}"\nled = "trim"\nled_sensor = "t"\n{more}'
    strip = light("x", f"x:1-{pixels * len(order)}", curve="cie", more=keys)
    return bus() + sink("x", more=chip) + strip + HEAT + led_table(dies)


async def heat(bench, celsius):
    await bench.call("Hardware.ReportSensor", sensor="t", value=celsius)
    await anyio.sleep(2.1)


def shown(bench, celsius, order="rgb", dies=TRIM, pixel=0):
    levels = bench.chip().light[pixel * len(order) :][: len(order)]
    return mix([die_at(dies, primary, celsius) for primary in order], levels)


@pytest.mark.parametrize(
    ("order", "chip"), [("rgb", ""), ("grb", 'dimming = "hybrid"'), ("bwrg", "")], ids=["rgb", "hybrid", "rgbw"]
)
async def test_every_colour_in_the_gamut_is_true_and_white_is_as_bright_at_any_temperature(bench, order, chip):
    dies = TRIM | WARM_WHITE
    await bench.start(board(order, dies, chip))
    errors, whites = [], []
    for celsius in (-40, -7, 25, 61, 85):
        await heat(bench, celsius)
        colors = [it for it in CORNERS + full_colors(20) if is_in_gamut([die_at(dies, p, celsius) for p in "rgb"], it)]
        for color, brightness in itertools.product(colors, (50, 100)):
            await bench.set("x", brightness, color=color)
            place, luminance = shown(bench, celsius, order, dies, pixel=3)
            errors.append(distance(place, asked(color)[0]))
            whites += [luminance / asked(color)[1]] * (brightness == 100)
    assert (len(errors) > 250, max(errors) < 0.003) == (True, True), max(errors)
    assert min(whites) > 0.98 * max(whites)


async def test_white_takes_all_of_the_weakest_die_at_its_worst_temperature(bench):
    await bench.start(board())
    await heat(bench, 85)
    await bench.set("x", 100)
    assert max(bench.chip().light) == approx(1, abs=0.005)


async def test_the_white_die_takes_what_the_colours_share(bench):
    await bench.start(board("rgbw", TRIM | WARM_WHITE))
    await bench.set("x", 100, color="#ffffff")
    *colors, white = bench.chip().light[:4]
    assert (min(colors), white > 0.6) == (0, True)


@pytest.mark.parametrize("color", ["#00ff00", "#00ffff", "#0000ff", "#20ff80"])
async def test_a_colour_outside_the_gamut_keeps_its_hue_and_luminance_at_the_edge(bench, color):
    dies = TRIM | {"green": [[25, 0.33, 0.52, 2100]], "blue": [[25, 0.19, 0.11, 600]]}
    await bench.start(board(dies=dies))
    await bench.set("x", 100)
    _, white = shown(bench, 25, dies=dies)
    await bench.set("x", 100, color=color)
    (place, luminance), (wanted, share) = shown(bench, 25, dies=dies), asked(color)
    assert np.arctan2(*(place - D65)) == approx(np.arctan2(*(wanted - D65)), abs=0.005)
    assert (min(bench.chip().light[:3]), luminance / white) == (0, approx(share, rel=0.01))


async def test_the_mix_follows_the_sensor_smoothly_and_stays_when_it_fails(bench):
    await bench.start(board().replace("600000", "5000"))
    await bench.set("x", 100)
    since = bench.now
    await heat(bench, 85)
    reds = bench.levels(since=since)
    assert (reds == sorted(reds), max(np.diff(reds)) < 0.005, len(reds) > 100) == (True, True, True)
    since = bench.now
    await anyio.sleep(6)
    assert ("unreadable" in await bench.notices(), bench.changes(since)) == (True, [])


async def test_noise_in_the_temperature_writes_nothing(bench):
    await bench.start(board())
    await bench.set("x", 100)
    await heat(bench, 60)
    since = bench.now
    for celsius in (60.2, 59.8, 60.1):
        await heat(bench, celsius)
    assert bench.changes(since) == []


@pytest.mark.parametrize("how", ["set", "pixels", "shares", "hold", "animation"])
async def test_a_colour_from_anywhere_follows_the_temperature_and_a_restart_changes_nothing(bench, how):
    await bench.start(board() + '[animations.a]\nkeyframes = [{ at_ms = 0, stops = [[0, "#ffc080"]] }]\n')
    await bench.set("x", 80, color="#ffc080" if how in ("set", "shares") else "#0000ff")
    if how in ("pixels", "shares"):
        await bench.call(
            "Lights.SetPixels", light="x", **{"colors": ["#ffc080"] * 4} if how == "pixels" else {"values": [50] * 4}
        )
    elif how != "set":
        await bench.hold("x", 80, timeout_ms=60_000, **{"color": "#ffc080"} if how == "hold" else {"animation": "a"})
    await heat(bench, 85)
    assert distance(shown(bench, 85)[0], asked("#ffc080")[0]) < 0.001
    since = bench.now
    await bench.restart("kill")
    await anyio.sleep(3)
    assert bench.changes(since) == []


async def test_a_raw_frame_stays_raw(bench):
    await bench.start(board())
    await bench.set("x", 100)
    await bench.call("Lights.SetFrame", light="x", values=[100, 50, 0] * 4)
    await heat(bench, 85)
    assert bench.chip().light[:3] == approx([1, 0.5, 0], abs=3e-4)


@pytest.mark.parametrize("chip", ["", 'dimming = "hybrid"'])
async def test_a_supply_at_its_limit_keeps_the_colour_and_reaches_every_pixel(bench, chip):
    await bench.start(board(chip=chip, pixels=5) + supply(["x"], 100))
    for color in full_colors(30):
        await bench.set("x", 100, color=color)
        assert 50 * sum(bench.chip().light) <= 100.001
        assert distance(shown(bench, 25, pixel=4)[0], asked(color)[0]) < 0.003


def real_dies(celsius, pixels=4):
    """Each differs from the table as LEDs of several bins do."""
    chance = np.random.default_rng(2)
    shifts = {"r": 0.003, "g": 0.03, "b": 0.006}
    return [
        (die_at(TRIM, it, celsius) + np.append(chance.uniform(-shifts[it], 0, 2), 0)) * [1, 1, chance.uniform(0.7, 1.3)]
        for it in "rgb" * pixels
    ]


async def calibrate(bench, dies, *, unit=0.37, refine=False):
    async with await AsyncClient.connect(bench.socket) as client:
        present = await client.calibration()
        gains = [each["gain"] if refine else 1 for each in present]
        luminances = {("x", at + 1): unit * die[2] * gains[at] for at, die in enumerate(dies)}
        colors = {("x", at + 1): Color(*die[:2]) for at, die in enumerate(dies)}
        plan = from_measurements(luminances, colors, present, refine=refine)
        await client.set_calibration(plan.gains, plan.dies)


@pytest.mark.parametrize("refine", [False, True])
async def test_measured_pixels_match_at_any_temperature_and_after_a_reboot(bench, refine):
    await bench.start(board())
    await heat(bench, 45)
    await calibrate(bench, real_dies(45))
    await calibrate(bench, real_dies(45), refine=refine)
    await bench.restart("reboot")
    for celsius, color in itertools.product((-40, 85), CORNERS):
        await heat(bench, celsius)
        await bench.set("x", 70, color=color)
        dies, levels = real_dies(celsius), bench.chip().light
        places, luminances = zip(*(mix(dies[at : at + 3], levels[at : at + 3]) for at in range(0, 12, 3)), strict=True)
        assert max(distance(place, places[0]) for place in places) < 0.002
        assert min(luminances) > 0.98 * max(luminances)
        if all(is_in_gamut(dies[at : at + 3], color) for at in range(0, 12, 3)):
            assert distance(places[0], asked(color)[0]) < 0.002


async def test_luminances_alone_even_the_light_out_and_keep_its_white(bench):
    await bench.start(board(more="initial = 100"))
    dies = [die_at(TRIM, primary, 25) * [1, 1, 1 if at else 0.7] for at, primary in enumerate("rgb" * 4)]
    async with await AsyncClient.connect(bench.socket) as client:
        luminances = {("x", at + 1): die[2] for at, die in enumerate(dies)}
        await client.set_calibration(from_measurements(luminances, {}, await client.calibration(), refine=False).gains)
    weak, sound = (mix(dies[at : at + 3], bench.chip().light[at : at + 3]) for at in (0, 3))
    assert (max(distance(weak[0], D65), distance(sound[0], D65)) < 0.001, weak[1]) == (True, approx(sound[1], rel=0.01))


async def test_a_measurement_also_evens_out_raw_frames(bench):
    await bench.start(board(more="initial = 100"))
    await calibrate(bench, dies := real_dies(25))
    await bench.call("Lights.SetFrame", light="x", values=[100] * 12, wait=True)
    reds = [die[2] * level for die, level in zip(dies[::3], bench.chip().light[::3], strict=False)]
    assert reds == approx([reds[0]] * 4, rel=1e-3)


async def test_a_die_of_another_primary_is_refused_and_changes_nothing(bench):
    await bench.start(board("grb", more="initial = 100"))
    since = bench.now + 1e-6
    with pytest.raises(VarlinkError, match=r"x:1 measures x = 0\.69.* its green die is near x = 0\.165"):
        await calibrate(bench, real_dies(25))
    assert bench.changes(since) == []


async def test_dies_that_no_longer_fit_the_board_are_left_out_with_a_notice(bench):
    await bench.start(board(more="initial = 100"))
    await calibrate(bench, real_dies(25))
    await bench.restart("stop", board("grb", more="initial = 100"))
    assert "the measured colours of x are not used" in await bench.notices()
    await bench.restart("stop", board(more="initial = 100"))
    assert distance(mix(real_dies(25)[:3], bench.chip().light[:3])[0], D65) < 0.001


async def test_watch_pixels_gives_the_colour_that_was_asked_for_and_a_dead_die_as_dark(bench):
    await bench.start(board())
    await calibrate(bench, real_dies(25))
    await heat(bench, 85)
    replies = await bench.watch("Lights.WatchPixels")
    await bench.set("x", 100, color="#ffc080")
    await anyio.sleep(0.1)
    assert replies[-1][1]["lights"] == [{"name": "x", "colors": ["#ffc080"] * 4}]
    bench.chip().inject("open", 4)
    await anyio.sleep(0.5)
    assert [color == "#ffc080" for color in replies[-1][1]["lights"][0]["colors"]] == [True, False, True, True]


async def test_a_black_pixel_is_dark_and_the_others_keep_their_places(bench):
    await bench.start(board(more="initial = 100"))
    white = bench.chip().light[:3]
    await bench.call("Lights.SetPixels", light="x", colors=["#000000", "#ffffff"] * 2, wait=True)
    assert bench.chip().light[:12] == [0, 0, 0, *white] * 2


async def test_a_pixel_measured_in_any_unit_matches_those_that_were_not_measured(bench):
    await bench.start(board(more="initial = 100"))
    before = bench.chip().light
    dies = [die_at(TRIM, primary, 25) for primary in "rgb"]
    rows = [
        {"chip": "x", "channel": at, "gain": 1, "die": {"x": x, "y": y, "luminance": 0.37 * luminance}}
        for at, (x, y, luminance) in enumerate(dies, 1)
    ]
    await bench.call("Hardware.SetCalibration", gains=rows)
    await anyio.sleep(0.1)
    assert bench.chip().light == approx(before, abs=3e-4)


async def test_a_small_change_of_temperature_is_followed_in_a_short_fade_and_a_wake_needs_none(bench):
    await bench.start(board(more="initial = 100"))
    at_25, since = bench.chip().light, bench.now + 1e-6
    await heat(bench, 28)
    times = [time for _, _, time, _ in bench.changes(since)]
    assert max(times) - min(times) == approx(0.28, abs=0.03)
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.ReportSensor", sensor="t", value=25)
    await bench.call("Hardware.Wake")
    assert bench.chip().light == at_25


@pytest.mark.parametrize("is_measured", [False, True])
async def test_a_gain_of_0_darkens_its_die_and_leaves_the_others_alone(bench, is_measured):
    await bench.start(board(more="initial = 100", pixels=1))
    _, green, blue = bench.chip().light[:3]
    die = {"x": 0.695, "y": 0.304, "luminance": 5} if is_measured else None
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0, "die": die}])
    await anyio.sleep(0.1)
    assert bench.chip().light[:3] == approx([0, green, blue], abs=3e-4)


@pytest.mark.parametrize("others", [{"gain": 0}, {"gain": 1, "die": {"x": 0.695, "y": 0.304, "luminance": 5}}])
async def test_dies_that_are_dark_or_measured_do_not_tint_the_pixel_that_is_neither(bench, others):
    await bench.start(board(more="initial = 100", pixels=3))
    rows = [{"chip": "x", "channel": 1, "gain": 0.5}, *({"chip": "x", "channel": at, **others} for at in (4, 7))]
    await bench.call("Hardware.SetCalibration", gains=rows)
    await anyio.sleep(0.1)
    assert distance(shown(bench, 25)[0], D65) < 0.001


async def test_a_measurement_near_its_die_that_is_no_colour_is_refused(bench):
    await bench.start(board())
    row = {"chip": "x", "channel": 1, "gain": 1, "die": {"x": 0.72, "y": 0.33, "luminance": 5}}
    with pytest.raises(VarlinkError, match=r"x:1 measures x = 0\.72"):
        await bench.call("Hardware.SetCalibration", gains=[row])
