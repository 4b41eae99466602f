"""What a light stores, and what it takes from a stored setting at a boot or when the state file comes late."""

import json

import anyio
import pytest
from pytest import approx

from tests.support.boards import bus, light, sink

RGB = 'color_order = "rgb"\n'
SENSOR = '[sensors.l]\nkind = "light"\ntimeout_ms = 600000\n'


def board(more=""):
    return "engine.fault_poll_ms = 60000\n" + bus() + sink("x") + light("x", "x:1-3", more=more) + SENSOR


def ambient(manual="take_over"):
    keys = f'manual = "{manual}", settle_ms = 0, brighten_ms = 0, dim_ms = 0'
    return f'ambient = {{ sensor = "l", points = [[0, 0], [1000, 100]], {keys} }}\n'


def store(bench, **setting):
    """Puts a new folder in the place of any that is there, as a mount does."""
    if bench.state_dir.exists():
        bench.state_dir.rename(bench.folder / "underneath")
    bench.state_dir.mkdir()
    lights = {"x": {"on": True, "brightness": 40, "color": None, "auto": None} | setting}
    state = {"format_version": 1, "lights": lights, "faults": {}, "hours": {}}
    (bench.state_dir / "state.json").write_text(json.dumps(state))


async def store_late(bench, **setting):
    store(bench, **setting)
    await anyio.sleep(1.5)


async def stored(bench):
    await bench.stop()
    return json.loads((bench.state_dir / "state.json").read_text())["lights"]["x"]


async def report(bench, lux):
    await bench.call("Hardware.ReportSensor", sensor="l", value=lux)
    await anyio.sleep(0.26)


def percents(bench):
    return approx([100 * level for level in bench.chip().light[:3]], abs=0.03)


@pytest.mark.parametrize(("more", "auto"), [("", None), (ambient(), False)], ids=["plain", "ambient"])
async def test_only_a_light_that_follows_a_shifted_curve_stores_a_bias(bench, more, auto):
    await bench.start(board(more + "restore_floor = 30"))
    await bench.call("Lights.Step", light="x", by=5)
    assert await stored(bench) == {"on": True, "brightness": 35, "color": None, "auto": auto}


async def test_a_light_that_has_left_its_curve_stores_no_bias(bench):
    await bench.start(board(ambient("bias")))
    await bench.set("x", 30, auto=False)
    assert await stored(bench) == {"on": True, "brightness": 30, "color": None, "auto": False}


@pytest.mark.parametrize(("floor", "expected"), [(0, 0), (0.5, 40)])
async def test_any_floor_switches_a_light_on_at_a_boot(bench, floor, expected):
    store(bench, on=False)
    await bench.start(board(f"restore_floor = {floor}"))
    assert percents(bench) == [expected] * 3


@pytest.mark.parametrize(
    ("manual", "bias", "expected"), [("bias", {"bias": 7}, 67), ("bias", {}, 60), ("take_over", {"bias": 7}, 60)]
)
async def test_a_stored_bias_counts_only_while_the_board_file_allows_one(bench, manual, bias, expected):
    store(bench, auto=True, **bias)
    await bench.start(board(ambient(manual)))
    await report(bench, 600)
    assert percents(bench) == [expected] * 3


@pytest.mark.parametrize(
    ("asked", "setting", "expected"),
    [
        ({"on": True}, {"on": False}, [40, 0, 0]),
        ({"brightness": 70}, {}, [70, 0, 0]),
        ({"color": "#0000ff"}, {}, [0, 0, 40]),
        ({"brightness": 70}, {"on": False}, [0, 0, 0]),
    ],
)
async def test_a_late_setting_gives_all_but_what_was_asked_for_since_the_boot(bench, asked, setting, expected):
    await bench.start(board(RGB))
    await bench.set("x", **asked)
    await store_late(bench, color="#ff0000", **setting)
    assert percents(bench) == expected


@pytest.mark.parametrize(("asked", "auto", "expected"), [(None, True, 60), (None, False, 40), (True, False, 60)])
async def test_a_late_setting_takes_a_light_off_its_curve_unless_it_or_a_request_says_auto(
    bench, asked, auto, expected
):
    await bench.start(board(ambient()))
    await report(bench, 600)
    await bench.set("x", auto=asked)
    since = bench.now - 0.3
    await store_late(bench, auto=auto)
    assert (percents(bench), min(bench.levels(since=since))) == ([expected] * 3, approx(expected / 100, abs=3e-4))


async def test_a_late_colour_fades_in(bench):
    await bench.start(board(RGB + "initial = 40"))
    await store_late(bench, color="#ff0000")
    greens = bench.levels(channel=2)
    assert (len(greens), greens[-1]) == (approx(31, abs=2), 0)


@pytest.mark.parametrize(("color", "expected"), [("#ff0000", [40, 0, 0]), (None, [40, 40, 40])])
async def test_a_late_colour_waits_beneath_a_frame(bench, color, expected):
    await bench.start(board(RGB))
    await bench.call("Lights.SetFrame", light="x", values=[0, 100, 0])
    await store_late(bench, color=color)
    assert (percents(bench), (await bench.light())["set_color"]) == ([0, 40, 0], color or "#ffffff")
    await bench.call("Lights.ClearFrame", light="x", wait=True)
    assert percents(bench) == expected


async def test_a_stored_colour_is_dropped_by_a_light_that_no_longer_has_one(bench):
    store(bench, color="#ff0000")
    await bench.start(board())
    assert (percents(bench), (await bench.light())["color"]) == ([40] * 3, None)
