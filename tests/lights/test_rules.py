"""The rules of docs/lights.md, one case of each kind. test_rules_mixed.py has them in random mixes."""

import itertools

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, single, sink
from tests.support.calls import in_background

CODE = 1 / 4095
HOT = 'derate = { sensor = "board", points = [[0, 30]] }\n'
SENSOR = '[sensors.board]\nkind = "temperature"\npath = "/sys/temp"\n'
SUPPLY = '[supplies.v]\nchips = ["x"]\nmax_current_ma = 240\n'
LIMITED = {"derating": single(sink, light_more=HOT) + SENSOR, "supply": single(sink) + SUPPLY}


def pixel(more="", curve="linear", chip=""):
    return bus() + sink("x", more=chip) + light("x", "x:1-3", curve=curve, more='color_order = "rgb"\n' + more)


def shown(bench):
    return bench.chip().light[0]


def largest_jump(levels):
    return max(abs(after - before) for before, after in itertools.pairwise(levels))


async def start_release(bench, **hold):
    """A minute's fade from a hold at 100 back to the setting."""
    await bench.call("Lights.Release", hold=await bench.hold("x", 100, **hold), fade_ms=60_000)
    await anyio.sleep(1)


@pytest.mark.parametrize("running", ["fade", "release", "bound"])
@pytest.mark.parametrize("on", [False, True])
async def test_on_and_off_are_immediate_whatever_is_running(bench, running, on):
    await bench.start(single(sink, light_more="initial = 40"))
    await bench.set("x", on=not on)
    await bench.set("x", on=on, fade_ms=60_000 * (running == "fade"), wait=False)
    if running == "release":
        await start_release(bench)
    elif running == "bound":
        await bench.hold("x", 60, mode="at_most", fade_ms=60_000)
    await bench.set("x", on=on)
    assert shown(bench) == approx(0.4 * on)


@pytest.mark.parametrize("limit", [*LIMITED, "bound"])
@pytest.mark.parametrize("by", ["set", "hold"])
async def test_a_fade_starts_from_the_limited_light(bench, limit, by):
    await bench.start(LIMITED.get(limit, single(sink)))
    await bench.set("x", 100)
    if limit == "bound":
        await bench.hold("x", 30, priority=1, mode="at_most")
    await (bench.set("x", 0, fade_ms=4000, wait=False) if by == "set" else bench.hold("x", 0, fade_ms=4000))
    await anyio.sleep(1)
    assert (shown(bench), (await bench.light())["actual"]) == (approx(0.225, abs=0.002), approx(22.5, abs=0.2))


@pytest.mark.parametrize("easing", ["linear", "ease_in", "ease_in_out"])
@pytest.mark.parametrize("request_", [{"brightness": 0}, {"on": False}, {"color": "#000000"}, "hold"])
async def test_a_repeated_request_ends_on_time(bench, easing, request_):
    await bench.start(pixel("initial = 100"))
    start, timing = bench.now, {"fade_ms": 2000, "easing": easing}
    while bench.now < start + 3:
        await (bench.hold("x", 0, **timing) if request_ == "hold" else bench.set("x", **request_, **timing, wait=False))
        await anyio.sleep(0.1)
    assert bench.chip().waveform()[-1] == (approx(start + 2, abs=0.003), 0)


