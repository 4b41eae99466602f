"""Starting a chip that is in an unknown state, or whose ports come late."""

import errno

import anyio
import pytest
from pytest import approx

from tests.support.boards import I2C_PARTS, PARTS, mp3372, mpq3364, mpq3387l, pins, pwm, single, sink

HALF = "initial = 50"


def comes_late(bench, port, *methods):
    """As on Linux, the port is of no use until a claim has worked, which none does in the first half second."""
    ready_at, claimed = bench.now + 0.5, []

    def claim(*_):
        if bench.now < ready_at:
            raise OSError(errno.ENOENT, "No such file or directory")
        claimed.append(True)

    def guarded(method):
        def call(*arguments):
            if not claimed:
                raise OSError(errno.EBADF, "Bad file descriptor")
            return method(*arguments)

        return call

    port.claim = claim
    for name in methods:
        setattr(port, name, guarded(getattr(port, name)))


@pytest.mark.parametrize("part", PARTS)
async def test_pins_and_a_bus_that_come_late_are_claimed_then(bench, part):
    bench.build(single(part, pins("X"), light_more=HALF))
    comes_late(bench, bench.sim.enable_pin(bench.board.chips["x"].enable_line), "set", "is_on")
    comes_late(bench, bench.bus(), "read", "write", "read_word", "write_word")
    await bench.start()
    await anyio.sleep(1.5)
    assert (bench.chip().light[0], await bench.faults()) == (approx(0.5, abs=1e-3), set())


async def test_an_mp3372_is_dimmed_before_its_current_is_raised(bench):
    await bench.start(single(mp3372, light_more="initial = 10"))
    await bench.kill()
    bench.chip().corrupt(0x00, 0x053F)  # a tenth of the current
    bench.chip().corrupt(0x04, 0x3FFF)  # at full duty
    await bench.start()
    assert (bench.chip().light[0], bench.chip().brightest_ever) == approx((0.1, 0.1), abs=1e-3)


@pytest.mark.parametrize(
    ("more", "otp", "upset", "heals"),
    [
        ("", {}, "brown-out", True),
        (pwm(), {}, "brown-out", True),
        ("", {0x00: 0x20FF, 0x01: 0x0001}, "brown-out", True),
        ("", {}, {0x04: 0}, False),
        ("", {}, {0x04: 0, 0x06: 1}, False),
        ("", {}, {0x03: 0x006A, 0x06: 1}, False),
        (pwm(), {}, {0x03: 0x006A, 0x06: 1}, False),
    ],
)
async def test_an_mp3372s_latch_is_released_by_a_reset_but_not_by_noise(bench, more, otp, upset, heals):
    bench.build(single(mp3372, more, light_more=HALF))
    chip = bench.chip()
    for register, value in otp.items():
        chip.otp_defaults[register] = value
    await bench.start()
    chip.inject("short")
    chip.remove("short")
    await anyio.sleep(0.2)
    if upset == "brown-out":
        chip.brown_out()
    else:
        for register, value in upset.items():
            chip.corrupt(register, value)
    await anyio.sleep(0.6)
    assert (chip.latched_off, await bench.faults()) == (not heals, set() if heals else {("x", None, "short")})


async def test_a_brown_out_releases_an_mpq3364s_latch(bench):
    await bench.start(single(mpq3364, light_more=HALF))
    bench.chip().inject("over_current")
    bench.chip().remove("over_current")
    await anyio.sleep(0.2)
    bench.chip().brown_out()
    await anyio.sleep(0.6)
    assert (bench.chip().light, await bench.faults()) == ([approx(0.5)], set())


@pytest.mark.parametrize("part", I2C_PARTS)
@pytest.mark.parametrize("resets", [0, 1])
async def test_a_chip_that_is_away_counts_a_reset_only_if_it_has_lost_its_registers(bench, part, resets):
    await bench.start(single(part, light_more=HALF))
    bench.bus().fail_every = 1
    await anyio.sleep(0.3)
    if resets:
        bench.chip().brown_out()
    bench.bus().fail_every = 0
    await anyio.sleep(0.5)
    assert ((await bench.status())["resets"], bench.chip().light[0]) == (resets, approx(0.5, abs=1e-3))


@pytest.mark.parametrize("more", ["", 'dimming = "hybrid"'])
async def test_a_sink_whose_address_does_not_increment_is_set_and_audited_byte_by_byte(bench, more):
    bench.build(single(sink, more, light_more=HALF))
    bench.chip().auto_increment = False
    await bench.start()
    await bench.set("x", 20)
    await anyio.sleep(2.2)
    assert (bench.chip().light, await bench.history()) == ([approx(0.2, abs=1e-3)] * 16, {})
    assert bench.chip().brightest_ever <= 0.5


async def test_a_restart_of_a_sink_writes_no_frequency_while_it_runs_and_none_too_soon(bench):
    await bench.start(single(sink, light_more=HALF))
    frequency, following = [each for each in bench.bus().transfers if each.time_s >= bench.writes(0)[0].time_s][:2]
    clocks = 3 + 9 * 4 if following.kind == "read" else 2 + 9 * 3
    assert (frequency.register, following.time_s - frequency.time_s) == (0, approx(10e-6 + clocks / 400_000))
    since = bench.now
    await bench.restart("kill")
    assert 0 not in [each.register for each in bench.writes(since)]


async def test_an_mpq3387l_is_enabled_a_whole_period_after_its_signal_begins(bench):
    await bench.start(single(mpq3387l, pins("X")))
    await bench.set("x", 50)
    times = {event: time for time, event in bench.chip().events}
    assert times["enable on"] - times["pwm on"] >= 1 / 2000 - 1e-9


async def test_a_strapped_mpq3364_is_started_once_and_stays_lit(bench):
    chip = f'[chips.x]\nmodel = "mpq3364"\nr_iset_kohm = 24.9\n{pwm()}{pins("X")}'
    await bench.start(chip + f'[lights.x]\nchannels = ["x"]\ncurve = "linear"\n{HALF}')
    await anyio.sleep(0.5)
    assert (bench.levels(), await bench.history()) == ([approx(0.5)], {})
    bench.sim.enable_pin(bench.board.chips["x"].enable_line).set(False)
    await anyio.sleep(0.2)
    assert (bench.chip().light, (await bench.status())["resets"]) == ([approx(0.5)], 1)


@pytest.mark.parametrize(("error", "faults"), [(errno.EMFILE, set()), (errno.ENODEV, {("x", None, "offline")})])
async def test_a_pwm_output_that_cannot_be_read_is_offline_unless_only_descriptors_ran_out(bench, error, faults):
    def fail():
        raise OSError(error, "cannot read")

    await bench.start(single(mpq3387l, light_more=HALF))
    bench.pwm(1).read = fail
    await anyio.sleep(2.5)
    assert await bench.faults() == faults


@pytest.mark.parametrize(("part", "more"), [(mpq3364, ""), (mp3372, pwm())])
@pytest.mark.parametrize("method", ["Hardware.ClearFaults", "Hardware.Sleep"])
async def test_the_signal_stops_before_the_enable_pin_falls(bench, part, more, method):
    await bench.start(single(part, more + pins("X"), light_more=HALF))
    bench.chip().inject("over_current")
    await bench.call(method)
    events = [event for _, event in bench.chip().events]
    assert events.index("pwm off") < events.index("enable off")
