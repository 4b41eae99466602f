"""Each part's start order, registers and resolution."""

import itertools

import anyio
import pytest
from pytest import approx

from tests.support.boards import PARTS, bus, light, mp3372, mpq3364, mpq3387l, pins, pwm, single, sink, wall


def order(chip):
    return [event for event, _ in itertools.groupby(event for _, event in chip.events)]


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("wired", ["", pins("X")])
async def test_nothing_lights_until_asked(bench, part, wired):
    await bench.start(single(part, wired))
    await anyio.sleep(3)
    assert bench.chip().brightest_ever == 0
    assert await bench.history() == {}
    await bench.set("x", 25)
    assert bench.chip().light[0] == approx(0.25, abs=3e-4)
    assert bench.chip().brightest_ever <= 0.25 + 1e-9


@pytest.mark.parametrize(
    ("part", "more", "expected"),
    [
        (sink, "", ["enable on", "write"]),
        (mp3372, pwm(), ["enable on", "write", "pwm on"]),
        (mpq3364, "", ["enable on", "write", "pwm on"]),
        (mpq3387l, "", ["pwm on", "enable on"]),
    ],
)
async def test_each_part_starts_in_its_own_order(bench, part, more, expected):
    await bench.start(single(part, more + pins("X"), light_more="initial = 40"))
    assert order(bench.chip()) == expected
    assert bench.chip().light[0] == approx(0.4, abs=3e-4)
    assert bench.chip().brightest_ever <= 0.4 + 1e-9


async def test_a_signal_left_running_does_not_light_an_mp3372_at_its_default_current(bench):
    bench.build(single(mp3372, pwm() + pins("X"), light_more="initial = 50"))
    output = bench.sim.pwm("/sys/class/pwm/pwmchip0", 0)
    for field, value in {"period_ns": 5_000_000, "duty_ns": 2_500_000, "enabled": True}.items():
        output.write(field, value)
    await bench.start()
    assert bench.chip().brightest_ever == approx(0.5)


async def test_the_sink_sets_its_frequency_first_and_en_last(bench):
    await bench.start(single(sink, "pwm_frequency_hz = 330", light_more="initial = 10"))
    writes = bench.writes(0)
    assert (writes[0].register, writes[0].data) == (0x00, b"\x03")
    assert [each.register for each in writes].index(0x01) == len(writes) - 1


async def test_frame_values_follow_the_order_of_the_channels_and_the_rest_are_disabled(bench):
    await bench.start(bus() + sink("x") + light("strip", "x:12-10", "x:2"))
    await bench.set("strip", 100)
    await bench.call("Lights.SetFrame", light="strip", values=[10, 20, 30, 40], wait=True)
    shown = {number: round(100 * level) for number, level in enumerate(bench.chip().light, 1) if level}
    assert shown == {12: 10, 11: 20, 10: 30, 2: 40}
    assert bench.chip().registers[4:6] == [0x0E, 0x02]


async def test_boost_drivers_in_no_light_are_disabled(bench):
    await bench.start(bus() + mp3372() + mpq3364() + mpq3387l(more=pins("M")))
    assert bench.chip("centre").registers[0] & 0xFF == 0
    assert bench.chip("cluster").registers[2] & 0x40
    assert not bench.chip("mirror").powered


