"""Sleep, wake, and the time that the system is suspended."""

import contextlib

import anyio
import pytest
from pytest import approx

from ledd.varlink.wire import VarlinkError
from tests.support.boards import (
    PARTS,
    SELDOM,
    bus,
    light,
    mp3372,
    mpq3364,
    mpq3387l,
    pins,
    pwm,
    single,
    sink,
    supply,
    wall,
)
from tests.support.calls import in_background
from tests.support.currents import peak_ma

WIRINGS = [
    *((part, wired) for part in PARTS for wired in ("", pins("X"))),
    (mp3372, pwm()),
    (mp3372, pwm() + pins("X")),
]
SENSORS = (
    '[sensors.cabin]\nkind = "light"\npath = "/sys/lux"\n[sensors.board]\nkind = "temperature"\npath = "/sys/temp"\n'
)


@pytest.mark.parametrize(("part", "more"), WIRINGS)
@pytest.mark.parametrize("power", ["kept", "lost", "late"])
async def test_sleep_is_dark_and_quiet_and_wake_shows_the_newest_level(bench, part, more, power):
    await bench.start(single(part, more, light_more="initial = 80"))
    await bench.call("Hardware.Sleep")
    assert (bench.chip().light[0], (await bench.status())["output"][0]) == (0, 0)
    transfers = bench.bus().transfer_count
    if power != "kept":
        bench.chip().unplug()
    await bench.set("x", 30, wait=False)
    await anyio.sleep(10)
    assert ((await bench.call("Hardware.GetStatus"))["asleep"], bench.bus().transfer_count) == (True, transfers)
    async with anyio.create_task_group() as tasks:
        if power == "lost":
            bench.chip().plug()
        replies = await in_background(bench, tasks, "Hardware.Wake")
        await anyio.sleep(0.4 * (power == "late"))
        bench.chip().plug()
    assert (replies, bench.levels()) == ([{}], approx([0.8, 0, 0.3], abs=3e-4))
    await anyio.sleep(3)
    assert ((await bench.call("Hardware.GetStatus"))["asleep"], await bench.history()) == (False, {})


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (sink, ["write", "enable off"]),
        (mp3372, ["write", "enable off"]),
        (mpq3364, ["pwm off", "write", "enable off"]),
        (mpq3387l, ["enable off", "pwm off"]),
    ],
)
async def test_each_part_goes_to_sleep_in_its_own_order(bench, part, expected):
    await bench.start(single(part, pins("X"), light_more="initial = 40"))
    before = len(bench.chip().events)
    await bench.call("Hardware.Sleep")
    assert list(dict.fromkeys(event for _, event in bench.chip().events[before:])) == expected


async def test_timeouts_and_fades_count_the_time_suspended_and_operating_hours_do_not(bench):
    await bench.start(bus() + sink("x") + light("held", "x:1") + light("fading", "x:2"))
    await bench.hold("held", 100, timeout_ms=60_000)
    await bench.set("fading", 100, fade_ms=7_200_000, wait=False)
    await bench.call("Hardware.Sleep")
    bench.clock.suspend(3600)
    await bench.call("Hardware.Wake")
    assert (bench.levels(), bench.chip().light[1]) == ([1, 0], approx(0.5, abs=1e-3))
    assert (await bench.call("Hardware.GetStatus"))["operating_hours"] < 0.001


async def test_a_wait_lasts_until_the_request_shows(bench):
    await bench.start(single(sink))
    await bench.call("Hardware.Sleep")
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Lights.Set", light="x", brightness=20, wait=True)
        await anyio.sleep(5)
        assert replies == []
        await bench.call("Hardware.Wake")
    assert (replies, bench.levels()) == ([{}], [approx(0.2)])


@pytest.mark.parametrize("how", ["stop", "kill"])
@pytest.mark.parametrize("on_stop", ["hold", "off"])
async def test_a_restart_leaves_the_board_asleep(bench, how, on_stop):
    await bench.start(f'engine.on_stop = "{on_stop}"\n' + single(sink, pins("X"), light_more="initial = 40"))
    await bench.call("Hardware.Sleep")
    await bench.restart(how)
    await anyio.sleep(3)
    assert (bench.chip().powered, (await bench.call("Hardware.GetStatus"))["asleep"]) == (False, True)
    await bench.call("Hardware.Wake")
    assert bench.levels() == approx([0.4, 0, 0.4])


