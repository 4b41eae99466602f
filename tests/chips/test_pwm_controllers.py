"""PWM controllers that cannot do everything, and outputs that something else has started."""

import errno
import itertools

import anyio
import pytest
from pytest import approx

from ledd.ports import PwmState
from ledd.varlink.wire import VarlinkError
from tests.support.boards import light, mpq3364, mpq3387l, pins, single

PINS = pins("X")
TICK_NS = 7700
R_CAR = {"shortest_duty_ns": TICK_NS, "can_invert": False}
CONTROLLERS = {"ideal": {}, "r-car": R_CAR, "one polarity": {"can_invert": False}, "no duty 0": {"shortest_duty_ns": 1}}
every_controller = pytest.mark.parametrize("quirks", CONTROLLERS.values(), ids=CONTROLLERS)
both_boards = pytest.mark.parametrize("inverted", ["false", "true"])


def build(bench, quirks, keys="", part=mpq3364, more=PINS, **options):
    toml = single(part, more, **options).replace("channel = 1, frequency_hz = 2000", "channel = 0, frequency_hz = 200")
    bench.build(toml.replace("= 200 }", f"= 200, {keys} }}") if keys else toml)
    vars(bench.pwm()).update(quirks)


@every_controller
@both_boards
@pytest.mark.parametrize("part", [mpq3364, mpq3387l])
async def test_off_is_dark_and_any_level_shows_through_restarts_with_no_fault(bench, quirks, inverted, part):
    build(bench, quirks, f"inverted = {inverted}", part)
    await bench.start()
    assert bench.chip().brightest_ever == 0
    for percent in (0, 40, 0, 0.001, 0, 100, 99.99, 0.001):
        before, since = bench.chip().light[0], bench.now + 1e-9
        await anyio.sleep(0.01)
        await bench.set("x", percent)
        shown = bench.chip().light[0]
        assert (shown, shown > 0) == (approx(percent / 100, abs=1.04 * TICK_NS / 5e6), percent > 0)
        await bench.restart("kill")
        await anyio.sleep(2.5)
        assert bench.levels(since=since) == [shown] * (shown != before)
    assert await bench.history() == {}


@every_controller
@both_boards
async def test_a_fade_through_the_refused_duties_never_reverses(bench, quirks, inverted):
    build(bench, quirks, f"inverted = {inverted}")
    await bench.start()
    for start, end in ((0, 0.3), (0.3, 0), (99.7, 100), (100, 99.7)):
        await bench.set("x", start)
        await bench.restart("kill")  # which forgets what was refused
        since = bench.now + 1e-9
        await bench.set("x", end, fade_ms=2000)
        levels = bench.levels(since=since)
        assert len(levels) > 50
        assert levels == sorted(levels, reverse=end < start)


async def test_the_dimmest_light_is_found_from_below(bench):
    build(bench, R_CAR)
    await bench.start()
    await bench.set("x", 0.001)
    [shown] = bench.levels()
    assert TICK_NS <= shown * 5e6 <= 1.04 * TICK_NS


async def test_a_controller_that_cannot_stay_high_gives_nearly_full_light(bench):
    build(bench, {"shortest_idle_ns": 1000})
    await bench.start()
    await bench.set("x", 100)
    assert bench.levels() == [approx(0.9998, abs=1e-5)]


async def test_a_controller_that_cannot_be_dark_says_so(bench):
    build(bench, {"shortest_idle_ns": 1000, "can_invert": False}, "inverted = true")
    await bench.start()
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("x", 0)


@both_boards
@pytest.mark.parametrize("curve", ["cie", "linear"])
async def test_with_steps_every_whole_percent_is_distinct_on_a_coarse_controller(bench, inverted, curve):
    build(bench, {"can_invert": False}, f"steps = 256, inverted = {inverted}", curve=curve)
    await bench.start()
    shown = [await bench.set("x", percent) or bench.chip().light[0] for percent in (0, 1e-6, *range(2, 101))]
    assert all(dimmer < brighter for dimmer, brighter in itertools.pairwise(shown))
    assert (shown[0], shown[1], shown[-1]) == (0, 1 / 256, 1)


