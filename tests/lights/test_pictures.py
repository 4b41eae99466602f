"""Layouts, and pictures in reading order."""

import anyio
import numpy as np
import pytest
from pytest import approx

from ledd.client import AsyncClient, VarlinkError
from tests.support.boards import bus, light, sink
from tests.support.calls import in_background


def board(count, more=""):
    return bus() + sink("x") + light("x", f"x:1-{count}", more=f"initial = 100\n{more}")


def percents(bench, count):
    return [round(100 * level) for level in bench.chip().light[:count]]


@pytest.mark.parametrize(
    ("keys", "wired"),
    [
        ("", [1, 2, 3, 4, 5, 6]),
        (", serpentine = true", [1, 2, 3, 6, 5, 4]),
        (', first = "top_right"', [3, 2, 1, 6, 5, 4]),
        (', first = "bottom_left", serpentine = true', [4, 5, 6, 3, 2, 1]),
        (', along = "columns"', [1, 4, 2, 5, 3, 6]),
        (', first = "bottom_right", along = "columns", serpentine = true', [6, 3, 2, 5, 4, 1]),
    ],
)
async def test_pixels_are_in_reading_order_and_frames_in_that_of_the_wiring(bench, keys, wired):
    await bench.start(board(6, f"layout = {{ columns = 3, rows = 2{keys} }}"))
    await bench.call("Lights.SetPixels", light="x", values=[1, 2, 3, 4, 5, 6], wait=True)
    assert percents(bench, 6) == wired
    assert [each["pixel"] for each in (await bench.call("Hardware.GetCalibration"))["gains"][:6]] == wired
    [seen] = (await bench.call("Lights.WatchPixels"))["lights"]
    assert seen["colors"] == sorted(set(seen["colors"]))
    await bench.call("Lights.SetFrame", light="x", values=[1, 2, 3, 4, 5, 6], wait=True)
    assert percents(bench, 6) == [1, 2, 3, 4, 5, 6]
    assert [(await bench.light())[key] for key in ("columns", "rows")] == [3, 2]


async def test_colours_go_to_their_dies_and_a_white_die_takes_what_they_share(bench):
    await bench.start(board(8, 'color_order = "gwrb"\nlayout = { columns = 2, rows = 1, first = "top_right" }'))
    await bench.call("Lights.SetPixels", light="x", colors=["#FFbcbc", "#00ffff"], wait=True)
    assert percents(bench, 8) == [100, 0, 0, 100, 0, 50, 50, 0]
    assert [(await bench.light())[key] for key in ("has_frame", "color")] == [True, None]
    await bench.set("x", color="#ffffff")
    assert (percents(bench, 8), (await bench.light())["has_frame"]) == ([0, 100, 0, 0] * 2, False)


async def test_percents_on_a_colour_light_are_of_its_colour(bench):
    await bench.start(board(6, 'color_order = "rgb"\ninitial_color = "#ffbc00"'))
    await bench.call("Lights.SetPixels", light="x", values=[100, 20], wait=True)
    assert (percents(bench, 6), (await bench.light())["color"]) == ([100, 50, 0, 20, 10, 0], "#ffbc00")


async def test_a_vanishing_percent_is_the_dimmest_light(bench):
    await bench.start(board(6, 'color_order = "rgb"'))
    await bench.call("Lights.SetPixels", light="x", values=[1e-315, 0], wait=True)
    await bench.set("x", 1, fade_ms=100)
    assert bench.chip().light[:6] == approx([1 / 4095] * 3 + [0] * 3)


async def test_a_dim_pixel_keeps_its_hue(bench):
    await bench.start(board(3, 'color_order = "rgb"'))
    await bench.set("x", 0.01)
    await bench.call("Lights.SetPixels", light="x", colors=["#ff2010"], wait=True)
    assert [level > 0 for level in bench.chip().light[:3]] == [True, False, False]


@pytest.mark.parametrize("restart", [False, True])
async def test_a_picture_fades_in_from_what_shows_and_times_out_after_that(bench, restart):
    await bench.start(board(2, "frame_timeout_ms = 500"))
    await bench.call("Lights.SetPixels", light="x", values=[100, 0], wait=True)
    start = bench.now
    await bench.call("Lights.SetPixels", light="x", values=[0, 100], fade_ms=2000)
    await (bench.restart("kill") if restart else anyio.lowlevel.checkpoint())
    for at_s, expected in [(1, [50, 50]), (2.4, [0, 100]), (2.6, [100, 100])]:
        await anyio.sleep_until(start + at_s)
        assert percents(bench, 2) == approx(expected, abs=1)


