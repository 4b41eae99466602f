"""How an MPQ3326A is started: the probe for bursts, and resets and failures on the way."""

import errno
import itertools

import pytest
from pytest import approx

from ledd.chips.device import DriftError
from tests.chips.workbench import Workbench
from tests.support.boards import bus, light, single, sink

RESET = (None, "reset")


def leave_running(chip, current, duty):
    """As a bootloader might, with the same in every channel."""
    for register, value in enumerate((current, duty & 0x0F, duty >> 4) * 16, 0x0A):
        chip.corrupt(register, value)
    chip.corrupt(0x01, 0x01)


def fail(error):
    raise OSError(error, "failed")


@pytest.mark.parametrize("current", [1, 3])
def test_whatever_its_registers_hold_a_chip_that_does_not_increment_is_found_out(folder, current):
    it = Workbench(folder, single(sink, f"current_ma = {50 * (current + 0.5) / 63}"))
    it.chip.auto_increment = False
    for low_bits in range(4):
        leave_running(it.chip, current, low_bits)
        it.start(0.5)
        assert it.chip.light == [approx(0.5 * current / 63, rel=1e-3)] * 16


@pytest.mark.parametrize("quirk", ["short writes", "only writes increment", "refuses a second byte"])
def test_a_chip_or_adapter_that_does_only_part_of_a_burst_is_set_and_audited_all_the_same(folder, quirk):
    it = Workbench(folder, single(sink))
    read, write = it.chip.on_read, it.bus.write
    if quirk == "short writes":
        it.chip.auto_increment, it.bus.max_write = False, 3
    elif quirk == "only writes increment":
        it.chip.on_read = lambda register, count: read(register, 1) * count
    else:
        it.bus.write = lambda address, register, data: fail(errno.ENXIO) if data[1:] else write(address, register, data)
    it.start(0.2)
    it.driver.poll()
    it.driver.audit()
    assert (it.chip.light, it.chip.brightest_ever) == ([approx(0.2)] * 16, approx(0.2))


@pytest.mark.parametrize("increments", [True, False])
def test_a_probe_that_a_busy_bus_cuts_short_decides_nothing(folder, increments):
    it = Workbench(folder, single(sink))
    it.chip.auto_increment, write = increments, it.bus.write
    it.start(0.2)
    it.bus.write = lambda address, register, data: fail(errno.EBUSY) if data[1:] else write(address, register, data)
    with pytest.raises(OSError, match="not free"):
        it.start(0.2)
    del it.bus.write
    assert it.start(0.9, only_down=True) == it.codes(0.2)


def test_the_probe_raises_no_duty_before_its_current_has_fallen(folder):
    it = Workbench(folder, single(sink, "current_ma = 5"))
    leave_running(it.chip, 63, 100)
    it.start(1)
    assert it.chip.brightest_ever == approx(6 / 63)


def test_a_start_that_may_only_dim_keeps_the_very_levels_that_it_finds(folder):
    it = Workbench(folder, single(sink, "current_ma = 25"))
    leave_running(it.chip, 31, 0x345)
    assert it.start(0.1, 1, only_down=True) == (409, *[0x345] * 15)
    assert [level for _, level in it.chip.waveform(2)] == [approx(31 / 63 * 0x345 / 4095)]


def test_a_start_writes_to_no_register_of_flags(folder):
    it = Workbench(folder, single(sink, "burst = false"))
    it.start(0.2)
    assert not {each.register for each in it.bus.transfers if each.kind == "write"} & {6, 7, 8, 9}


def test_a_reset_between_the_duties_and_the_currents_is_seen_before_en_is_set(folder):
    it = Workbench(folder, single(sink, "burst = false\ncurrent_ma = 25"))
    leave_running(it.chip, 1, 0x100)
    it.after("write", 0x39, it.chip.brown_out)
    with pytest.raises(DriftError):
        it.start(1, 0.2)
    assert it.chip.light == [0] * 16


def test_a_reset_just_before_a_lone_en_is_seen_by_the_start_itself(folder):
    it = Workbench(folder, single(sink, "burst = false"))
    it.after("read", 0x0B, it.chip.brown_out)
    with pytest.raises(DriftError):
        it.start(0.2)
    assert it.flagged() == {RESET}


@pytest.mark.parametrize("increments", [True, False])
def test_the_levels_go_out_again_in_the_transfer_that_sets_en(folder, increments):
    it = Workbench(folder, single(sink))
    it.chip.auto_increment, together = increments, it.bus.write_together
    it.bus.write_together = lambda writes: it.chip.brown_out() or together(writes)
    it.start(0.2)
    with_en = [each for each in it.bus.transfers if each.kind == "write"][-2:]
    assert (with_en[0].time_s, it.chip.brightest_ever) == (with_en[1].time_s, approx(0.2))


@pytest.mark.parametrize(("register", "value"), [(0x00, 3), (0x05, 0)])
def test_a_setting_that_a_start_finds_changed_counts_as_a_reset(folder, register, value):
    it = Workbench(folder, single(sink))
    it.start(0.2)
    it.chip.corrupt(register, value)
    it.start(0.2)
    assert (it.flagged(), it.chip.light) == ({RESET}, [approx(0.2)] * 16)


def test_a_re_arm_that_takes_two_attempts_is_no_reset(folder):
    it = Workbench(folder, single(sink, "latch = true"))
    it.start(0.2)
    it.driver.request_rearm()
    it.after("write", 0x01, lambda: setattr(it.bus, "fail_every", 1))
    with pytest.raises(OSError, match="no answer"):
        it.start(0.2)
    it.bus.fail_every = None
    it.start(0.2)
    assert (it.flagged(), it.chip.light) == (set(), [approx(0.2)] * 16)


def test_flags_that_were_left_on_channels_in_no_light_are_no_faults(folder):
    it = Workbench(folder, bus() + sink("x") + light("x", "x:1", "x:9", "x:16"))
    leave_running(it.chip, 63, 4095)
    for channel in range(1, 17):
        it.chip.inject("open", channel)
    it.clock.sleep(0.01)
    it.start(0)
    assert it.flagged() == set(itertools.product((1, 9, 16), ["open"]))


@pytest.mark.parametrize("was_running", [False, True])
def test_a_reset_just_before_a_lone_enable_flashes_for_only_two_short_transfers(folder, was_running):
    it = Workbench(folder, single(sink, "burst = false"))
    if was_running:
        it.start(0.2)
    write = it.bus.write

    def reset_before_enable(address, register, data):
        if register == 0x01 and data[0] & 1:
            it.chip.brown_out()
        write(address, register, data)

    it.bus.write = reset_before_enable
    with pytest.raises(DriftError):
        it.start(0.2)
    (lit_at, flash), (dark_at, dark) = it.chip.waveform(1)[-2:]
    assert (flash, dark, dark_at - lit_at < 0.0002) == (1, 0, True)


def test_a_reset_just_before_the_levels_and_en_is_seen_by_its_pwm_frequency(folder):
    it = Workbench(folder, single(sink, "pwm_frequency_hz = 330"))
    write_together = it.bus.write_together
    it.bus.write_together = lambda writes: (it.chip.brown_out(), write_together(writes))
    with pytest.raises(DriftError):
        it.start(0.2)
    assert it.chip.brightest_ever == approx(0.2)
