"""Animations, played by holds."""

import itertools

import anyio
import pytest
from pytest import approx

from ledd.client import VarlinkError
from ledd.lights.animation import Animation
from ledd.settings.animation import AnimationSettings
from tests.support.boards import HEAT, bus, light, sink, supply

RAMP = """[animations.a]
repeat = {}
keyframes = [{{ at_ms = 0, stops = [[0, 0], [100, 20]] }}, {{ at_ms = 2000, stops = [[0, 100], [100, 20]] }}]
"""


def board(animation=None, count=5, more=""):
    return bus() + sink("x") + light("x", f"x:1-{count}", more=f"initial = 30\n{more}") + (animation or RAMP.format(1))


def still(stops):
    return f"[animations.a]\nkeyframes = [{{ at_ms = 0, stops = {stops} }}]\n"


def percents(bench, count=5):
    return [100 * level for level in bench.chip().light[:count]]


@pytest.mark.parametrize(
    ("stops", "more", "expected"),
    [
        ("[[25, 20], [75, 60]]", "", [20, 20, 40, 60, 60, 0]),
        ("[[40, 20], [40, 60]]", "", [20, 20, 60, 60, 60, 0]),
        ("[[-100, 0], [100, 80]]", "", [40, 50, 60, 70, 80, 0]),
        ("[[0, 0], [100, 80]]", "layout = { columns = 3, rows = 2, serpentine = true }", [0, 40, 80, 80, 40, 0]),
        ('[[-100, "#ff0000"], [100, "#0000ff"]]', 'color_order = "rgb"', [50, 0, 50, 0, 0, 100]),
        ('[[0, "#ff0000"], [100, 40]]', 'color_order = "rgb"\ninitial_color = "#00ffff"', [100, 0, 0, 0, 40, 40]),
    ],
)
async def test_a_gradient(bench, stops, more, expected):
    await bench.start(board(still(stops), 6 if more else 5, more))
    await bench.hold("x", 100, animation="a")
    since = bench.now
    await anyio.sleep(100)
    assert (percents(bench, 6), bench.changes(since)) == (approx(expected, abs=0.1), [])


@pytest.mark.parametrize("repeat", [1, 3])
async def test_it_plays_at_60_frames_a_second_and_gives_the_light_back_on_time(bench, repeat):
    await bench.start(board(RAMP.format(repeat)))
    await bench.call("Lights.SetFrame", light="x", values=[50] * 5, wait=True)
    start = bench.now
    await bench.hold("x", 100, animation="a")
    assert (await bench.light())["holds"][0]["animation"] == "a"
    await anyio.sleep(7)
    *played, (ended, last) = [each for each in bench.chip().waveform(1) if each[0] > start]
    assert len(played) == approx(120 * repeat, abs=2)
    assert all(level == approx((time - start) % 2 / 2, abs=0.002) or level > 0.99 for time, level in played)
    assert (ended - start, last) == (approx(2 * repeat, abs=0.002), approx(0.15, abs=1e-3))
    assert (await bench.light())["holds"] == []


async def test_a_fade_beside_an_animation_keeps_its_own_rate(bench):
    await bench.start(board(RAMP.format(0)) + light("y", "x:16"))
    await bench.hold("x", 100, animation="a")
    await bench.set("y", 100, fade_ms=1000)
    since = bench.now
    await anyio.sleep(1)
    assert (len(bench.levels(channel=16)), len(bench.levels(since=since))) == (approx(100, abs=3), approx(60, abs=2))


async def test_a_timeout_ends_it_early_and_renew_does_not_prolong_it(bench):
    await bench.start(board())
    hold = await bench.hold("x", 100, animation="a", timeout_ms=500)
    await bench.call("Lights.Renew", hold=hold, timeout_ms=60_000)
    await anyio.sleep(2.01)
    assert percents(bench) == approx([30] * 5, abs=0.1)
    await bench.hold("x", 100, animation="a", timeout_ms=500)
    await anyio.sleep(0.51)
    assert percents(bench) == approx([30] * 5, abs=0.1)