@pytest.mark.parametrize(
    ("part", "setting", "register", "mask", "expected"),
    [
        (sink, "pwm_frequency_hz = 220", 0, 0x03, 0x00),
        (sink, "pwm_frequency_hz = 280", 0, 0x03, 0x02),
        (sink, "fault_output = true", 1, 0xFF, 0x81),
        (sink, "latch = true", 1, 0xFF, 0x41),
        (sink, "short_threshold_v = 4", 1, 0xFF, 0x21),
        (sink, "slew_us = 5", 1, 0xFF, 0x05),
        (sink, "slew_us = 20", 1, 0xFF, 0x0D),
        (sink, "phase_shift = true", 1, 0xFF, 0x03),
        (sink, "refresh_hz = 300", 3, 0xFF, 0x6A),
        (sink, pins("X"), 3, 0xFF, 0x00),
        (sink, "current_ma = 25", 0x0A, 0xFF, 31),
        (mp3372, "strings = 8", 0, 0xFFFF, 0x33FF),
        (mp3372, "strings = [1, 3, 8]", 0, 0xFF, 0x85),
        (mp3372, "ovp_v = 24", 1, 0x300, 0x000),
        (mp3372, "ovp_v = 38", 1, 0x300, 0x200),
        (mp3372, "ovp_v = 46", 1, 0x300, 0x300),
        (mp3372, "switching_khz = 950", 1, 0x87, 0x84),
        (mp3372, "switching_khz = 1200", 1, 0x87, 0x05),
        (mp3372, "synchronous = false", 1, 0x80, 0x00),
        (mp3372, "current_limit_a = 1.8", 1, 0x08, 0x00),
        (mp3372, 'dimming = "analog"', 1, 0x70, 0x10),
        (mp3372, 'dimming = "pwm"', 1, 0x70, 0x30),
        (mp3372, "", 1, 0x70, 0x50),
        (mp3372, pwm() + 'dimming = "analog"', 1, 0x70, 0x00),
        (mp3372, pwm() + 'dimming = "pwm"', 1, 0x70, 0x20),
        (mp3372, pwm(), 1, 0x70, 0x40),
        (mp3372, "analog_percent = 50", 2, 0xFFFF, 512),
        (mp3372, "slope_us = 128", 3, 0x700, 0x600),
        (mp3372, "short_threshold_v = 7.5", 3, 0xC0, 0x80),
        (mp3372, "pwm_frequency_hz = 26040", 3, 0x3C, 0b0110 << 2),
        (mp3372, "pwm_frequency_hz = 10420", 3, 0x3C, 0b1111 << 2),
        (mp3372, pwm() + 'pwm_frequency_hz = "input"', 3, 0x3C, 0),
        (mp3372, "transfer_percent = 50", 3, 0x03, 0x03),
        (mp3372, "auto_switching_ma = 8", 6, 0xFFFF, 0b010 << 2),
        (mp3372, 'phase_shift = "pairs"', 6, 0xFFFF, 0b10),
        (mpq3364, "", 0, 0xFF, 0x82),
        (mpq3364, 'thermal_decrement = false\ndimming = "analog"', 0, 0xE0, 0x40),
        (mpq3364, "transfer_percent = 12.5\nmixed_frequency_hz = 23000", 0, 0x18, 0x18),
        (mpq3364, 'spread_divider = "off"\nspread_percent = 6.25', 0, 0x07, 0x07),
        (mpq3364, "phase_shift = true\nshort_threshold_v = 10", 1, 0xE0, 0xE0),
        (mpq3364, "switching_khz = 1000\nstrings = 2", 1, 0x1F, 0x14),
        (mpq3364, "", 2, 0xC0, 0x80),
        (mpq3364, "all_short_protection = false", 2, 0xC0, 0x00),
    ],
)
async def test_a_setting_reaches_its_register_field(bench, part, setting, register, mask, expected):
    await bench.start(single(part, setting))
    assert bench.chip().registers[register] & mask == expected


async def test_the_mp3372_is_written_in_full_whatever_its_defaults(bench):
    bench.build(single(mp3372, light_more="initial = 20"))
    bench.chip().otp_defaults[:5] = [0xFFFF, 0x0152, 0x03FF, 0x0004, 0x0000]
    bench.chip().brown_out()
    await bench.start()
    assert {each.register for each in bench.writes(0)} == {0, 1, 2, 3, 4, 6}
    assert bench.chip().brightest_ever == approx(0.2, abs=1e-4)


async def test_another_chip_at_the_mp3372s_address_is_not_written_to(bench):
    bench.build(single(mp3372))
    bench.chip().device_id = 0x42
    bench.chip().brown_out()
    await bench.start()
    status = await bench.status()
    assert status["health"] == "offline"
    assert "0x42" in status["detail"]
    assert not bench.writes(0)


async def test_an_mpq3364_runs_with_no_bus(bench):
    await bench.start(
        f'[chips.x]\nmodel = "mpq3364"\nr_iset_kohm = 24.9\nr_mix_kohm = 36\n{pwm()}{pins("X")}' + light("x")
    )
    await bench.set("x", 30)
    assert order(bench.chip()) == ["enable on", "pwm on"]
    assert bench.chip().light == [approx(0.3)]


@pytest.mark.parametrize(("part", "steps"), [(sink, 4095), (mp3372, 16383), (mpq3364, 15000)])
async def test_each_part_dims_to_its_full_resolution(bench, part, steps):
    await bench.start(single(part))
    for code in (1, 2, 3, steps - 1, steps):
        await bench.set("x", 100 * code / steps)
        assert bench.chip().light[0] * steps == approx(code, abs=0.01)


