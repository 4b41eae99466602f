"""The boost drivers' own steps: starting, stopping, and telling a fresh chip from a faulty one."""

import pytest
from pytest import approx

from ledd.chips.device import DriftError
from tests.chips.workbench import Workbench, strapped
from tests.support.boards import mp3372, mpq3364, mpq3387l, pins, pwm, single

AS_SOLD = "strings = 6\npwm_frequency_hz = 15630\ntransfer_percent = 25\n"


def mp3372_on_its_pin(name, more=""):
    return mp3372(name, pwm() + more)


ON_A_SIGNAL = [mp3372_on_its_pin, mpq3364, strapped, mpq3387l]


def events(it):
    return [event for _, event in it.chip.events]


def latch(it, kind):
    it.chip.inject(kind)
    it.chip.remove(kind)
    it.driver.poll()
    assert it.driver.needs_rearm


@pytest.mark.parametrize("part", [mp3372, *ON_A_SIGNAL])
def test_a_driver_says_what_it_has_started_at_and_shows_what_it_is_then_given(folder, part):
    it = Workbench(folder, single(part, pins("X")))
    assert (it.start(0.3), it.chip.light) == (it.codes(0.3), [approx(0.3, abs=1e-4)])
    if part is not mp3372_on_its_pin:  # whose dimmer alone takes levels
        it.driver.show(it.codes(0.6))
        assert it.chip.light == [approx(0.6, abs=1e-4)]


def test_an_mp3372_on_its_pin_is_dark_until_it_is_set_up_and_has_no_duty_of_its_own(folder):
    it = Workbench(folder, single(mp3372_on_its_pin))
    it.start(0.3)
    assert (it.chip.brightest_ever, it.chip.registers[0x04]) == (approx(0.3), 0)


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        (mp3372_on_its_pin, ["pwm off", "enable off"]),
        (mpq3364, ["pwm off", "write", "enable off"]),
        (strapped, ["pwm off", "enable off"]),
    ],
)
def test_a_driver_stops_its_signal_itself_before_its_enable_pin_falls(folder, part, expected):
    it = Workbench(folder, single(part, pins("X")))
    it.start(0.3)
    it.chip.events.clear()
    it.driver.stop()
    it.driver.stop()  # a chip with no power is not spoken to
    assert events(it) == expected


def test_an_mpq3364_with_no_enable_pin_is_disabled_when_it_stops(folder):
    it = Workbench(folder, single(mpq3364))
    it.start(0.3)
    it.driver.stop()
    assert it.chip.registers[0x02] & 0x40


@pytest.mark.parametrize(
    ("part", "kind", "expected"),
    [
        (strapped, "over_current", ["pwm off", "enable off", "enable on", "pwm on"]),
        (mpq3387l, "all_open", ["enable off", "enable on"]),
    ],
)
def test_a_chip_with_only_pins_is_re_armed_once_and_in_its_own_order(folder, part, kind, expected):
    it = Workbench(folder, single(part, pins("X")))
    it.start(0.3)
    assert not it.driver.converter_is_off
    latch(it, kind)
    it.chip.events.clear()
    it.driver.request_rearm()
    for _ in range(2):
        it.start(0.3)
        assert (events(it), it.driver.converter_is_off) == (expected, False)


def test_a_blink_does_not_cut_short_the_spell_for_which_an_mpq3387l_is_re_armed(folder):
    it = Workbench(folder, single(mpq3387l, pins("X")))
    it.start(0.3)
    it.driver.request_rearm()
    steps = it.driver.start(lambda: (it.codes(0), False))
    next(steps)
    it.show(0)
    it.show(0.3)
    assert not it.chip.powered
    it.finish(steps)
    assert it.chip.light == [approx(0.3)]


def test_a_fade_leaves_an_mpq3387ls_enable_pin_alone_and_counts_as_evidence(folder):
    it = Workbench(folder, single(mpq3387l, pins("X")))
    it.start(0.5)
    it.driver.evidence.suspects, levels = frozenset({(None, "fault_pin")}), []
    it.sim.enable_pin(it.settings.enable_line).set = levels.append
    for percent in range(51, 61):
        it.show(percent / 100)
        it.clock.sleep(0.01)
    assert (levels, it.driver.evidence.tested()) == ([], {(None, "fault_pin")})


def test_a_strapped_mpq3364_in_no_light_is_switched_off_and_has_no_faults(folder):
    it = Workbench(folder, strapped("x", pins("X")))
    it.sim.enable_pin(it.settings.enable_line).set(True)
    it.start(0)
    it.driver.poll()
    assert (it.chip.powered, it.flagged()) == (False, set())


