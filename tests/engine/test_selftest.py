"""SelfTest."""

from pathlib import Path

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import bus, light, mp3372, mpq3364, mpq3387l, pins, single, sink, wall

DEMO = (Path(__file__).parents[2] / "config/demo.toml").read_text()


async def not_passing(bench):
    reply = await bench.call("Hardware.SelfTest")
    results = {(each["chip"], each["channel"]): each["verdict"] for each in reply["results"]}
    return reply["passed"], {place: verdict for place, verdict in results.items() if verdict != "pass"}


async def test_a_sound_board_passes_in_time_with_progress_and_is_left_as_it_was(bench):
    await bench.start(DEMO)
    await bench.set("zones", 30)
    before, start = {name: chip.light for name, chip in bench.sim.chips.items()}, bench.now
    replies = [reply async for reply in bench.client.stream("io.ledd.Hardware.SelfTest")]
    assert bench.now - start < 3
    progress = [reply["progress"] for reply in replies]
    assert (len(progress) > 5, progress == sorted(progress), progress[-1]) == (True, True, 100)
    assert replies[-1]["passed"]
    assert [each["verdict"] for each in replies[-1]["results"]] == ["pass"] * 211
    assert {name: chip.light for name, chip in bench.sim.chips.items()} == before


async def test_faults_on_dark_channels_are_found_and_reported(bench):
    await bench.start(DEMO)
    await bench.set("cluster", 0)
    for chip, channel, kind in [
        ("zones0", 1, "open"),
        ("zones9", 16, "short"),
        ("cluster", None, "open"),
        ("mirror", None, "short"),
    ]:
        bench.chip(chip).inject(kind, channel)
    bench.chip("centre").unplug()
    assert await not_passing(bench) == (
        False,
        {
            ("zones0", 1): "open",
            ("zones9", 16): "short",
            ("cluster", None): "open",
            ("mirror", None): "failed",
            ("centre", None): "failed",
        },
    )
    assert ("zones0", 1, "open") in await bench.faults()


async def test_a_chip_that_cannot_tell_is_untested(bench):
    await bench.start(single(mpq3387l))
    assert await not_passing(bench) == (True, {("x", None): "untested"})


async def test_an_overheated_chip_fails_on_every_channel(bench):
    await bench.start(single(sink))
    bench.chip().inject("over_temperature")
    assert await not_passing(bench) == (False, {("x", number): "failed" for number in range(1, 17)})


async def test_a_latched_channel_is_judged_afresh(bench):
    await bench.start(single(sink, "latch = true"))
    bench.chip().inject("open", 4)
    for _ in range(2):
        assert await not_passing(bench) == (False, {("x", 4): "open"})
    bench.chip().remove("open", 4)
    assert await not_passing(bench) == (True, {})
    assert await bench.faults() == set()


async def test_a_string_that_stays_latched_off_does_not_pass(bench):
    await bench.start(single(mp3372))
    bench.chip().inject("short")
    for _ in range(2):
        assert await not_passing(bench) == (False, {("x", None): "short"})


async def test_requests_during_the_test_show_after_it_and_a_second_test_is_refused(bench):
    await bench.start(wall(10))
    replies = await bench.watch("Hardware.SelfTest")
    assert (await bench.status("m9"))["health"] == "testing"
    with pytest.raises(VarlinkError, match="Busy"):
        await bench.call("Hardware.SelfTest")
    await bench.set("wall", 30)
    await anyio.sleep(1)
    assert replies[-1][1]["passed"]
    assert all(chip.light == [approx(0.3, abs=3e-4)] * 16 for chip in bench.sim.chips.values())


async def test_a_client_that_hangs_up_ends_the_test(bench):
    await bench.start(single(mp3372))
    tester = await bench.connect()
    with anyio.move_on_after(0.05):
        await tester.call("io.ledd.Hardware.SelfTest")
    await anyio.sleep(0.005)
    assert bench.levels() == [approx(1), 0]
    assert (await bench.status())["health"] == "ok"


@pytest.mark.parametrize("only_light", [False, True])
async def test_one_channel_shows_alone_until_its_time_is_up(bench, only_light):
    await bench.start(
        bus() + sink("x") + light("p", "x:1-2", more="initial = 20") + light("q", "x:3", more="initial = 40")
    )
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 2, "gain": 0.5}])
    show = {"chip": "x", "channel": 2, "percent": 80, "timeout_ms": 1000, "only_light": only_light}
    for calibrated, expected in ((False, 0.8), (True, 0.4)):
        await bench.call("Hardware.ShowChannel", **show, calibrated=calibrated)
        assert bench.chip().light[:3] == approx([0, expected, 0.4 * only_light], abs=3e-4)
    await anyio.sleep(1.01)
    assert bench.chip().light[:3] == approx([0.2, 0.1, 0.4], abs=3e-4)
    with pytest.raises(VarlinkError, match="channel"):
        await bench.call("Hardware.ShowChannel", **show | {"channel": 4})


