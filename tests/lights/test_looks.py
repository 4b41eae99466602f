"""Easing, steps, ranges, colour, groups, scenes, frames and deep dimming."""

import itertools

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ledd.chips.scale import HybridScale, Scale
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, single, sink

DOOR = bus() + sink("x") + light("door", "x:1-6", more='color_order = "grb"\ninitial = 100') + light("plain", "x:7")
SCENES = """
[groups]
all = ["near", "far", "mirror"]
[scenes.night]
all = { brightness = 15 }
far = { brightness = 30, color = "#0000ff" }
"""
THREE = (
    bus()
    + bus("other", number=2)
    + sink("a")
    + sink("b", on="other")
    + mpq3387l()
    + light("near", "a:1")
    + light("far", "b:1-3", more='color_order = "bgr"')
    + light("mirror")
    + SCENES
)


@pytest.mark.parametrize(
    ("easing", "quarter"), [("linear", 0.25), ("ease_in", 0.0625), ("ease_out", 0.4375), ("ease_in_out", 0.1464)]
)
async def test_easing(bench, easing, quarter):
    await bench.start(single(sink))
    await bench.set("x", 100, fade_ms=4000, easing=easing, wait=False)
    await anyio.sleep(1)
    assert bench.chip().light[0] == approx(quarter, abs=0.005)
    await anyio.sleep(3.01)
    assert (bench.levels(), bench.levels()[-1]) == (sorted(bench.levels()), 1)


async def test_steps_add_up_and_stop_short_of_dark(bench):
    await bench.start(single(sink))
    asked = []
    for burst in ((-5, 30, 30, 50), (-60, -60, -1)):
        for by in burst:
            await bench.call("Lights.Step", light="x", by=by, fade_ms=200)
            asked.append((await bench.light())["brightness"])
        await anyio.sleep(0.3)
    assert (asked, bench.chip().light[0]) == ([0, 30, 60, 100, 40, 1, 1], approx(0.01, abs=3e-4))


async def test_the_whole_brightness_range_lies_between_minimum_and_maximum(bench):
    await bench.start(single(sink, light_more="min_output_percent = 10\nmax_output_percent = 60"))
    for brightness in (0.001, 50, 100, 0):
        await bench.set("x", brightness)
    await bench.call("Hardware.SelfTest")
    assert bench.levels() == approx([0.1, 0.35, 0.6, 0, 0.6, 0], abs=3e-4)


async def test_a_colour_is_srgb_in_the_wired_order_and_is_stored(bench):
    await bench.start(DOOR)
    assert (await bench.light("door"))["color"] == "#ffffff"
    await bench.set("door", 50, color="#FF8000")
    await anyio.sleep(4)
    for _ in range(2):
        assert bench.chip().light[:6] == approx([0.5 * 0.2159, 0.5, 0] * 2, abs=3e-4)
        assert (await bench.light("door"))["color"] == "#ff8000"
        await bench.restart("reboot")


async def test_a_colour_fades_in_linear_light(bench):
    await bench.start(DOOR)
    await bench.set("door", color="#ff0000")
    await bench.set("door", color="#00ff00", fade_ms=1000, wait=False)
    await anyio.sleep(0.5)
    assert bench.chip().light[:3] == approx([0.5, 0.5, 0], abs=0.011)


async def test_the_newest_of_colour_and_frame_shows_and_a_holds_colour_covers_both(bench):
    await bench.start(DOOR)
    await bench.set("door", color="#ff0000")
    await bench.call("Lights.SetFrame", light="door", values=[100, 0, 0, 0, 0, 100], wait=True)
    hold = await bench.hold("door", 100, color="#0000ff")
    assert bench.chip().light[:6] == [0, 0, 1] * 2
    await bench.call("Lights.Release", hold=hold)
    await anyio.sleep(0.01)
    assert bench.chip().light[:6] == [1, 0, 0, 0, 0, 1]
    await bench.set("door", color="#ff0000")
    assert bench.chip().light[:6] == [0, 1, 0] * 2


@pytest.mark.parametrize(
    ("name", "color"), [("door", "red"), ("door", "#fff"), ("door", "#ff0000\n"), ("plain", "#ff0000")]
)
async def test_a_bad_colour_changes_nothing(bench, name, color):
    await bench.start(DOOR)
    with pytest.raises(VarlinkError, match="color"):
        await bench.set(name, 33, color=color)
    assert (await bench.light(name))["brightness"] != 33


@pytest.mark.parametrize(
    ("method", "parameters", "expected"),
    [
        ("Set", {"light": "all", "brightness": 40}, [0.4, 0.4, 0.4]),
        ("ApplyScene", {"scene": "night"}, [0.15, 0.3, 0.15]),
    ],
)
async def test_the_lights_of_a_group_or_a_scene_move_in_the_same_frames(bench, method, parameters, expected):
    await bench.start(THREE)
    await bench.call(f"Lights.{method}", **parameters, fade_ms=500, wait=True)
    waves = [bench.chip(name).waveform() for name in ("a", "b", "mirror")]
    assert [wave[-1][1] for wave in waves] == approx(expected, abs=3e-4)
    for at in (1, 20, -1):
        assert [wave[at][0] for wave in waves] == approx([waves[0][at][0]] * 3, abs=0.001)


