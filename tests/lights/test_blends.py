"""The way from what shows to what the holds and the setting make, when requests and other holds cut in."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, bus, light, sink

RED, GREEN, BLUE = "#ff0000", "#00ff00", "#0000ff"
CAPPED = 'derate = { sensor = "t", points = [[0, 40]] }'
SLOW = 60_000


async def start(bench, brightness, color=RED, more="", curve="linear"):
    """One pixel."""
    keys = f'color_order = "rgb"\ninitial = {brightness}\ninitial_color = "{color}"\n{more}'
    await bench.start(bus() + sink("x") + light("x", "x:1-3", curve=curve, more=keys) + HEAT)


async def percents(bench, after_s=0.0):
    await anyio.sleep(after_s)
    return approx([100 * level for level in bench.chip().light[:3]], abs=1.6)


async def fade(bench, *brightness, fade_ms=1000, **more):
    await bench.set("x", *brightness, fade_ms=fade_ms, wait=False, **more)


async def release(bench, fade_ms, **hold):
    await bench.call("Lights.Release", hold=await bench.hold("x", 100, **hold), fade_ms=fade_ms)


async def frame(bench, *values):
    await bench.call("Lights.SetFrame", light="x", values=values, wait=True)


async def test_a_hold_that_is_hidden_leaves_the_fade_above_it_alone(bench):
    await start(bench, 0)
    await bench.hold("x", 100, color=RED, fade_ms=1000)
    await bench.hold("x", 5, priority=1)
    assert await percents(bench, 0.19) == [20, 0, 0]


@pytest.mark.parametrize("beneath", ["a hold", "a release"])
async def test_a_bound_fades_in_from_what_is_beneath_it(bench, beneath):
    await start(bench, 10)
    await (bench.hold("x", 100) if beneath == "a hold" else release(bench, SLOW))
    await bench.hold("x", 0, priority=60, mode="at_most", fade_ms=1000)
    assert await percents(bench, 0.2) == [80, 0, 0]


@pytest.mark.parametrize(("first", "second", "setting"), [("at_most", "at_least", 100), ("at_least", "at_most", 0)])
async def test_a_bound_fades_in_from_an_opposite_bound_that_is_on_its_way(bench, first, second, setting):
    await start(bench, setting)
    await bench.hold("x", 100 - setting, mode=first, fade_ms=500)
    await anyio.sleep(0.245)
    await bench.hold("x", setting, priority=60, mode=second, fade_ms=SLOW)
    assert await percents(bench, 0.02) == [50, 0, 0]


async def test_a_bound_that_is_released_on_its_way_in_no_longer_holds_a_request_back(bench):
    await start(bench, 60)
    hold = await bench.hold("x", 10, mode="at_most", fade_ms=SLOW)
    await bench.call("Lights.Release", hold=hold, fade_ms=SLOW)
    await bench.set("x", 100)
    assert await percents(bench) == [100, 0, 0]


@pytest.mark.parametrize(("mode", "setting", "asked"), [("at_most", 80, 20), ("at_least", 20, 80)])
async def test_a_request_shows_at_once_beside_a_bound_that_fades_in_on_its_own_time(bench, mode, setting, asked):
    await start(bench, setting)
    await bench.hold("x", 50, mode=mode, fade_ms=1000)
    await bench.set("x", asked)
    assert await percents(bench) == [asked, 0, 0]
    await bench.set("x", setting)
    assert await percents(bench, 0.2) == [setting + (50 - setting) / 5, 0, 0]


async def test_a_request_keeps_the_frame_while_a_uniform_bound_has_hardly_begun_to_fade_in(bench):
    await start(bench, 100)
    await frame(bench, 0, 100, 0)
    await bench.hold("x", 50, mode="at_most", uniform=True, fade_ms=SLOW)
    await bench.set("x", 20)
    assert await percents(bench) == [0, 20, 0]


async def test_a_request_beneath_a_hold_leaves_the_holds_fade_alone(bench):
    await start(bench, 0)
    await bench.hold("x", 100, fade_ms=1000)
    await bench.set("x", 70)
    assert await percents(bench, 0.2) == [20, 0, 0]


@pytest.mark.parametrize(("is_hidden", "expected"), [(False, 70), (True, 91)])
async def test_a_hold_skips_its_slow_start_only_if_the_light_is_seen_to_move(bench, is_hidden, expected):
    await start(bench, 100)
    await fade(bench, 0, fade_ms=SLOW)
    if is_hidden:
        await bench.hold("x", 100)
    await bench.hold("x", 0, fade_ms=1000, easing="ease_in")
    assert await percents(bench, 0.3) == [expected, 0, 0]


async def test_a_fade_starts_from_a_bound_that_has_faded_in(bench):
    await start(bench, 100)
    await bench.hold("x", 40, mode="at_most", fade_ms=10)
    await anyio.sleep(0.02)
    await fade(bench, 0)
    assert await percents(bench, 0.25) == [30, 0, 0]


async def test_a_request_repeated_under_a_bound_ends_on_time(bench):
    await start(bench, 0)
    began = bench.now
    await fade(bench, 100, fade_ms=300)
    await bench.hold("x", 10, mode="at_least")
    await bench.set("x", 100, fade_ms=2000)
    assert (bench.now - began, await percents(bench)) == (approx(0.3, abs=0.01), [100, 0, 0])


async def test_frames_stay_live_through_a_fade_under_a_bound(bench):
    await start(bench, 100)
    await bench.hold("x", 80, mode="at_most")
    await fade(bench, 0, fade_ms=SLOW)
    await frame(bench, 0, 100, 0)
    assert await percents(bench) == [0, 80, 0]


async def test_frames_stay_live_while_a_uniform_hold_fades_in(bench):
    await start(bench, 100)
    await bench.hold("x", 100, uniform=True, fade_ms=1000)
    await frame(bench, 0, 100, 0)
    assert await percents(bench, 0.2) == [20, 80, 0]


async def test_a_new_colour_and_brightness_under_a_bound_are_one_crossfade(bench):
    await start(bench, 100)
    await bench.hold("x", 80, mode="at_most")
    await fade(bench, 20, color=BLUE, fade_ms=800)
    assert await percents(bench, 0.4) == [40, 0, 10]


async def test_a_colour_keeps_its_own_pace_while_a_plain_hold_fades_in(bench):
    await start(bench, 100)
    await bench.hold("x", 100, fade_ms=1000)
    await fade(bench, color=BLUE, fade_ms=800)
    assert await percents(bench, 0.4) == [50, 0, 50]


@pytest.mark.parametrize("brightness", [None, 90])
@pytest.mark.parametrize("fade_ms", [0, 200])
async def test_a_colour_has_arrived_when_its_wait_ends_under_a_plain_hold_that_fades_in(bench, brightness, fade_ms):
    await start(bench, 100)
    await release(bench, SLOW, color=BLUE)
    await bench.hold("x", 50, fade_ms=SLOW)
    await bench.set("x", brightness, color=GREEN, fade_ms=fade_ms)
    assert await percents(bench) == [0, 100, 0]


async def test_a_release_from_a_colour_crossfades_to_the_newest_frame(bench):
    await start(bench, 100)
    await release(bench, 1000, color=BLUE)
    await frame(bench, 0, 100, 0)
    assert await percents(bench, 0.2) == [0, 20, 80]


async def test_a_release_from_a_colour_heads_for_where_the_settings_own_fade_will_be(bench):
    await start(bench, 100)
    await fade(bench, color=GREEN, fade_ms=800)
    await release(bench, 800, color=BLUE)
    assert await percents(bench, 0.4) == [0, 50, 50]


async def test_pixels_fade_in_at_their_own_pace_through_a_release(bench):
    await start(bench, 100)
    await release(bench, SLOW, color=BLUE)
    await bench.call("Lights.SetPixels", light="x", colors=[GREEN], fade_ms=100, wait=True)
    assert await percents(bench) == [0, 100, 0]


async def test_asking_for_the_colour_that_a_release_is_heading_for_neither_cuts_it_nor_delays_it(bench):
    await start(bench, 100)
    await release(bench, 800, color=BLUE)
    await fade(bench, color=RED, fade_ms=SLOW)
    assert await percents(bench, 0.4) == [50, 0, 50]


async def test_a_new_colour_beneath_two_coloured_holds_leaves_their_crossfade_alone(bench):
    await start(bench, 100, "#ffffff")
    await bench.hold("x", 100, color=RED)
    await bench.hold("x", 100, color=BLUE, fade_ms=1000)
    await bench.set("x", color=GREEN)
    assert await percents(bench, 0.2) == [80, 0, 20]


async def test_a_frame_shows_at_once_during_a_fade_of_both_colour_and_brightness(bench):
    await start(bench, 100)
    await fade(bench, 50, color=BLUE, fade_ms=SLOW)
    await frame(bench, 0, 100, 0)
    assert await percents(bench) == [0, 100, 0]


async def test_a_frame_ends_a_colours_fade_at_once_and_the_brightness_goes_on_from_what_shows(bench):
    await start(bench, 0, more=CAPPED)
    await fade(bench, 100, color=BLUE, fade_ms=800)
    await anyio.sleep(0.4)
    await frame(bench, 0, 100, 0)
    assert await percents(bench) == [0, 20, 0]


async def test_frames_do_not_bend_a_fade_on_a_derated_light(bench):
    await start(bench, 0, more=CAPPED)
    await fade(bench, 100, fade_ms=800)
    await anyio.sleep(0.4)
    await frame(bench, 40, 0, 0)
    assert await percents(bench) == [20, 0, 0]


@pytest.mark.parametrize(("second", "expected"), [({"brightness": 50}, [25, 0, 25]), ({"color": BLUE}, [0, 0, 50])])
async def test_a_request_for_one_of_brightness_and_colour_leaves_the_other_where_it_is(bench, second, expected):
    await start(bench, 100)
    await fade(bench, **({"color": BLUE} if "brightness" in second else {"brightness": 0}), fade_ms=800)
    await anyio.sleep(0.4)
    await bench.set("x", **second)
    assert await percents(bench) == expected


async def test_a_derated_fade_goes_on_from_what_shows_when_the_colour_changes(bench):
    await start(bench, 0, more=CAPPED)
    await fade(bench, 100, fade_ms=800)
    await anyio.sleep(0.4)
    await bench.set("x", color=BLUE)
    assert await percents(bench) == [0, 0, 20]


@pytest.mark.parametrize(
    ("level_ms", "color_ms", "expected"),
    [
        (400, 800, [[62.5, 0, 12.5], [25, 0, 25], [12.5, 0, 37.5]]),
        (800, 400, [[50, 0, 37.5], [0, 0, 75], [0, 0, 62.5]]),
    ],
)
async def test_two_fades_are_one_crossfade_up_to_each_of_their_ends(bench, level_ms, color_ms, expected):
    await start(bench, 100)
    await fade(bench, 50, fade_ms=level_ms)
    await fade(bench, color=BLUE, fade_ms=color_ms)
    await anyio.sleep(0.002)
    assert [await percents(bench, 0.2) for _ in range(3)] == expected


async def test_a_fade_moves_in_perceived_brightness(bench):
    await start(bench, 0, curve="cie")
    await fade(bench, 100, fade_ms=800)
    assert await percents(bench, 0.4) == [18.4, 0, 0]


@pytest.mark.parametrize("lowest", [0, 80])
async def test_a_derated_crossfade_between_unlike_peaks_is_straight(bench, lowest):
    await start(bench, 100, more=f"{CAPPED}\nmin_output_percent = {lowest}", curve="cie")
    await frame(bench, 40, 0, 0)
    await fade(bench, color=BLUE, fade_ms=800)
    await anyio.sleep(0.4)
    assert sum(bench.chip().light[:3]) == approx(0.4, abs=0.001)