async def test_a_watcher_sees_it_begin_and_end_and_an_offline_chip_stays_offline(bench):
    bench.build(wall(2))
    bench.chip("m1").unplug()
    await bench.start()
    watched = await bench.watch("Hardware.Watch")
    await bench.call("Hardware.SelfTest")
    healths = [(chip["name"], chip["health"]) for _, reply in watched[1:] for chip in reply["chips"]]
    assert list(dict.fromkeys(healths)) == [("m0", "testing"), ("m0", "ok")]


async def test_it_has_not_passed_before_its_end(bench):
    await bench.start(wall(2))
    assert [reply["passed"] async for reply in bench.client.stream("io.ledd.Hardware.SelfTest")] == [False, False, True]


async def test_a_board_with_no_light_passes_with_no_verdict(bench):
    await bench.start(bus() + mp3372())
    reply = await bench.call("Hardware.SelfTest")
    assert (reply["passed"], reply["progress"], reply["results"]) == (True, 100, [])


async def test_a_flag_from_before_the_test_is_recorded_but_does_not_fail_it(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    for change in (bench.chip().inject, bench.chip().remove):
        change("open", 3)
        await anyio.sleep(0.01)
    assert (await not_passing(bench), set(await bench.history())) == ((True, {}), {("x", 3, "open")})


async def test_a_fault_that_comes_and_goes_during_the_test_fails_it(bench):
    await bench.start(single(mpq3364))
    replies = await bench.watch("Hardware.SelfTest")
    for change, seconds in ((bench.chip().inject, 0.1), (bench.chip().remove, 0.6)):
        change("open")
        await anyio.sleep(seconds)
    assert (replies[-1][1]["results"][0]["verdict"], await bench.faults()) == ("open", set())


@pytest.mark.parametrize(("percent", "expected"), [(10, {}), (2, {("x", 1): "untested"})])
async def test_a_limited_channel_is_lit_for_longer_and_judged_by_itself(bench, percent, expected):
    dim = light("dim", "x:1", more=f"max_output_percent = {percent}")
    await bench.start(bus() + sink("x") + dim + light("rest", "x:2-16"))
    assert await not_passing(bench) == (True, expected)


async def test_a_latch_that_was_set_and_read_before_the_daemon_started_is_found(bench):
    await bench.start(single(mp3372, pins("X"), light_more="initial = 100"))
    await bench.kill()
    bench.chip().inject("short")
    for register in range(len(bench.chip().registers)):
        bench.chip().on_read(register, 2)
    await bench.start()
    assert await bench.history() == {}
    assert await not_passing(bench) == (False, {("x", None): "short"})


async def test_a_chip_at_full_light_is_judged_only_once_it_has_been_re_armed(bench):
    await bench.start(single(sink, "latch = true\n" + pins("X"), light_more="initial = 100"))
    for change in (bench.chip().inject, bench.chip().remove):
        change("open", 3)
        await anyio.sleep(0.01)
    assert await not_passing(bench) == (True, {})


async def test_a_chip_that_cannot_be_re_armed_counts_no_reset(bench):
    await bench.start(single(mpq3387l, 'fault.line = "FF"', light_more="initial = 50"))
    bench.chip().inject("short")
    assert await not_passing(bench) == (False, {("x", None): "failed"})
    assert set(await bench.history()) == {("x", None, "fault_pin")}


async def test_a_channel_that_a_hold_keeps_dark_does_not_hide_its_neighbours_faults(bench):
    await bench.start(bus() + sink("x") + light("lamp", "x:1", more="critical = true") + light("rest", "x:2-16"))
    await bench.hold("lamp", 0)
    bench.chip().inject("open", 2)
    assert await not_passing(bench) == (False, {("x", 1): "untested", ("x", 2): "open"})


@pytest.mark.parametrize("trouble", ["reset", "noise"])
@pytest.mark.parametrize("delay_ms", [1, 5, 9])
async def test_a_chip_that_had_to_be_restored_in_its_turn_is_tried_again(bench, trouble, delay_ms):
    await bench.start(single(sink))
    bench.chip().inject("open", 4)

    async def disturb():
        while not any(bench.chip().light):
            await anyio.sleep(0.0005)
        await anyio.sleep(delay_ms / 1000)
        if trouble == "reset":
            bench.chip().brown_out()
        else:
            bench.bus().fail_every, until = 1, bench.bus().transfer_count + 6  # every attempt at one transfer
            while bench.bus().transfer_count < until:
                await anyio.sleep(0.0005)
            bench.bus().fail_every = None

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(disturb)
        assert await not_passing(bench) == (False, {("x", 4): "open"})
