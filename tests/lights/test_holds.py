"""Holds and their patterns."""

import itertools
import os

import anyio
import pytest
from pytest import approx

from ledd.api.ranges import MAX_HOLDS_PER_CONNECTION
from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, rgb, single, sink, wall

PAIR = bus() + sink("x") + light("one", "x:1") + light("two", "x:2") + '[groups]\nboth = ["one", "two"]\n'


def near(*levels):
    return approx(list(levels), abs=3e-4)


async def test_the_highest_priority_wins_and_then_the_newest(bench):
    await bench.start(single(sink, light_more="initial = 10"))
    holds = [await bench.hold("x", level, priority) for level, priority in [(20, 50), (30, 10), (40, 50)]]
    holders = (await bench.light())["holds"]
    assert [(each["brightness"], each["pid"]) for each in holders] == [(level, os.getpid()) for level in (40, 20, 30)]
    for hold in (holds[2], holds[0], holds[1]):
        await bench.call("Lights.Release", hold=hold)
        await anyio.sleep(0.01)
    assert bench.levels() == near(0.1, 0.2, 0.4, 0.2, 0.3, 0.1)
    with pytest.raises(VarlinkError, match="NoSuchHold"):
        await bench.call("Lights.Release", hold=holds[0])


async def test_a_hold_ends_with_its_connection_and_the_latest_request_shows(bench):
    await bench.start(single(sink, light_more="initial = 10"))
    app = await bench.connect()
    await bench.hold("x", 90, by=app)
    await bench.set("x", 30)
    assert ((await bench.light())["brightness"], (await bench.light())["actual"]) == (30, 90)
    with anyio.move_on_after(1):  # it hangs up in the middle of another call
        await app.call("io.ledd.Lights.Set", light="x", color=None, brightness=30.001, fade_ms=60_000, wait=True)
    await anyio.sleep(0.01)
    assert bench.levels() == near(0.1, 0.9, 0.3)


@pytest.mark.parametrize("how", [None, "kill"])
async def test_a_hold_with_a_timeout_outlives_its_connection_and_the_daemon(bench, how):
    await bench.start(single(sink))
    await bench.set("x", 60, on=False)
    start, app = bench.now, await bench.connect()
    await bench.hold("x", 90, by=app, timeout_ms=2000)
    await app.aclose()
    if how:
        await bench.restart(how)
    await anyio.sleep(3)
    assert bench.chip().waveform() == [approx((start, 0.9), abs=0.002), approx((start + 2, 0), abs=0.002)]
    assert (await bench.light())["holds"] == []


async def test_blanking_by_a_hold_is_not_stored(bench):
    await bench.start(single(sink))
    await bench.set("x", 60)
    old = await bench.hold("x", 0)
    await anyio.sleep(5)
    await bench.restart("kill")
    assert bench.levels() == near(0.6, 0, 0.6)
    assert await bench.hold("x", 5) > old


async def test_a_hold_fades_in_and_out_and_a_request_takes_over_without_a_jump(bench):
    await bench.start(single(sink))
    hold = await bench.hold("x", 100, fade_ms=1000)
    await anyio.sleep(1)
    await bench.call("Lights.Release", hold=hold, fade_ms=1000)
    await anyio.sleep(0.5)
    await bench.set("x", 80, fade_ms=300)
    levels = bench.levels()
    assert max(abs(after - before) for before, after in itertools.pairwise(levels)) < 0.012
    assert [max(levels), min(levels[110:]), levels[-1]] == approx([1, 0.5, 0.8], abs=0.011)


async def test_lights_on_one_pattern_stay_in_phase_and_do_not_drift(bench):
    await bench.start("engine.fault_poll_ms = 60000\n" + PAIR)
    start = bench.now
    await bench.hold("one", 80, pattern="blink")
    await anyio.sleep(0.7)
    await bench.hold("two", 40, pattern="blink")
    await anyio.sleep(600)
    one, two = bench.chip().waveform(1), bench.chip().waveform(2)
    assert [time - start for time, _ in one] == approx([edge / 2 for edge in range(1202)], abs=0.002)
    assert [time for time, _ in two] == approx([time for time, _ in one[2:]], abs=0.001)
    assert [level for _, level in two[:2]] == near(0.4, 0)


async def test_breathe_is_smooth_and_a_board_can_define_steps(bench):
    await bench.start(PAIR + "[patterns.stairs]\nsteps = [[100, 100], [50, 200], [0, 300]]\n")
    start = bench.now
    await bench.hold("two", 80, pattern="stairs", timeout_ms=650)
    await bench.hold("one", 50, pattern="breathe")
    await anyio.sleep(4)
    steps = [(time - start, level) for time, level in bench.chip().waveform(2)]
    assert steps == [approx(step, abs=0.002) for step in [(0, 0.8), (0.1, 0.4), (0.3, 0), (0.6, 0.8), (0.65, 0)]]
    breath = bench.levels()
    peak = breath.index(max(breath))
    assert (len(breath) > 350, breath[peak], breath[-1]) == (True, approx(0.5, abs=0.001), approx(0, abs=0.001))
    assert (breath[:peak], breath[peak:]) == (sorted(breath[:peak]), sorted(breath[peak:], reverse=True))