async def test_an_unknown_scene(bench):
    await bench.start(THREE)
    with pytest.raises(VarlinkError, match="NoSuchScene"):
        await bench.call("Lights.ApplyScene", scene="noon")


async def test_a_frame_times_out_to_uniform(bench):
    await bench.start(single(sink, light_more="initial = 80\nframe_timeout_ms = 500"))
    for _ in range(5):
        last = bench.now
        await bench.call("Lights.SetFrame", light="x", values=[0] * 16)
        await anyio.sleep(0.4)
    await anyio.sleep(1)
    assert bench.levels() == approx([0.8, 0, 0.8])
    assert bench.chip().waveform()[-1][0] == approx(last + 0.5, abs=0.002)


@pytest.mark.parametrize(("part", "more"), [(sink, ""), (sink, "burst = false"), (mp3372, "")])
async def test_hybrid_dimming_is_deep_and_never_reverses(bench, part, more):
    await bench.start(single(part, 'dimming = "hybrid"\n' + more, curve=3))
    for target in (50, 0):
        since = bench.now
        await bench.set("x", target, fade_ms=10_000)
        levels = bench.levels(since=since)
        assert levels == sorted(levels, reverse=not target)
        assert 0 < min(filter(None, levels)) < 1 / 100_000
    await bench.set("x", 100)
    assert bench.chip().light[0] == approx(1)


@given(
    st.floats(0, 1),
    st.floats(0, 1),
    st.sampled_from([(63, 4095, 1), (31, 4095, 1), (1023, 16383, 5), (1023, 16383, 640)]),
)
def test_in_hybrid_dimming_neither_current_nor_duty_ever_falls_as_the_light_rises(one, other, chip):
    scale, levels = HybridScale.of(chip[0], Scale(*chip[1:])), sorted([one**4, other**4])
    codes = scale.codes(levels)
    dimmer, brighter = map(scale.split, codes)
    assert all(low <= high for low, high in zip(dimmer, brighter, strict=True))
    for level, code, (current, duty) in zip(levels, codes, (dimmer, brighter), strict=True):
        assert current * duty == code <= max(level * scale.full + 1e-5, scale.lowest)
        assert duty == 0 or chip[2] <= duty <= chip[1]


async def test_every_whole_percent_differs_in_hybrid_dimming(bench):
    await bench.start(single(sink, 'dimming = "hybrid"', curve=4))
    shown = [await bench.set("x", percent) or bench.chip().light[0] for percent in range(101)]
    assert all(dimmer < brighter for dimmer, brighter in itertools.pairwise(shown))


@pytest.mark.parametrize(("dimming", "stretch"), [("pwm", 1), ("hybrid", 1), ("mixed", 8)])
async def test_the_mp3372_is_never_given_a_pulse_under_its_shortest(bench, dimming, stretch):
    await bench.start(single(mp3372, f'dimming = "{dimming}"\npwm_frequency_hz = 22320', curve="cie"))
    await bench.set("x", 30, fade_ms=2000)
    duties = [int.from_bytes(each.data, "little") for each in bench.writes(0) if each.register == 4]
    assert min(filter(None, duties)) / 16383 * stretch / 22_320 == approx(1.51e-6, abs=0.01e-6)


async def test_the_mpq3364_is_never_given_a_pulse_under_its_shortest(bench):
    await bench.start(single(mpq3364, 'dimming = "pwm"').replace("= 200", "= 20000"))
    await bench.set("x", 1e-6)
    assert bench.sim.pwm("/sys/class/pwm/pwmchip0", 0).state.duty_ns == 333


async def test_a_colour_fade_goes_on_after_a_restart(bench):
    await bench.start(DOOR)
    await bench.set("door", color="#ff0000")
    await bench.set("door", color="#0000ff", fade_ms=10_000, wait=False)
    await anyio.sleep(2)
    await bench.restart("kill")
    assert bench.chip().light[:3] == approx([0, 0.75, 0.25], abs=0.01)


async def test_a_fade_from_or_to_dark_keeps_one_colour(bench):
    await bench.start(DOOR.replace("initial = 100", ""))
    hold = await bench.hold("door", 100, color="#ff0000", fade_ms=300)
    await anyio.sleep(0.4)
    await bench.call("Lights.Release", hold=hold, fade_ms=300)
    await anyio.sleep(0.4)
    await bench.set("door", 100, color="#ff0000", fade_ms=300)
    assert (bench.levels(channel=1), len(bench.levels(channel=2)) > 85) == ([], True)