async def test_it_runs_on_beneath_a_higher_hold_and_under_a_bound(bench):
    await bench.start(board())
    start = bench.now
    await bench.hold("x", 100, animation="a")
    await bench.hold("x", 70, priority=60, timeout_ms=500)
    await bench.hold("x", 50, priority=55, mode="at_most")
    assert percents(bench) == approx([70] * 5, abs=0.1)
    await anyio.sleep_until(start + 1)
    assert percents(bench)[::4] == approx([25, 10], abs=0.5)


@pytest.mark.parametrize(("more", "uniform"), [("critical = true", None), ("", True)])
async def test_a_dark_animation_does_not_hide_a_warning_above_it(bench, more, uniform):
    await bench.start(board(still("[[0, 0]]"), more=more))
    await bench.hold("x", 100, animation="a")
    await bench.hold("x", 100, priority=90, mode="at_least", uniform=uniform)
    assert percents(bench) == [100] * 5


async def test_a_timed_one_goes_on_through_a_restart_unless_it_has_left_the_board_file(bench):
    await bench.start(board())
    start = bench.now
    await bench.hold("x", 100, animation="a", timeout_ms=60_000)
    await bench.restart("kill")
    await anyio.sleep_until(start + 1)
    assert percents(bench)[0] == approx(50, abs=1)
    since = bench.now
    await bench.restart("kill", board("\n"))
    await anyio.sleep(0.1)
    assert (percents(bench), max(bench.levels(channel=5, since=since))) == (
        approx([30] * 5, abs=0.1),
        approx(0.3, abs=1e-3),
    )


@pytest.mark.parametrize("limit", ["gain", "max_output", "derate", "supply"])
async def test_it_keeps_every_limit(bench, limit):
    more = {"max_output": "max_output_percent = 40", "derate": 'derate = { sensor = "t", points = [[0, 40]] }'}
    await bench.start(board(count=1, more=more.get(limit, "")) + HEAT + supply(["x"], 20 if limit == "supply" else 99))
    await bench.call(
        "Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.4 if limit == "gain" else 1}]
    )
    await bench.hold("x", 100, animation="a")
    await anyio.sleep(3)
    assert 0.38 < max(bench.levels()) <= 0.4


async def test_it_plays_on_while_a_bound_fades_in(bench):
    await bench.start(board())
    await bench.hold("x", 100, animation="a")
    await bench.hold("x", 50, priority=70, mode="at_most", fade_ms=5000)
    await anyio.sleep(1)
    assert percents(bench)[::4] == approx([0.9 * 50, 0.9 * 20], abs=1)


async def test_it_is_not_rendered_in_sleep_and_is_on_time_after_it(bench, monkeypatch):
    await bench.start(board(RAMP.format(0)))
    start, renders = bench.now, []
    await bench.hold("x", 100, animation="a")
    await bench.call("Hardware.Sleep")
    with monkeypatch.context() as patch:
        patch.setattr(bench.engine.renderer, "render", lambda *_: renders.append(bench.now))
        await anyio.sleep(10)
    await bench.call("Hardware.Wake")
    await anyio.sleep_until(start + 11)
    assert (renders, percents(bench)[0]) == ([], approx(50, abs=1))


async def test_it_fades_in_and_out_with_no_jump(bench):
    await bench.start(board())
    since = bench.now
    hold = await bench.hold("x", 100, animation="a", fade_ms=500)
    await anyio.sleep(1.5)
    await bench.call("Lights.Release", hold=hold, fade_ms=500)
    await anyio.sleep(1)
    levels = [0.3, *bench.levels(since=since)]
    assert max(abs(after - before) for before, after in itertools.pairwise(levels)) < 0.025
    assert (max(levels), levels[-1]) == (approx(0.75, abs=0.02), approx(0.3, abs=1e-3))


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"animation": "b"}, 'animation "b" is not in the board file'),
        ({"animation": "red"}, 'animation "red" has colours, so it needs a light with a color_order'),
        ({"animation": "a", "mode": "at_most"}, "animation does not go with at_most"),
    ],
)
async def test_a_refusal(bench, parameters, reason):
    await bench.start(board() + still('[[0, "#ff0000"]]').replace(".a]", ".red]"))
    with pytest.raises(VarlinkError, match=reason):
        await bench.hold("x", 100, **parameters)
    assert (await bench.light())["holds"] == []