async def test_one_hold_covers_a_group(bench):
    await bench.start(PAIR)
    hold = await bench.hold("both", 50)
    assert bench.chip().light[:2] == near(0.5, 0.5)
    await bench.call("Lights.Release", hold=hold)
    await anyio.sleep(0.01)
    assert bench.chip().light[:2] == [0, 0]


async def test_a_hold_passes_the_fades_that_fill_the_bus(bench):
    await bench.start(wall(10).replace('"m9"]', '"m9:1-15"]') + light("lamp", "m9:16"))
    await bench.set("wall", 100, fade_ms=5000, wait=False)
    for step in range(1, 40):
        await anyio.sleep(0.0173)
        asked = bench.now
        await bench.hold("lamp", step)
        assert bench.chip("m9").waveform(16)[-1] == (approx(asked + 0.0015, abs=0.0015), approx(step / 100, abs=3e-4))


@pytest.mark.parametrize(
    "bad",
    [{"priority": 0}, {"priority": 101}, {"pattern": "disco"}, {"color": "#ff0000"}, {"timeout_ms": 0}, {"easing": []}],
)
async def test_a_bad_hold_is_refused(bench, bad):
    await bench.start(single(sink))
    with pytest.raises(VarlinkError, match=f"InvalidParameter.*{next(iter(bad))}"):
        await bench.hold("x", 50, **bad)
    assert (await bench.light())["holds"] == []


async def test_a_connection_has_a_limit_of_holds_that_leaves_others_theirs(bench):
    await bench.start(single(sink))
    for _ in range(MAX_HOLDS_PER_CONNECTION):
        await bench.call("Lights.Hold", light="x", brightness=5, priority=1)
    with pytest.raises(VarlinkError, match="holds_per_connection"):
        await bench.hold("x", 50)
    await bench.hold("x", 70, by=await bench.connect())
    assert bench.levels() == near(0.05, 0.7)


async def test_a_pattern_goes_on_under_a_bound(bench):
    await bench.start(single(sink))
    await bench.hold("x", 40, priority=90, mode="at_most")
    await bench.hold("x", 100, pattern="blink")
    await anyio.sleep(1.6)
    assert bench.levels() == near(0.4, 0, 0.4, 0)


async def test_a_boards_pattern_starts_with_its_first_step_and_keeps_its_time(bench):
    await bench.start(single(sink, light_more="initial = 50") + "[patterns.slow]\nsteps = [[100, 3000], [0, 3000]]\n")
    start = bench.now
    await bench.hold("x", 100, pattern="slow")
    await anyio.sleep(7)
    steps = [(time - start, level) for time, level in bench.chip().waveform()[1:]]
    assert steps == [approx(step, abs=0.002) for step in [(0, 1), (3, 0), (6, 1)]]


async def test_each_timed_hold_ends_at_its_own_time(bench):
    await bench.start(single(sink))
    await bench.hold("x", 40, timeout_ms=300)
    await bench.hold("x", 80, timeout_ms=100)
    await anyio.sleep(0.4)
    assert bench.levels() == near(0.4, 0.8, 0.4, 0)


async def test_a_groups_timed_hold_goes_on_for_the_lights_that_are_still_in_the_board_file(bench):
    await bench.start(PAIR)
    await bench.hold("both", 50, timeout_ms=60_000)
    await bench.restart("stop", bus() + sink("x") + light("one", "x:1"))
    assert bench.chip().light[:2] == near(0.5, 0)


async def test_a_groups_colour_neither_covers_nor_dims_a_light_that_has_none(bench):
    await bench.start(PAIR.replace('"x:2"]', '"x:2-4"]\ncolor_order = "rgb"'))
    await bench.call("Lights.SetFrame", light="one", values=[50])
    await bench.hold("both", 100, color="#800000")
    await bench.hold("both", 100, color="#800000", uniform=True)
    assert bench.levels() == near(0.5, 1)


@pytest.mark.parametrize(("uniform", "expected"), [(False, [0, 1, 0]), (True, [1, 0, 0])])
async def test_a_hold_with_no_colour_shows_the_frame_or_if_uniform_the_lights_own_colour(bench, uniform, expected):
    await bench.start(rgb('initial_color = "#ff0000"'))
    await bench.call("Lights.SetFrame", light="x", values=[0, 100, 0])
    await bench.hold("x", 100, uniform=uniform)
    assert bench.chip().light[:3] == expected


@pytest.mark.parametrize(
    ("more", "modes", "expected"),
    [
        ("", ["replace"], 0.1),
        ("critical = true", [], 0.1),
        ("critical = true", ["at_most"], 0.1),
        ("critical = true", ["replace", "at_most"], 0.8),
    ],
)
async def test_a_shown_channel_gives_way_only_to_a_warning(bench, more, modes, expected):
    await bench.start(single(sink, light_more=more))
    for mode in modes:
        await bench.hold("x", 80, mode=mode)
    await bench.call("Hardware.ShowChannel", chip="x", channel=1, percent=10, timeout_ms=1000)
    assert bench.chip().light[0] == approx(expected, abs=3e-4)