async def test_a_new_level_leaves_a_fade_to_off_alone_and_both_waits_are_answered(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    start = bench.now
    async with anyio.create_task_group() as tasks:
        first = await in_background(bench, tasks, "Lights.Set", light="x", on=False, fade_ms=1000, wait=True)
        second = await in_background(bench, tasks, "Lights.Set", light="x", on=False, fade_ms=9000, wait=True)
        await bench.set("x", 70, fade_ms=9000)
        assert bench.now < start + 0.05
    assert (first, second, bench.now, largest_jump(bench.levels()[1:]) < 0.011) == (
        [{}],
        [{}],
        approx(start + 1, abs=0.01),
        True,
    )


@pytest.mark.parametrize("easing", ["linear", "ease_in", "ease_out", "ease_in_out"])
async def test_a_dragged_slider_is_followed_with_any_easing(bench, easing):
    await bench.start(single(sink))
    for position in range(1, 101):
        await bench.set("x", position, fade_ms=200, easing=easing, wait=False)
        await anyio.sleep(0.02)
    assert shown(bench) > 0.9


@pytest.mark.parametrize(("start", "goal", "by"), [(90, 10, 5), (10, 90, -5)])
async def test_a_step_against_a_running_fade_counts_from_what_shows(bench, start, goal, by):
    await bench.start(single(sink, light_more=f"initial = {start}"))
    await bench.set("x", goal, fade_ms=4000, wait=False)
    await anyio.sleep(2)
    await bench.call("Lights.Step", light="x", by=by, wait=True)
    assert shown(bench) == approx(0.5 + by / 100, abs=0.001)


@pytest.mark.parametrize("limit", LIMITED)
@pytest.mark.parametrize("asked", [34, 100])
async def test_steps_down_on_a_limited_light_are_seen_from_the_first(bench, limit, asked):
    await bench.start(LIMITED[limit])
    await bench.set("x", asked)
    for _ in range(2):
        await bench.call("Lights.Step", light="x", by=-5, fade_ms=300)
    await anyio.sleep(0.4)
    assert shown(bench) == approx(0.2, abs=0.001)


async def test_a_step_and_its_undoing_come_back_to_the_start(bench):
    await bench.start(single(sink, light_more="initial = 50"))
    for by in (5, -5):
        await bench.call("Lights.Step", light="x", by=by, fade_ms=200)
        await anyio.sleep(0.05)
    assert (await bench.light())["brightness"] == 50


@pytest.mark.parametrize("more", ["", HOT])
@pytest.mark.parametrize("how", ["one request", "two requests", "hold", "release"])
@pytest.mark.parametrize(("old", "new"), [((5, "#ffffff"), (100, "#ff0000")), ((100, "#ffbc00"), (90, "#00bcff"))])
async def test_each_channel_stays_between_its_ends(bench, more, how, old, new):
    await bench.start(pixel(more, "cie") + SENSOR)
    await bench.set("x", (new if how == "release" else old)[0], color=(new if how == "release" else old)[1])
    hold = how == "release" and await bench.hold("x", old[0], color=old[1])
    before, since = bench.chip().light, bench.now + 1e-9
    if how == "hold":
        await bench.hold("x", new[0], color=new[1], fade_ms=1000)
    elif how == "release":
        await bench.call("Lights.Release", hold=hold, fade_ms=1000)
    elif how == "one request":
        await bench.set("x", new[0], color=new[1], fade_ms=1000)
    else:
        await bench.set("x", color=new[1], fade_ms=1000, wait=False)
        await bench.set("x", new[0], fade_ms=1000)
    await anyio.sleep(1.1)
    assert len(bench.levels(since=since)) > 80
    for channel, ends in enumerate(zip(before[:3], bench.chip().light, strict=False), 1):
        assert all(min(ends) - 1.1 * CODE <= it <= max(ends) + 1.1 * CODE for it in bench.levels("x", channel, since))


async def test_a_colour_and_a_brightness_fade_each_in_its_own_time(bench):
    await bench.start(pixel("initial = 50"))
    start = bench.now
    await bench.set("x", 100, fade_ms=10_000, wait=False)
    await bench.set("x", color="#ff0000", fade_ms=2000)
    assert (bench.now - start, bench.chip().light[:2]) == (approx(2, abs=0.01), approx([0.6, 0], abs=0.001))
    await bench.set("x", color="#0000ff", fade_ms=4000, wait=False)
    await anyio.sleep(2)
    await bench.set("x", 100)
    assert 0.4 < bench.chip().light[2] < 0.6
    await anyio.sleep(2.1)
    assert bench.chip().light[:3] == [0, 0, 1]


async def test_a_colour_shows_at_its_own_pace_through_a_release(bench):
    await bench.start(pixel("initial = 10"))
    await start_release(bench, color="#ff0000")
    start = bench.now
    await bench.set("x", color="#00ff00", fade_ms=500)
    assert (bench.now - start, bench.chip().light[:3]) == (approx(0.5, abs=0.01), approx([0, 0.98, 0], abs=0.01))
    assert largest_jump(bench.levels(since=start)) < 0.03


async def test_frames_stay_live_through_fades_and_holds(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    await bench.call("Lights.SetFrame", light="x", values=[100] * 16)
    await bench.set("x", 90, fade_ms=60_000, wait=False)
    await bench.hold("x", 80, fade_ms=60_000)
    await bench.call("Lights.SetFrame", light="x", values=[50] * 16, wait=True)
    assert shown(bench) == approx(0.5, abs=0.001)


@pytest.mark.parametrize(
    ("chip", "color", "codes"),
    [
        ("", "#ff0a0a", [4, 0, 0]),
        ("", "#ffd000", [4, 3, 0]),
        ("slew_us = 20", "#fffefe", [21, 21, 21]),
        ("slew_us = 20", "#ff4040", [21, 0, 0]),
    ],
)
async def test_a_dim_colour_keeps_its_hue(bench, chip, color, codes):
    await bench.start(pixel(curve="cie", chip=chip))
    await bench.set("x", 1, color=color)
    assert bench.chip().light[:3] == approx([code * CODE for code in codes])


async def test_a_frame_on_a_colour_light_lights_every_channel_above_zero(bench):
    await bench.start(pixel("initial = 1", "cie"))
    await bench.call("Lights.SetFrame", light="x", values=[100, 1, 0], wait=True)
    assert bench.chip().light[:3] == approx([4 * CODE, CODE, 0])


async def test_low_settings_are_spread_out_above_a_high_dimmest_light(bench):
    await bench.start(single(mpq3364, 'dimming = "analog"', curve="cie"))
    levels = [await bench.set("x", percent) or shown(bench) for percent in range(1, 21)]
    lightness = [116 * level ** (1 / 3) - 16 for level in levels]
    assert all(0.4 < after - before < 1.2 for before, after in itertools.pairwise(lightness))
    assert (levels[0], lightness[9:]) == (approx(1 / 200), approx(list(range(10, 21)), abs=0.01))


async def test_a_wait_is_not_for_a_release_or_a_test_of_another_light(bench):
    await bench.start(pixel("initial = 50") + light("other", "x:4"))
    await start_release(bench)
    await bench.call("Hardware.ShowChannel", chip="x", channel=4, percent=5, timeout_ms=60_000, only_light=True)
    with anyio.fail_after(0.01):
        await bench.set("x", color="#ff0000")
    assert bench.chip().light[1:4] == approx([0, 0, 0.05], abs=CODE)


async def test_a_wait_for_a_colour_is_superseded_by_a_frame_but_not_by_a_brightness(bench):
    await bench.start(pixel("initial = 50"))
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Lights.Set", light="x", color="#ff0000", fade_ms=1000, wait=True)
        await bench.set("x", 20)
        await anyio.sleep(0.1)
        assert replies == []
        await bench.call("Lights.SetFrame", light="x", values=[0, 0, 100])
    assert replies == ["Superseded"]


@pytest.mark.parametrize("what", ["hold", "release", "bound", "cleared frame"])
async def test_a_restart_resumes_the_fades_of_holds_releases_and_frames(bench, what):
    await bench.start(single(sink, light_more="initial = 100"))
    timing = {"fade_ms": 10_000, "timeout_ms": 60_000}
    if what == "cleared frame":
        await bench.call("Lights.SetFrame", light="x", values=[0] * 16)
        await bench.call("Lights.ClearFrame", light="x", fade_ms=10_000)
    elif what == "release":
        await bench.call("Lights.Release", hold=await bench.hold("x", 0), fade_ms=10_000)
    else:
        await bench.hold("x", 0, mode="at_most" if what == "bound" else "replace", **timing)
    await anyio.sleep(2)
    await bench.restart("kill")
    assert shown(bench) == approx(0.25 if what in ("release", "cleared frame") else 0.75, abs=0.003)


async def test_a_frames_timeout_runs_on_through_a_restart(bench):
    await bench.start(single(sink, light_more="initial = 100\nframe_timeout_ms = 3000"))
    start = bench.now
    await bench.call("Lights.SetFrame", light="x", values=[0] * 16)
    await anyio.sleep(1)
    await bench.restart("kill")
    await anyio.sleep(3)
    assert bench.chip().waveform()[-1] == (approx(start + 3, abs=0.003), 1)


@pytest.mark.parametrize("more", ["", "restore = false"])
@pytest.mark.parametrize("on_stop", ["hold", "off"])
async def test_the_floor_holds_at_every_boot_and_at_no_restart(bench, more, on_stop):
    await bench.start(f'engine.on_stop = "{on_stop}"\n' + single(sink, light_more=f"restore_floor = 20\n{more}"))
    assert shown(bench) == approx(0.2)
    await bench.set("x", 5)
    await bench.restart("stop")
    assert shown(bench) == approx(0.05, abs=CODE)
    await bench.restart("reboot")
    assert bench.levels() == [approx(0.2)]


async def test_status_tells_of_frames_covered_colours_and_offline_chips(bench):
    async def facts():
        await anyio.sleep(0.3)
        state = await bench.light()
        assert replies[-1][1]["lights"] == [state]
        return state["has_frame"], state["color"], state["offline"]

    await bench.start(pixel("initial = 50"))
    replies = await bench.watch("Lights.Watch")
    await bench.call("Lights.SetFrame", light="x", values=[1, 2, 3])
    assert await facts() == (True, None, False)
    await bench.call("Lights.ClearFrame", light="x")
    assert await facts() == (False, "#ffffff", False)
    await bench.hold("x", 50, color="#ff0000")
    bench.chip().unplug()
    assert await facts() == (False, None, True)
    bench.chip().plug()
    assert await facts() == (False, None, False)


@pytest.mark.parametrize(
    ("more", "hold", "expected"),
    [("", {}, 0), ("", {"uniform": True}, 1), ("critical = true", {}, 1), ("critical = true", {"mode": "at_most"}, 0)],
)
async def test_which_holds_show_through_a_dark_frame(bench, more, hold, expected):
    await bench.start(single(sink, light_more=f"initial = 100\n{more}"))
    await bench.call("Lights.SetFrame", light="x", values=[0] * 16)
    await bench.hold("x", 100, **hold)
    assert (shown(bench), (await bench.light())["critical"]) == (expected, bool(more))


async def test_no_test_darkens_a_warning_and_its_wait_is_not_kept_waiting(bench):
    await bench.start(
        bus() + sink("x", more="latch = true") + light("x", "x:1", more="critical = true") + light("y", "x:2")
    )
    await bench.hold("x", 100)
    await bench.restart("kill")  # so that the chip may hide a latch, and a test would re-arm it
    await bench.hold("x", 100)
    since = bench.now
    assert (await bench.call("Hardware.SelfTest"))["passed"]
    await bench.call("Hardware.ShowChannel", chip="x", channel=2, percent=50, timeout_ms=60_000)
    with anyio.fail_after(0.01):
        await bench.set("x", 10)
    assert (bench.levels(since=since), shown(bench)) == ([], 1)


async def test_bounds_apply_to_everything_of_lower_priority(bench):
    await bench.start(single(sink, light_more="initial = 5"))
    await bench.hold("x", 20, priority=10, mode="at_most")
    for brightness in (70, 10):
        await bench.set("x", brightness)
    await bench.hold("x", 90, priority=5)
    await bench.hold("x", 40, priority=20, mode="at_least")
    await bench.hold("x", 1, priority=30)
    assert bench.levels() == approx([0.05, 0.2, 0.1, 0.2, 0.4, 0.01], abs=CODE)


async def test_a_bound_takes_no_colour(bench):
    await bench.start(pixel())
    with pytest.raises(VarlinkError, match="color"):
        await bench.hold("x", 50, mode="at_least", color="#ff0000")


async def test_a_renewed_hold_outlives_a_restart_and_ends_when_the_app_is_gone(bench):
    await bench.start(single(sink))
    hold = await bench.hold("x", 100, timeout_ms=2000)
    for lap in range(5):
        await (bench.restart("kill") if lap == 2 else anyio.sleep(1))
        await bench.call("Lights.Renew", hold=hold, timeout_ms=2000)
    renewed = bench.now
    await bench.restart("kill")
    await anyio.sleep(3)
    assert bench.chip().waveform()[1:] == [(approx(renewed + 2, abs=0.003), 0)]
    with pytest.raises(VarlinkError, match="NoSuchHold"):
        await bench.call("Lights.Renew", hold=hold, timeout_ms=2000)


async def test_clear_frame_with_no_frame_leaves_a_colour_fade_alone(bench):
    await bench.start(bus() + sink("x") + light("x", "x:1-3", more='color_order = "rgb"'))
    await bench.set("x", 100, color="#ff0000")
    await bench.set("x", color="#0000ff", fade_ms=10_000, wait=False)
    await anyio.sleep(1)
    await bench.call("Lights.ClearFrame", light="x", wait=True)
    assert bench.chip().light[0] > 0.8


@pytest.mark.parametrize("name", ["x", "both"])
async def test_a_wait_lasts_until_a_test_gives_its_light_back(bench, name):
    await bench.start(pixel() + light("other", "x:4") + '[groups]\nboth = ["x", "other"]\n')
    start = bench.now
    await bench.call("Hardware.ShowChannel", chip="x", channel=2, percent=5, timeout_ms=1000, only_light=True)
    await bench.set(name, 40)
    assert (bench.now - start, shown(bench)) == (approx(1, abs=0.01), approx(0.4))


async def test_a_wait_for_the_same_brightness_lasts_until_it_has_cut_a_release_short(bench):
    await bench.start(single(sink, light_more="initial = 40"))
    await start_release(bench)
    start = bench.now
    await bench.set("x", 40, fade_ms=300)
    assert (bench.now - start, shown(bench)) == (approx(0.3, abs=0.01), approx(0.4))


async def test_a_repeated_colour_ends_on_time_during_a_release(bench):
    await bench.start(pixel("initial = 40"))
    await start_release(bench)
    start = bench.now
    await bench.set("x", color="#ff0000", fade_ms=300, wait=False)
    await anyio.sleep(0.1)
    await bench.set("x", color="#ff0000", fade_ms=2000)
    assert (bench.now - start, bench.chip().light[1]) == (approx(0.3, abs=0.01), 0)


async def test_a_request_in_the_last_instant_of_an_eased_fade_is_carried_out(bench):
    await bench.start(pixel())
    start = bench.now
    await bench.set("x", 100, fade_ms=1000, easing="ease_out", wait=False)
    await anyio.sleep_until(start + 1 - 5e-9)
    await bench.set("x", color="#ff0000")
    await anyio.sleep(0.01)
    assert bench.chip().light[:3] == [1, 0, 0]


async def test_a_groups_colour_and_auto_leave_alone_a_light_that_has_neither(bench):
    ambient = 'ambient = { sensor = "l", points = [[0, 10]] }\n[sensors.l]\nkind = "light"\n'
    await bench.start(pixel(ambient) + light("plain", "x:4") + '[groups]\nboth = ["x", "plain"]\n')
    start = bench.now
    await bench.set("plain", 100, fade_ms=300, wait=False)
    await bench.set("both", color="#ff0000", auto=True)
    assert (await bench.light("plain"))["color"] is None
    await anyio.sleep(0.4)
    assert bench.chip().waveform(4)[-1] == (approx(start + 0.3, abs=0.003), 1)


async def test_low_settings_are_spread_out_above_a_dimmest_light_just_over_1(bench):
    await bench.start(single(mp3372, 'dimming = "pwm"\nmin_on_time_us = 10', curve="cie"))
    lightness = [await bench.set("x", percent) or 903.3 * shown(bench) for percent in range(1, 5)]
    assert lightness == approx([1.8, 2.5, 3.2, 4], abs=0.1)


@pytest.mark.parametrize("brightness", [0.1, 10.5])
async def test_actual_is_exactly_the_setting_once_an_unlimited_light_has_arrived(bench, brightness):
    await bench.start(single(sink, curve="cie", light_more="initial = 70\nmax_output_percent = 5"))
    await bench.set("x", brightness, fade_ms=50)
    assert (await bench.light())["actual"] == brightness