@pytest.mark.parametrize("curve", ["cie", "linear", 2.2, 4])
@pytest.mark.parametrize(
    ("part", "more"),
    [
        *((part, "") for part in PARTS),
        (mp3372, 'dimming = "pwm"\npwm_frequency_hz = 26040'),
        (mp3372, pwm()),
        (mp3372, 'dimming = "pwm"\npwm_frequency_hz = 22320\nmin_on_time_us = 0'),
        (mp3372, pwm() + 'dimming = "pwm"\npwm_frequency_hz = 22320\nmin_on_time_us = 0'),
        (sink, "slew_us = 20"),
    ],
)
async def test_every_whole_percent_gives_more_light_and_anything_above_zero_gives_some(bench, part, more, curve):
    await bench.start(single(part, more, curve))
    shown = []
    for brightness in range(101):
        await bench.set("x", brightness)
        shown.append(bench.chip().light[0])
    assert all(dimmer < brighter for dimmer, brighter in itertools.pairwise(shown))
    assert (shown[0], shown[-1]) == (0, approx(1))
    await bench.set("x", 1e-300)
    assert 0 < bench.chip().light[0] <= shown[1]


async def test_half_the_cie_lightness_is_18_percent_of_the_light(bench):
    await bench.start(single(sink, curve="cie"))
    await bench.set("x", 50)
    assert bench.chip().light[0] == approx(0.1842, abs=3e-4)


@pytest.mark.parametrize(
    ("more", "increments", "max_write", "max_read", "transfers"),
    [
        ("", True, None, None, 1),
        ("", True, 32, 32, 2),
        ("", True, 9, 4, 6),
        ("", True, 3, 1, 32),
        ("", False, None, None, 32),
        ("", False, 9, 9, 32),
        ("burst = false", True, None, None, 32),
    ],
)
async def test_bursts_are_used_where_they_work(bench, more, increments, max_write, max_read, transfers):
    bench.build(wall(1, chip=more))
    bench.chip("m0").auto_increment = increments
    bench.bus().max_write, bench.bus().max_read = max_write, max_read
    await bench.start()
    assert bench.chip("m0").brightest_ever == 0
    since = bench.now
    await bench.set("wall", 30)
    assert bench.chip("m0").light == [approx(0.3, abs=3e-4)] * 16
    assert len(bench.writes(since)) == transfers
    bench.chip("m0").inject("short", 16)
    await anyio.sleep(2.5)
    assert set(await bench.history()) == {("m0", 16, "short")}


@pytest.mark.parametrize("dimming", ["pwm", "hybrid"])
async def test_a_sink_is_never_given_a_pulse_under_its_slew_time(bench, dimming):
    await bench.start(single(sink, f'slew_us = 20\ndimming = "{dimming}"'))
    await bench.set("x", 1e-6)
    current, low, high = bench.chip().registers[0x0A:0x0D]
    assert (high << 4 | low, bench.chip().light[0]) == (21, approx(current / 63 * 21 / 4095))


async def test_the_mpq3387ls_enable_pin_follows_its_signal_at_every_change(bench):
    await bench.start(single(mpq3387l, pins("X")))
    for brightness in (40, 10, 0, 0, 100, 0):
        await bench.set("x", brightness)
        assert bench.chip().light[0] == approx(brightness / 100)
        await anyio.sleep(0.3)
    times, events = zip(*bench.chip().events, strict=True)
    assert events == ("pwm on", "enable on", "enable off", "pwm off") * 2
    assert times[1] - times[0] == approx(1 / 2000)
    assert await bench.history() == {}


async def test_an_mpq3387l_that_is_to_be_dark_is_not_enabled_under_a_signal_left_running(bench):
    bench.build(single(mpq3387l, pins("X")))
    for field, value in {"period_ns": 500_000, "duty_ns": 400_000, "enabled": True}.items():
        bench.pwm(1).write(field, value)
    await bench.start()
    assert bench.chip().brightest_ever == 0


@pytest.mark.parametrize("part", [mpq3364, mp3372])
@pytest.mark.parametrize(("strings", "health"), [(1, "failed"), (2, "degraded")])
async def test_a_boost_driver_whose_only_string_is_open_has_failed(bench, part, strings, health):
    await bench.start(single(part, f"strings = {strings}", light_more="initial = 50"))
    bench.chip().inject("open")
    await anyio.sleep(0.2)
    assert (await bench.status())["health"] == health