@pytest.mark.parametrize("part", [strapped, mp3372])
def test_an_enable_line_that_comes_late_is_claimed_by_the_start(folder, part):
    it = Workbench(folder, single(part, pins("X")))
    it.sim.enable_pin(it.settings.enable_line).claim = lambda: it.chip.events.append((0, "claimed"))
    it.start(0.3)
    assert events(it)[:2] == ["claimed", "enable on"]


def test_a_change_of_an_mp3372s_level_is_one_write(folder):
    it = Workbench(folder, single(mp3372))
    it.start(0.3)
    with it.transfers() as made:
        it.show(0.6)
    assert len(made) == 1


def test_an_mp3372_dims_deeper_than_its_duty_alone_in_hybrid_dimming(folder):
    it = Workbench(folder, single(mp3372, 'dimming = "hybrid"'))
    it.start(1e-5)
    assert it.chip.light == [approx(1e-5, rel=0.1)]


def test_an_mp3372_with_other_settings_starts_dark_if_it_may_only_dim(folder):
    it = Workbench(folder, single(mp3372))
    it.start(0.9)
    it.chip.corrupt(0x00, 0x053F)  # a tenth of the current
    assert (it.start(0.9, only_down=True), it.chip.light) == ((0,), [0])


def test_the_signal_of_an_absent_mp3372_runs_on_if_its_default_current_is_no_brighter(folder):
    it = Workbench(folder, single(mp3372_on_its_pin).replace("current_ma = 10", "current_ma = 25"))
    it.start(0.3)
    it.chip.unplug()
    with pytest.raises(OSError, match="no answer"):
        it.start(0.3)
    it.chip.plug()
    assert 0 < it.chip.light[0] < 0.3


def test_an_mp3372_whose_settings_are_its_defaults_is_not_taken_for_a_fresh_one(folder):
    it = Workbench(folder, single(mp3372_on_its_pin, AS_SOLD).replace("current_ma = 10", "current_ma = 19.3"))
    as_sold = it.chip.registers
    it.start(0.3)
    assert it.chip.registers == as_sold
    latch(it, "short")
    it.start(0.3)
    it.driver.poll()
    assert it.driver.needs_rearm


@pytest.mark.parametrize(("part", "more", "otp"), [(mp3372_on_its_pin, AS_SOLD, {}), (mp3372, "", {0: 0x20FF, 6: 1})])
def test_a_reset_releases_the_latch_of_an_mp3372_whose_defaults_are_nearly_its_settings(folder, part, more, otp):
    it = Workbench(folder, single(part, more))
    it.start(0.3)
    if otp:
        it.chip.otp_defaults = [otp.get(at, value) * (at != 0x04) for at, value in enumerate(it.chip.registers)]
    latch(it, "short")
    it.chip.brown_out()
    it.start(0.3)
    assert not it.driver.needs_rearm


def test_a_re_arm_releases_the_latch_of_an_mp3372_that_never_looks_fresh(folder):
    it = Workbench(folder, single(mp3372_on_its_pin, pins("X")))
    it.chip.otp_defaults[0] = 0x20FF
    it.start(0.3)
    latch(it, "short")
    it.driver.request_rearm()
    it.start(0.3)
    assert not it.driver.needs_rearm


def test_an_mpq3364s_id_is_logged_once(folder):
    it = Workbench(folder, single(mpq3364))
    for _ in range(2):
        it.start(0.3)
    assert it.logged == [{"address": "0x3a", "id": "0x67"}]


def test_a_fault_that_comes_while_an_mpq3364_is_set_up_is_not_discarded_with_the_open_flag(folder):
    it = Workbench(folder, single(mpq3364))
    it.after("write", 0x02, lambda: it.chip.inject("over_current"))
    it.start(0.3)
    assert it.flagged() == {(None, "over_current")}


@pytest.mark.parametrize(
    ("more", "upset", "expected"),
    [("", "open", {(None, "open")}), ("", "reset", set()), ("all_short_protection = false", "reset", set())],
)
def test_a_poll_of_an_mpq3364_that_fails_half_way_keeps_only_a_real_open_flag(folder, more, upset, expected):
    it = Workbench(folder, single(mpq3364, more))
    it.start(0.3)
    if upset == "open":
        it.chip.inject("open")
    else:
        it.chip.brown_out()
    it.after("read", 0x02, lambda: setattr(it.bus, "fail_every", 1))
    with pytest.raises(OSError, match="no answer"):
        it.driver.poll()
    assert it.flagged() == expected


def test_an_mpq3364_that_is_half_set_up_has_no_open_string(folder):
    it = Workbench(folder, single(mpq3364))
    it.start(0.3)
    first = it.chip.registers[0x00]
    it.chip.brown_out()
    it.chip.corrupt(0x00, first)
    with pytest.raises(DriftError):
        it.driver.poll()
    assert it.flagged() == {(None, "reset")}