async def test_a_percent_scales_each_part_of_the_holds_colour(bench):
    await bench.start(board(still("[[0, 40]]"), 3, 'color_order = "rgb"'))
    await bench.hold("x", 100, animation="a", color="#bcbcbc")
    assert percents(bench, 3) == approx([20.1] * 3, abs=0.1)


async def test_it_moves_evenly_between_later_keyframes(bench):
    keyframes = ", ".join(f"{{ at_ms = {ms}, stops = [[0, {it}]] }}" for ms, it in [(0, 0), (200, 100), (1200, 0)])
    await bench.start(board(f"[animations.a]\nkeyframes = [{keyframes}]\n"))
    await bench.hold("x", 100, animation="a")
    await anyio.sleep(0.5)
    assert percents(bench)[0] == approx(70, abs=2)


async def test_a_gradient_mixes_each_part_of_two_colours(bench):
    await bench.start(board(still('[[-25, "#bcff89"], [75, "#ff89bc"]]'), 3, 'color_order = "rgb"'))
    await bench.hold("x", 100, animation="a")
    assert percents(bench, 3) == approx([62.7, 81.3, 31.3], abs=0.1)


async def test_a_percent_keeps_the_hue_of_the_holds_colour_and_is_white_on_a_light_with_none(bench):
    plain = light("y", "x:4") + '[groups]\nboth = ["x", "y"]\n'
    await bench.start(board(still("[[0, 40]]"), 3, 'color_order = "rgb"') + plain)
    await bench.hold("both", 100, animation="a", color="#bc8900")
    assert percents(bench, 4) == approx([20.1, 10, 0, 40], abs=0.1)


async def test_a_light_with_no_colour_takes_the_largest_part_of_each(bench):
    plain = light("y", "x:4") + '[groups]\nboth = ["x", "y"]\n'
    await bench.start(board(still('[[0, "#89bc00"]]'), 3, 'color_order = "rgb"') + plain)
    await bench.hold("both", 100, animation="a")
    assert percents(bench, 4) == approx([25, 50.3, 0, 50.3], abs=0.1)


@pytest.mark.parametrize(("stops", "color"), [("[[0, 40]]", "#ffffff"), ('[[0, 40], [100, "#ff0000"]]', None)])
async def test_one_colour_among_its_stops_covers_the_lights_own(bench, stops, color):
    await bench.start(board(still(stops), 3, 'color_order = "rgb"'))
    await bench.hold("x", 100, animation="a")
    assert (await bench.light())["color"] == color


def test_it_rests_on_its_first_keyframe_before_that_and_on_its_last_after_its_end():
    keyframes = [{"at_ms": 1000, "stops": [(0, 20)]}, {"at_ms": 3000, "stops": [(0, 60)]}]
    animation = Animation("a", AnimationSettings(keyframes=keyframes, repeat=1000))
    for elapsed_s, share in [(0.5, 0.2), (2999, 0.4), (3000, 0.6)]:
        assert animation.colors(elapsed_s, [-50, 50], (1, 1, 1)) == [approx((share,) * 3)] * 2


async def test_it_crossfades_in_from_the_picture_that_shows(bench):
    await bench.start(board(still("[[0, 0]]")))
    await bench.hold("x", 30, animation="a", fade_ms=1000)
    await anyio.sleep(0.2)
    assert percents(bench) == approx([24] * 5, abs=0.4)