async def test_sleep_ends_tests_and_refuses_what_needs_the_chips(bench):
    await bench.start(single(mpq3364))
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Hardware.SelfTest")
        await bench.call("Hardware.Sleep")
    assert (replies, bench.chip().light) == (["Asleep"], [0])
    show = {"chip": "x", "channel": 1, "percent": 9, "timeout_ms": 9000}
    for method, given in {
        "SelfTest": {},
        "ClearFaults": {},
        "GetRegisters": {"chip": "x"},
        "ShowChannel": show,
    }.items():
        with pytest.raises(VarlinkError, match="Asleep"):
            await bench.call(f"Hardware.{method}", **given)
    await bench.call("Hardware.SetCalibration", gains=[{"chip": "x", "channel": 1, "gain": 0.5}])
    await bench.call("Hardware.Wake")
    await bench.call("Hardware.ShowChannel", **show)
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.Wake")
    assert bench.chip().light == [0]


async def test_a_fault_from_just_before_is_kept_and_does_not_heal_in_the_dark(bench):
    await bench.start(single(sink, light_more="initial = 100"))
    bench.chip().inject("open", 3)
    await anyio.sleep(0.01)
    await bench.call("Hardware.Sleep")
    await anyio.sleep(5)
    assert await bench.faults() == {("x", 3, "open")}
    await bench.set("x", 0, wait=False)
    await bench.call("Hardware.Wake")
    await anyio.sleep(1)
    assert await bench.faults() == {("x", 3, "open")}


@pytest.mark.parametrize("has_interrupt", [True, False])
async def test_a_fault_line_that_loses_its_pull_up_in_sleep_is_no_fault(bench, has_interrupt):
    bench.build(single(mpq3387l, 'fault.line = "FF"', light_more="initial = 40"))
    pin = bench.sim.fault_pin(bench.board.chips["x"].fault_line)
    pin.has_interrupt = has_interrupt
    await bench.start()
    await bench.call("Hardware.Sleep")
    pin.pull("supply", True)
    await anyio.sleep(1)
    await bench.call("Hardware.Wake")
    await anyio.sleep(0.4)
    pin.pull("supply", False)
    await anyio.sleep(0.2)
    assert await bench.history() == {}
    bench.chip().inject("open")
    await anyio.sleep(0.1)
    assert await bench.faults() == {("x", None, "fault_pin")}


@pytest.mark.parametrize("trouble", [{"fail_every": 1}, {"stall_s": 1}])
async def test_a_chip_that_cannot_be_darkened_is_reported_and_tried_again(bench, trouble):
    await bench.start(wall(3, more="initial = 40") + mpq3387l() + light("mirror", more="initial = 40"))
    vars(bench.bus()).update(trouble)
    start = bench.now
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    assert (bench.now - start < 3.1, bench.chip("mirror").light) == (True, [0])
    bench.bus().fail_every = bench.bus().stall_s = 0
    await anyio.sleep(3)
    assert [bench.chip(f"m{n}").light[0] for n in range(3)] == [0, 0, 0]


async def test_a_chip_that_stays_away_is_offline_and_delays_no_other(bench):
    await bench.start(wall(2, more="initial = 40"))
    await bench.call("Hardware.Sleep")
    bench.chip("m0").unplug()
    start = bench.now
    with pytest.raises(VarlinkError, match=r"ChipOffline.*m0"):
        await bench.call("Hardware.Wake")
    assert bench.chip("m1").waveform()[-1] == (approx(start, abs=0.02), approx(0.4))
    assert await bench.faults() == {("m0", None, "offline")}
    await bench.call("Hardware.Sleep")
    bench.chip("m0").plug()
    await bench.call("Hardware.Wake")
    assert await bench.faults() == set()


