"""What a light keeps of its state when its table in the board file changes."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import HEAT, bus, light, sink
from tests.support.colorimetry import TRIM, led_table

RGB = 'color_order = "rgb"\n'
AMBIENT = 'ambient = { sensor = "l", points = [[0, 10], [1000, 100]], brighten_ms = 0 }\n'
LUX = '[sensors.l]\nkind = "light"\ntimeout_ms = 600000\n'


def board(more="", channels="x:1-3", name="x"):
    return "engine.fault_poll_ms = 60000\n" + bus() + sink("x") + LUX + light(name, channels, more=more)


def shown(bench, count=3):
    return approx(bench.chip().light[:count], abs=1e-3)


async def follow(bench, lux):
    await bench.call("Hardware.ReportSensor", sensor="l", value=lux)
    await anyio.sleep(2)


@pytest.mark.parametrize("how", ["reload", "reboot"])
async def test_a_light_that_nobody_has_set_takes_a_new_initial(bench, how):
    await bench.start(board(RGB + 'initial = 20\ninitial_color = "#ff0000"'))
    await bench.restart("stop")
    await bench.restart(how, board(RGB + 'initial = 60\ninitial_color = "#0000ff"'))
    assert (shown(bench), (await bench.light())["brightness"]) == ([0, 0, 0.6], 60)


async def test_a_restored_light_keeps_its_level_through_an_edit_of_its_initial(bench):
    await bench.start(board())
    await bench.set("x", 20)
    await bench.stop()
    await bench.restart("reboot")
    await bench.restart("reload", board("initial = 60"))
    assert shown(bench) == [0.2] * 3


async def test_a_light_that_comes_back_at_a_reload_has_its_stored_level(bench):
    await bench.start(board())
    await bench.set("x", 20)
    await bench.stop()
    await bench.restart("reboot", board(name="other"))
    await bench.restart("reload", board())
    assert shown(bench) == [0.2] * 3


async def test_nothing_was_stored_for_a_light_while_it_was_not_restored(bench):
    await bench.start(board("restore = false"))
    await bench.set("x", 20)
    await bench.stop()
    await bench.restart("reboot", board("initial = 60"))
    assert shown(bench) == [0.6] * 3


async def test_a_light_that_nobody_has_set_follows_a_sensor_only_while_it_has_one(bench):
    await bench.start(board("initial = 30"))
    await bench.restart("reload", board("initial = 30\n" + AMBIENT))
    await follow(bench, 1000)
    since = bench.now
    await bench.restart("reload")
    assert (shown(bench), bench.changes(since)) == ([1] * 3, [])
    await bench.restart("reload", board("initial = 30"))
    assert shown(bench) == [0.3] * 3


async def test_a_light_that_was_set_by_hand_does_not_follow_a_new_sensor(bench):
    await bench.start(board())
    await bench.set("x", 20)
    await bench.restart("reload", board(AMBIENT))
    await follow(bench, 1000)
    assert (shown(bench), (await bench.light())["auto"]) == ([0.2] * 3, False)


async def test_a_light_that_was_set_stays_where_it_is_when_its_sensor_goes_and_comes_back(bench):
    await bench.start(board(AMBIENT))
    await bench.set("x", on=True)
    await follow(bench, 0)
    await bench.restart("reload", board())
    await bench.restart("reload", board(AMBIENT))
    assert (await bench.light())["auto"] is False


async def test_a_reading_is_dropped_when_its_sensor_becomes_another_kind(bench):
    await bench.start(board())
    await bench.call("Hardware.ReportSensor", sensor="l", value=90)
    await bench.restart("reload", board().replace('"light"', '"temperature"'))
    assert (await bench.call("Hardware.GetStatus"))["sensors"][0]["value"] is None


async def test_a_light_has_a_colour_only_while_it_has_a_colour_order(bench):
    await bench.start(board())
    await bench.set("x", 50)
    await bench.restart("reload", board(RGB + 'initial_color = "#ff0000"'))
    assert shown(bench) == [0.5, 0, 0]
    await bench.set("x", color="#00ff00")
    await bench.restart("reload")
    assert shown(bench) == [0, 0.5, 0]
    await bench.restart("reload", board())
    assert (shown(bench), (await bench.light())["color"]) == ([0.5] * 3, None)


@pytest.mark.parametrize("fade", ["colour", "release", "both"])
async def test_a_fade_of_colours_ends_when_the_light_gets_more_pixels(bench, fade):
    await bench.start(board(RGB + 'initial_color = "#ff0000"'))
    await bench.set("x", 100)
    if fade != "release":
        await bench.set("x", color="#0000ff", fade_ms=10_000, wait=False)
    else:
        await bench.set("x", color="#0000ff")
    if fade != "colour":
        hold = await bench.hold("x", 100, color="#00ff00")
        await bench.call("Lights.Release", hold=hold, fade_ms=10_000)
    await bench.restart("reload", board(RGB, "x:1-6"))
    assert shown(bench, 6) == [0, 0, 1] * 2


async def test_a_true_colour_is_mixed_for_room_temperature_once_its_sensor_has_gone(bench):
    keys, tables = RGB + 'led = "trim"\ninitial = 100\n', HEAT + led_table(TRIM)
    await bench.start(board(keys + 'led_sensor = "t"') + tables)
    cool = shown(bench)
    await bench.call("Hardware.ReportSensor", sensor="t", value=85)
    await anyio.sleep(2.1)
    await bench.kill()
    hot, since = bench.chip().light[:3], bench.now + 1e-6
    await bench.start()
    assert (hot != cool, bench.changes(since)) == (True, [])
    await bench.restart("reload", board(keys) + tables)
    assert bench.chip().light[:3] == cool


async def test_a_frame_of_colours_goes_on_through_a_kill(bench):
    await bench.start(board(RGB + "initial = 100", "x:1-6"))
    await bench.call("Lights.SetPixels", light="x", colors=["#ff0000", "#0000ff"], wait=True)
    await bench.restart("kill")
    assert shown(bench, 6) == [1, 0, 0, 0, 0, 1]


async def test_a_frame_that_was_cleared_does_not_come_back(bench):
    await bench.start(board("initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[10, 20, 30], wait=True)
    await bench.call("Lights.ClearFrame", light="x")
    await bench.restart("kill")
    assert shown(bench) == [1] * 3


async def test_a_frame_of_pixels_ends_when_the_light_loses_its_colours(bench):
    await bench.start(board(RGB + "initial = 100", "x:1-9"))
    await bench.call("Lights.SetPixels", light="x", values=[10, 20, 30], wait=True)
    await bench.restart("reload", board("initial = 100"))
    assert shown(bench) == [1] * 3


async def test_a_frame_with_no_end_gets_a_timeout_that_is_added_to_its_light(bench):
    await bench.start(board("initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[10, 20, 30], wait=True)
    await bench.kill()
    began = bench.now
    await bench.start(board("initial = 100\nframe_timeout_ms = 5000"))
    await anyio.sleep(5.1)
    assert bench.chip().waveform(1)[-1] == (approx(began + 5.002, abs=0.002), 1)


async def test_a_hold_on_a_removed_light_does_not_come_back_with_it(bench):
    await bench.start(board())
    await bench.hold("x", 80, timeout_ms=60_000)
    await bench.restart("reload", board(name="other"))
    await bench.restart("reload", board())
    assert (shown(bench), (await bench.light())["holds"]) == ([0] * 3, [])


async def test_a_colour_fade_goes_on_after_a_restart_of_a_light_that_once_had_fewer_pixels(bench):
    await bench.start(board(RGB + 'initial = 100\ninitial_color = "#ff0000"'))
    await bench.call("Lights.Release", hold=await bench.hold("x", 100, color="#00ff00"), fade_ms=100)
    await bench.restart("reload", board(RGB + 'initial = 100\ninitial_color = "#ff0000"', "x:1-6"))
    await bench.set("x", color="#0000ff", fade_ms=10_000, wait=False)
    await bench.restart("kill")
    assert bench.chip().light[:3] == approx([0.95, 0, 0.05], abs=0.01)


@pytest.mark.parametrize(
    ("keys", "method", "picture"),
    [
        ("", "SetFrame", {"values": range(1, 10)}),
        (RGB, "SetPixels", {"values": [10, 20, 30]}),
        (RGB, "SetPixels", {"colors": ["#200000", "#003000", "#000040"]}),
    ],
)
@pytest.mark.parametrize(("channels", "kept"), [("x:1-12", 3), ("x:4-15", 3), ("x:7-12", 6)])
async def test_a_frame_stays_on_its_leds_when_its_light_gains_or_loses_some(
    bench, keys, method, picture, channels, kept
):
    await bench.start(board(keys + "initial = 100", "x:4-12"))
    await bench.call(f"Lights.{method}", light="x", wait=True, **{key: [*items] for key, items in picture.items()})
    before, since = bench.chip().light, bench.now + 1e-6
    await bench.restart("reload", board(keys + "initial = 100", channels))
    await bench.restart("kill")
    assert bench.chip().light == [0] * kept + before[kept:]
    assert all(level == 0 for *_, level in bench.changes(since))


async def test_a_frame_ends_when_its_light_keeps_none_of_its_leds(bench):
    await bench.start(board("initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[10, 20, 30], wait=True)
    await bench.restart("reload", board("initial = 100", "x:4-5"))
    assert shown(bench, 5) == [0, 0, 0, 1, 1]
    await bench.restart("reload", board("initial = 100"))
    assert shown(bench, 5) == [1, 1, 1, 0, 0]


async def test_a_frame_stays_on_a_chip_that_is_renamed_as_its_light_grows(bench):
    await bench.start(board("initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[10, 20, 30], wait=True)
    await bench.restart("reload", board("initial = 100", "y:1-4").replace("chips.x", "chips.y"))
    assert shown(bench, 4) == [0.1, 0.2, 0.3, 0]


@pytest.mark.parametrize(
    ("method", "picture"),
    [
        ("SetFrame", {"values": [1, 2, 3, 4, 5, 6]}),
        ("SetPixels", {"values": [10, 20]}),
        ("SetPixels", {"colors": ["#200000", "#003000"]}),
    ],
)
async def test_a_frame_keeps_its_order_on_as_many_other_channels(bench, method, picture):
    await bench.start(board(RGB + "initial = 100", "x:1-6"))
    await bench.call(f"Lights.{method}", light="x", wait=True, **picture)
    before = bench.chip().light[:6]
    await bench.restart("reload", board(RGB + "initial = 100", "x:4-9"))
    assert bench.chip().light[:9] == [0, 0, 0, *before]
