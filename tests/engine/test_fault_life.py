"""Raising, healing and re-arming."""

import anyio
import pytest
import structlog.testing
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pins, single, sink, wall

LIT = "initial = 100"
OPEN = ("x", 3, "open")


async def test_a_fault_is_raised_once_healed_and_counted(bench):
    await bench.start(single(sink, light_more=LIT))
    watched = await bench.watch("Hardware.Watch")
    with structlog.testing.capture_logs() as logs:
        for _ in range(2):
            bench.chip().inject("open", 3)
            await anyio.sleep(10)
            bench.chip().remove("open", 3)
            await anyio.sleep(0.3)
    assert [(line["event"], line["count"]) for line in logs] == [
        (event, count) for count in (1, 2) for event in ("fault raised", "fault healed")
    ]
    assert [reply["faults"][0]["active"] for _, reply in watched[1:]] == [True, False, True, False]
    fault = (await bench.history())[OPEN]
    assert (fault["count"], fault["first_seen"], fault["last_seen"][:19]) == (
        2,
        watched[1][1]["faults"][0]["first_seen"],
        "2027-01-15T08:00:20",
    )
    assert (await bench.status())["health"] == "ok"


async def test_a_fault_that_shows_in_a_single_read_is_recorded(bench):
    await bench.start(single(sink, light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.006)
    bench.chip().remove("open", 3)
    await anyio.sleep(1)
    assert (await bench.history())[OPEN]["count"] == 1


async def test_flags_survive_a_poll_that_fails_half_way(bench):
    await bench.start(single(sink, "burst = false", light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.006)
    bench.chip().remove("open", 3)

    def unplug_once_read():
        if bench.chip().flags_read:
            bench.bus().fail_every = 1

    bench.bus().before_transfer = unplug_once_read
    await anyio.sleep(1)
    assert await bench.faults() == {OPEN, ("x", None, "offline")}


@pytest.mark.parametrize(("half_period_s", "most_pushes"), [(0.25, 6), (2, 155)])
async def test_a_flapping_fault_floods_neither_the_log_nor_a_watcher(bench, half_period_s, most_pushes):
    await bench.start(single(sink, light_more=LIT))
    watched, flaps = await bench.watch("Hardware.Watch"), round(150 / half_period_s)
    with structlog.testing.capture_logs() as logs:
        for _ in range(flaps):
            bench.chip().inject("open", 3)
            await anyio.sleep(half_period_s)
            bench.chip().remove("open", 3)
            await anyio.sleep(half_period_s)
        await anyio.sleep(61)
    assert len(logs) <= 12
    assert logs[-1]["event"] == "fault healed"
    assert len(watched) - 1 <= most_pushes
    last = watched[-1][1]["faults"][0]
    assert (last["active"], last["count"]) == (False, flaps)


@pytest.mark.parametrize("brightness", [0, 0.1])
@pytest.mark.parametrize("how", [None, "stop", "reboot"])
async def test_a_dark_or_barely_lit_channel_is_no_evidence(bench, brightness, how):
    await bench.start(single(sink, light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.2)
    await bench.set("x", brightness)
    bench.chip().remove("open", 3)
    await anyio.sleep(5)
    if how:
        await bench.restart(how)
    await anyio.sleep(20)
    assert await bench.faults() == {OPEN}
    await bench.set("x", 20)
    await anyio.sleep(0.3)
    assert await bench.faults() == set()


LATCHES = [
    (sink, "latch = true\n", "open", 3),
    (sink, "latch = true\n" + pins("X"), "short", 3),
    (mp3372, pins("X"), "short", None),
    (mp3372, pins("X"), "over_current", None),
    (mp3372, pins("X"), "short_to_ground", None),
    (mpq3364, pins("X"), "under_voltage", None),
    (mpq3387l, pins("X"), "all_open", None),
]


@pytest.mark.parametrize(("part", "more", "kind", "channel"), LATCHES)
@pytest.mark.parametrize("how", [None, "kill"])
async def test_a_latched_fault_stays_until_it_is_mended_and_cleared(bench, part, more, kind, channel, how):
    await bench.start("engine.latch_retries = 0\n" + single(part, more, light_more="initial = 60"))
    expected = {("x", channel, "fault_pin" if kind == "all_open" else kind)}
    bench.chip().inject(kind, channel)
    await anyio.sleep(0.5)
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(1)
    assert await bench.faults() == expected
    bench.chip().remove(kind, channel)
    if how:
        await bench.restart(how)
    await anyio.sleep(5)
    assert await bench.faults() == expected
    await bench.call("Hardware.ClearFaults")
    await anyio.sleep(0.2)
    assert await bench.faults() == set()
    assert not bench.chip().latched_off
    assert bench.chip().light == [approx(0.6, abs=3e-4)] * bench.chip().channel_count
    assert bench.chip().brightest_ever <= 0.6 + 1e-9
    assert (await bench.status())["resets"] == 0


async def test_clearing_says_which_chips_need_an_enable_pin_and_rearms_the_rest(bench):
    chips = sink("a", more="latch = true") + sink("b", 0x31, "latch = true") + mp3372()
    await bench.start(bus() + chips + light("all", "a", "b", "centre", more=LIT))
    for name, channel in (("a", 1), ("centre", None)):
        bench.chip(name).inject("short", channel)
        await anyio.sleep(0.2)
        bench.chip(name).remove("short", channel)
    with pytest.raises(VarlinkError, match=r"NeedsEnablePin\(chips=\['centre'\]\)"):
        await bench.call("Hardware.ClearFaults")
    assert await bench.faults() == {("centre", None, "short")}
    assert bench.levels("b") == [1]
    bench.chip("centre").brown_out()
    await anyio.sleep(0.5)
    assert await bench.faults() == set()


async def test_a_latched_converter_is_retried_three_times_ever_more_slowly(bench):
    await bench.start(single(mpq3364, pins("X"), light_more=LIT))
    bench.chip().inject("over_current")
    await anyio.sleep(600)
    times = [time for time, event in bench.chip().events if event == "enable off"]
    assert times == approx([2, 12, 72], abs=1)
    assert ((await bench.status())["retries"], await bench.faults()) == (3, {("x", None, "over_current")})


async def test_a_retry_brings_back_a_converter_whose_fault_has_passed(bench):
    await bench.start(single(mpq3364, pins("X"), light_more=LIT))
    bench.chip().inject("over_current")
    await anyio.sleep(0.5)
    bench.chip().remove("over_current")
    await anyio.sleep(3)
    assert (bench.chip().light, await bench.faults(), (await bench.status())["retries"]) == ([1], set(), 1)


async def test_a_shared_fault_pin_polls_its_chips_at_once(bench):
    await bench.start("engine.fault_poll_ms = 60000\n" + wall(3, chip='fault = { line = "FLT" }', more=LIT))
    bench.chip("m2").inject("short", 9)
    await anyio.sleep(0.002)
    assert await bench.faults() == {("m2", 9, "short")}


async def test_a_pulse_on_the_fault_pin_between_polls_counts(bench):
    await bench.start(single(mpq3387l, pins("X"), light_more=LIT))
    bench.chip().inject("short")
    bench.chip().remove("short")
    await anyio.sleep(1)
    assert (await bench.history())["x", None, "fault_pin"]["count"] == 1


async def test_new_settings_do_not_heal_a_latched_string(bench):
    await bench.start(single(mp3372, light_more=LIT))
    bench.chip().inject("short")
    await anyio.sleep(0.5)
    await bench.restart("stop", single(mp3372, "ovp_v = 46\nstrings = 4", light_more=LIT))
    await anyio.sleep(2)
    assert await bench.faults() == {("x", None, "short")}


async def test_a_level_that_was_withdrawn_during_a_rearm_never_shows(bench):
    await bench.start(single(sink, "latch = true\n" + pins("X"), light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.2)
    await bench.watch("Hardware.ClearFaults")
    await anyio.sleep(0.005)
    await bench.set("x", 0)
    await anyio.sleep(1)
    assert bench.levels() == [1, 0]


async def test_a_kill_between_reading_a_flag_and_reporting_it_loses_nothing(bench):
    await bench.start(single(sink, "burst = false", light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.006)
    bench.chip().remove("open", 3)
    while not bench.chip().flags_read:
        await anyio.sleep(0.00002)
    assert await bench.history() == {}  # the poll has more registers to read
    for _ in range(2):
        await bench.restart("kill")
        assert (await bench.history())[OPEN]["count"] == 1


async def test_a_kill_loses_no_flag_that_a_self_test_has_just_read(bench):
    await bench.start(single(sink, "burst = false"))
    bench.chip().inject("open", 3)
    await bench.watch("Hardware.SelfTest")
    await anyio.sleep(0.008)
    bench.chip().remove("open", 3)
    while not bench.chip().flags_read:
        await anyio.sleep(0.00002)
    assert await bench.history() == {}  # the poll has more registers to read
    await bench.restart("kill")
    assert (await bench.history())[OPEN]["count"] == 1


@pytest.mark.parametrize("how", ["stop", "kill"])
async def test_a_restart_does_not_renew_the_retries_but_clearing_does(bench, how):
    await bench.start(single(mpq3364, pins("X"), light_more=LIT))
    bench.chip().inject("over_current")

    async def restart_and_count():
        await bench.restart(how)
        await anyio.sleep(80)
        return [event for _, event in bench.chip().events].count("enable off")

    await anyio.sleep(3)
    assert [await restart_and_count(), await restart_and_count()] == [3, 3]
    await bench.call("Hardware.ClearFaults")
    assert await restart_and_count() == 3 + 1 + 3


async def test_a_clock_that_jumps_back_leaves_a_faults_times_in_order(bench):
    await bench.start(single(sink, light_more=LIT))
    bench.chip().inject("open", 3)
    await anyio.sleep(1)
    before = (await bench.history())[OPEN]
    bench.clock.unix_offset_s = 0
    await anyio.sleep(1)
    assert (await bench.history())[OPEN] == before


@pytest.mark.parametrize(("part", "kind"), [(mpq3387l, "fault_pin"), (mpq3364, "open")])
async def test_a_fault_line_with_no_interrupt_is_polled(bench, part, kind):
    bench.build("engine.fault_poll_ms = 60000\n" + single(part, pins("X"), light_more=LIT))
    bench.sim.fault_pin(bench.board.chips["x"].fault_line).has_interrupt = False
    await bench.start()
    bench.chip().inject("open")
    await anyio.sleep(0.06)
    assert await bench.faults() == {("x", None, kind)}


async def test_a_stop_that_switches_off_does_not_renew_the_retries(bench):
    await bench.start('engine.on_stop = "off"\n' + single(mpq3364, pins("X"), light_more=LIT))
    bench.chip().inject("over_current")
    await anyio.sleep(80)
    await bench.restart("stop")
    await anyio.sleep(80)
    assert [event for _, event in bench.chip().events].count("enable on") == 1 + 3 + 1