async def test_the_first_light_after_a_wake_follows_the_sensors_of_now(bench):
    ambient = 'ambient = { sensor = "cabin", points = [[0, 10], [300, 100]] }'
    derate = 'initial = 90\nderate = { sensor = "board", points = [[70, 100], [95, 30]] }'
    await bench.start(bus() + sink("x") + light("a", "x:1", more=ambient) + light("b", "x:2", more=derate) + SENSORS)
    await bench.call("Hardware.Sleep")
    sensors = bench.sim.sensors.values()
    reads = [sensor.read_count for sensor in sensors]
    await anyio.sleep(10)
    assert [sensor.read_count for sensor in sensors] == reads
    for sensor, value in zip(sensors, (0, 95), strict=True):
        sensor.value, sensor.busy_until = value, bench.now + 0.035
    await bench.call("Hardware.Wake")
    await anyio.sleep(5)
    assert [bench.levels(), bench.levels(channel=2)] == [approx(it, abs=3e-4) for it in ([1, 0, 0.1], [0.9, 0, 0.3])]


async def test_a_suspend_with_no_sleep_does_not_fail_a_sensor_that_is_busy_after_it(bench):
    derate = 'initial = 90\nderate = { sensor = "board", points = [[70, 100], [95, 30]] }'
    await bench.start(single(sink, light_more=derate) + SENSORS)
    bench.clock.suspend(3600)
    bench.sim.sensors["/sys/temp"].busy_until = bench.now + 0.035
    await anyio.sleep(5)
    assert len(bench.levels()) == 1


async def test_a_supply_holds_when_its_load_has_moved_during_sleep(bench):
    supply = '[supplies.v]\nchips = ["a", "b"]\nmax_current_ma = 400\n'
    await bench.start(bus() + sink() + sink("b", 0x31) + light("a") + light("b") + supply)
    await bench.set("b", 100)
    await bench.call("Hardware.Sleep")
    await bench.set("a", 100, wait=False)
    await bench.set("b", 0, wait=False)
    await bench.call("Hardware.Wake")
    assert bench.chip("a").light[0] == approx(0.5, abs=3e-4)
    assert peak_ma(bench, {"a": 50, "b": 50}) <= 400


async def test_the_last_of_quick_requests_to_sleep_and_wake_counts(bench):
    await bench.start(wall(10, more="initial = 40"))
    async with anyio.create_task_group() as tasks:
        for method in ("Sleep", "Wake", "Sleep", "Sleep", "Wake", "Wake"):
            await in_background(bench, tasks, f"Hardware.{method}")
    assert [bench.chip(f"m{n}").light[0] for n in range(10)] == approx([0.4] * 10)
    assert await bench.history() == {}


async def test_a_chip_that_an_earlier_daemon_has_lit_is_not_taken_for_dark(bench):
    await bench.start(wall(2, more="initial = 40"))
    bench.bus().fail_every = 1
    await bench.restart("kill")
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    bench.bus().fail_every = 0
    await anyio.sleep(1.1)
    assert bench.chip("m0").light[0] == bench.chip("m1").light[0] == 0


async def test_a_chip_that_has_been_absent_since_the_boot_does_not_disturb_sleep(bench):
    bench.build(wall(2, more="initial = 40"))
    bench.chip("m0").unplug()
    await bench.start()
    await bench.call("Hardware.Sleep")
    transfers = bench.bus().transfer_count
    await anyio.sleep(5)
    assert bench.bus().transfer_count == transfers


async def test_on_a_bus_that_hangs_the_enable_pins_fall_first(bench):
    chips = "".join(sink(f"m{n}", 0x30 + n, f'enable.line = "EN{n}"') for n in range(10))
    await bench.start(bus() + chips + light("wall", *(f"m{n}" for n in range(10)), more="initial = 40"))
    bench.bus().stall_s = 1
    await bench.call("Hardware.Sleep")
    assert not any(chip.powered for chip in bench.sim.chips.values())


async def test_chips_on_one_enable_line_all_tell_their_last_faults(bench):
    await bench.start(wall(2, chip='enable.line = "EN"', more="initial = 100"))
    for chip in bench.sim.chips.values():
        chip.inject("open", 1)
    await anyio.sleep(0.01)
    await bench.call("Hardware.Sleep")
    assert await bench.faults() == {("m0", 1, "open"), ("m1", 1, "open")}


async def test_a_wake_that_a_sleep_overtakes_says_so(bench):
    await bench.start(wall(10))
    await bench.call("Hardware.Sleep")
    async with anyio.create_task_group() as tasks:
        replies = await in_background(bench, tasks, "Hardware.Wake")
        await bench.call("Hardware.Sleep")
    assert replies == ["Asleep"]