async def test_a_wait_ends_with_the_fade_unless_another_picture_comes(bench):
    await bench.start(board(2))
    start = bench.now
    await bench.call("Lights.SetPixels", light="x", values=[0, 50], fade_ms=300, wait=True)
    assert (bench.now - start, percents(bench, 2)) == (approx(0.3, abs=0.01), [0, 50])
    async with anyio.create_task_group() as tasks:
        outcome = await in_background(
            bench, tasks, "Lights.SetPixels", light="x", values=[9, 9], fade_ms=300, wait=True
        )
        await bench.call("Lights.SetPixels", light="x", values=[7, 7], fade_ms=300)
    assert outcome == ["Superseded"]


async def test_a_group_takes_its_lights_pixels_in_turn(bench):
    await bench.start(
        board(2) + light("y", "x:3-5", more='initial = 100\ncolor_order = "rgb"') + '[groups]\ng = ["y", "x"]'
    )
    await bench.call("Lights.SetPixels", light="g", values=[10, 20, 30], wait=True)
    assert percents(bench, 5) == [20, 30, 10, 10, 10]


@pytest.mark.parametrize(
    ("method", "parameters", "reason"),
    [
        ("SetPixels", {}, "values is missing: give either values or colors"),
        ("SetPixels", {"values": [1, 2], "colors": []}, "colors does not go with values: give only one of them"),
        ("SetPixels", {"values": [1] * 6}, "values must have 2 items, one for each pixel, not 6"),
        ("SetPixels", {"values": [1, 255]}, "values[1] must be a number from 0 to 100, not 255"),
        ("SetPixels", {"colors": ["#000000", "red"]}, 'colors[1] must be like "#ff7a00", not "red"'),
        ("SetPixels", {"colors": ["#000000", "#000000\n"]}, r'colors[1] must be like "#ff7a00", not "#000000\n"'),
        ("SetPixels", {"colors": ["#000000", 0]}, "colors[1] must be a string, not 0"),
        ("SetFrame", {"values": [[1, 2]]}, "values[0] must be a number from 0 to 100, not an array"),
        ("Set", {"fade_ms": 1.5}, "fade_ms must be a whole number from 0 to 86400000, not 1.5"),
        (
            "Set",
            {"easing": "x" * 99},
            f'easing must be one of linear, ease_in, ease_out, ease_in_out, not "{"x" * 39}...',
        ),
        ("Hold", {"priority": 1}, "brightness is missing: it must be a number from 0 to 100"),
        ("ClearFrame", {"fade": 1}, "fade is unknown: the fields are light, fade_ms, wait"),
    ],
)
async def test_a_refusal_says_what_is_wrong_and_changes_nothing(bench, method, parameters, reason):
    await bench.start(board(6, 'color_order = "rgb"'))
    since = bench.now + 1e-6
    with pytest.raises(VarlinkError) as refusal:
        await bench.call(f"Lights.{method}", light="x", **parameters)
    await anyio.sleep(0.1)
    assert (refusal.value.reason, reason in str(refusal.value), bench.changes(since)) == (reason, True, [])


async def test_the_client_takes_numpy_and_a_whole_float_for_a_time(bench):
    await bench.start(board(12, 'color_order = "rgb"\nlayout = { columns = 2, rows = 2 }'))
    async with await AsyncClient.connect(bench.socket) as client:
        await client.set("x", np.float32(50), on=np.True_, fade_ms=0.1 * 1000, wait=True)
        await client.release(await client.hold("x", np.uint8(9), priority=np.int64(3), timeout_ms=np.float64(2e3)))
        await client.set_pixels("x", np.array([[100, 0], [0, 20]], np.uint8), wait=True)
        assert percents(bench, 12)[::3] == [50, 0, 0, 10]
        await client.set_pixels("x", colors=255 * np.eye(4, 3, dtype=np.uint8).reshape(2, 2, 3), wait=True)
        assert percents(bench, 12) == [50, 0, 0, 0, 50, 0, 0, 0, 50, 0, 0, 0]
        await client.set_pixels("x", colors=np.array([["#ff0000"] * 2] * 2), wait=True)
        assert percents(bench, 12) == [50, 0, 0] * 4
        await client.set_calibration({("x", np.int32(1)): np.float32(0.5)})
        await client.set_frame("x", np.full((4, 3), 40, np.float16), wait=True)
        assert percents(bench, 2) == [10, 20]
        with pytest.raises(ValueError, match="three numbers from 0 to 255"):
            await client.set_pixels("x", colors=np.zeros((4, 4)))