@pytest.mark.parametrize("quirks", [{}, R_CAR])
@both_boards
@pytest.mark.parametrize("period_ns", [50_000, 5_000_000, 9_000_000])
async def test_a_backlight_that_a_bootloader_has_lit_never_goes_dark(bench, quirks, inverted, period_ns):
    build(bench, quirks, f"inverted = {inverted}", more="", light_more="initial = 50")
    for field, value in {"period_ns": period_ns, "duty_ns": period_ns // 2, "enabled": True}.items():
        bench.pwm().write(field, value)
    await anyio.sleep(1)
    await bench.start()
    assert all(0 < level < 0.51 for level in bench.levels(since=0.5))
    assert (bench.chip().light[0], bench.pwm().state.period_ns) == (approx(0.5), 5_000_000)


@every_controller
async def test_an_output_that_something_else_disables_is_put_right(bench, quirks):
    build(bench, quirks, light_more="initial = 30")
    await bench.start()
    bench.pwm().write("enabled", False)
    await anyio.sleep(2.2)
    assert bench.levels() == approx([0.3, 0, 0.3])


async def test_a_duty_that_was_left_between_two_steps_is_put_right(bench):
    build(bench, {}, "steps = 256", more="")
    for field, value in {"period_ns": 5_000_000, "duty_ns": 15_000, "enabled": True}.items():
        bench.pwm().write(field, value)
    await bench.start()
    assert bench.levels() == [1 / 256, 0]


async def test_an_mpq3387l_whose_signal_was_stopped_is_started_again_in_its_own_order(bench):
    build(bench, {}, part=mpq3387l, light_more="initial = 30")
    await bench.start()
    bench.pwm().write("enabled", False)
    await anyio.sleep(2.2)
    assert [event for _, event in bench.chip().events[2:]] == ["pwm off", "enable off", "pwm on", "enable on"]


async def test_an_output_at_rest_is_not_written_to(bench):
    build(bench, R_CAR, part=mpq3387l, more="", light_more="initial = 0.001")
    await bench.start()
    writes = []
    bench.pwm().write = lambda *change: writes.append(change)
    await anyio.sleep(4.5)
    assert writes == []


async def test_a_write_that_fails_but_takes_effect_does_not_leave_the_light_stuck(bench):
    def lose_the_answer(field, value):
        write(field, value)
        if field == "duty_ns" and value:
            raise OSError(errno.EIO, "no answer")

    build(bench, {}, light_more="initial = 30")
    write, bench.pwm().write = bench.pwm().write, lose_the_answer
    await bench.start()
    await bench.set("x", 0)
    assert bench.levels() == approx([0.3, 0])


async def test_sleep_darkens_an_output_that_something_else_has_just_lit(bench):
    build(bench, {}, part=mpq3387l, more="")
    await bench.start()
    bench.pwm().write("duty_ns", 2_500_000)
    await bench.call("Hardware.Sleep")
    assert bench.levels() == [0.5, 0]


async def test_an_output_that_hangs_does_not_keep_another_lit_at_a_sleep(bench):
    def hang(*_):
        bench.clock.sleep(1)
        raise OSError(errno.ETIMEDOUT, "timed out")

    second = mpq3387l("b").replace("channel = 1", "channel = 2")
    await bench.start(single(mpq3387l, light_more="initial = 30") + second + light("b"))
    bench.pwm(2).read = bench.pwm(2).write = hang
    with pytest.raises(VarlinkError, match="ChipOffline"):
        await bench.set("b", 50)
    asked_at = bench.now
    with pytest.raises(VarlinkError, match=r"ChipOffline.*'b'"):  # the write that timed out may have lit it
        await bench.call("Hardware.Sleep")
    assert bench.chip().waveform()[-1] == (approx(asked_at, abs=0.01), 0)


async def test_an_output_that_reads_as_enabled_with_no_period_is_started(bench):
    bench.build(single(mpq3387l, light_more="initial = 30"))
    bench.pwm(1).state = PwmState(0, 0, enabled=True, inverted=False)
    await bench.start()
    assert bench.levels() == [approx(0.3)]