async def test_an_inverted_signal_that_the_suspend_has_left_disabled_does_not_flash(bench):
    await bench.start(single(mp3372, pwm().replace(" }", ", inverted = true }") + pins("X"), light_more="initial = 30"))
    await bench.call("Hardware.Sleep")
    bench.pwm().write("enabled", False)
    await anyio.sleep(1)
    await bench.call("Hardware.Wake")
    assert bench.levels() == approx([0.3, 0, 0.3])


async def test_asleep_a_light_reports_what_its_supply_would_leave_of_it(bench):
    await bench.start(single(sink, light_more="initial = 100") + supply(["x"], 200))
    await bench.call("Hardware.Sleep")
    [status] = (await bench.call("Hardware.GetStatus"))["supplies"]
    assert ((await bench.light())["actual"], status["limiting"]) == (approx(25, abs=0.1), False)
    await bench.set("x", 20, wait=False)
    assert (await bench.light())["actual"] == approx(20, abs=0.1)
    await bench.call("Hardware.Wake")
    assert bench.levels() == [approx(0.25, abs=0.001), 0, approx(0.2, abs=0.001)]


async def test_a_sleep_sends_no_frame_to_the_chips_that_it_has_paused(bench):
    await bench.start(wall(4))
    for brightness in (30, 50):
        await bench.set("wall", brightness)
    since = bench.now
    await bench.call("Hardware.Sleep")
    assert [each.register for each in bench.writes(since)] == [0x01] * 4


async def test_a_request_just_after_a_sleep_does_not_slip_out_before_the_bus_is_paused(bench):
    await bench.start(single(sink))
    other, scheduler = await bench.connect(), bench.engine.assembly.bus_schedulers["main"]
    await bench.set("x", 20, wait=False)
    async with anyio.create_task_group() as tasks:
        await anyio.sleep(0.0001)  # the frame is on the wire, and two commands queue up behind it
        tasks.start_soon(scheduler.call, lambda: None)
        tasks.start_soon(other.call, "io.ledd.Hardware.Sleep")
        await anyio.sleep(0.0001)
        await bench.set("x", 80, wait=False)
    assert bench.levels() == [approx(0.2), 0]


@pytest.mark.parametrize("brightness", [0, 50])
async def test_a_chip_that_is_out_of_reach_at_a_sleep_is_tried_again_only_if_any_of_it_is_lit(bench, brightness):
    await bench.start(bus() + sink("x") + light("x", "x:1", more=f"initial = {brightness}"))
    bench.bus().fail_every = 1
    with contextlib.suppress(VarlinkError):
        await bench.call("Hardware.Sleep")
    bench.bus().fail_every, transfers = None, bench.bus().transfer_count
    await anyio.sleep(2)
    assert (bench.chip().light[0], bench.bus().transfer_count > transfers) == (0, bool(brightness))


@pytest.mark.parametrize("restart", [None, "kill"])
async def test_a_chip_that_lit_as_it_woke_and_fell_silent_fails_the_next_sleep(bench, restart):
    await bench.start(bus() + sink("x") + light("x", "x:1-8", more="initial = 75"))
    await bench.call("Hardware.Sleep")
    bench.bus().before_transfer = lambda: setattr(bench.bus(), "fail_every", any(bench.chip().light))
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Wake")
    if restart:
        await bench.restart(restart)
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.call("Hardware.Sleep")
    bench.bus().before_transfer = bench.bus().fail_every = None
    await anyio.sleep(1.1)
    await bench.call("Hardware.Sleep")
    assert not any(bench.chip().light)


@pytest.mark.parametrize("is_in_doubt", [True, False], ids=["timed out", "unanswered"])
async def test_a_dark_chip_may_be_lit_after_a_write_that_broke_off(bench, is_in_doubt):
    await bench.start(SELDOM + bus() + sink("x") + light("x", "x:1-8"))
    bench.bus().stall_s, bench.bus().fail_every = (0.05, None) if is_in_doubt else (0, 1)
    await bench.set("x", 50, wait=False)
    await anyio.sleep(0.1)
    with pytest.raises(VarlinkError, match="ChipOffline") if is_in_doubt else contextlib.nullcontext():
        await bench.call("Hardware.Sleep")
