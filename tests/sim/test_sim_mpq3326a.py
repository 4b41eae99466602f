import pytest

from ledd.ports import Line
from ledd.sim import Wiring

EN, LATCH, FLTEN = 0x01, 0x40, 0x80
FAULT = Line("gpio", 1, active_low=True)


@pytest.fixture
def chip(board, bus):
    return board.add_chip("zones", "mpq3326a", Wiring("i2c", 0x30))


def test_a_flash_inside_a_burst_is_seen(bus, chip):
    bus.write(0x30, 1, bytes([EN, 0, 0, 0, 0]))
    assert (chip.light, chip.brightest_ever) == ([0] * 16, 1)
    assert [light for _, light in chip.waveform(16)] == [1, 0]


def test_duty_and_refresh_latch_on_the_high_byte(bus, chip):
    bus.write(0x30, 1, bytes([EN, 0]))
    bus.write(0x30, 0x0E, b"\x01")
    assert (chip.light[1], chip.refresh_hz) == (1, 300)
    bus.write(0x30, 0x0F, b"\x80")
    bus.write(0x30, 3, b"\x00")
    assert (chip.light[1], chip.refresh_hz) == (0x801 / 4095, 0)


def test_the_first_mask_holds_the_high_channels(bus, chip):
    bus.write(0x30, 1, bytes([EN, 0, 0, 0x01, 0x02]))
    assert [index + 1 for index, light in enumerate(chip.light) if light] == [2, 9]


def test_reserved_and_read_only_bits_ignore_writes(bus, chip):
    bus.write(0x30, 2, b"\xff" * 10)
    assert list(bus.read(0x30, 2, 10)) == [3, 255, 255, 255, 0, 0, 0, 0, 0x3F, 0x0F]


def test_without_auto_increment_a_burst_stays_on_one_register(bus, chip):
    chip.auto_increment = False
    bus.write(0x30, 4, b"\x01\x02")
    assert (bus.read(0x30, 4, 2), chip.registers[5]) == (b"\x02\x02", 0xFF)


def test_detection_needs_4_ms_of_on_time(bus, chip, clock):
    chip.inject("open", 9)
    clock.sleep(1)
    bus.write(0x30, 0x24, b"\x3f")  # a quarter
    bus.write(0x30, 1, bytes([EN]))
    clock.sleep(0.015)
    assert chip.registers[6] == 0
    clock.sleep(0.002)
    assert chip.registers[6] == 1
    assert not chip.flags_read


def test_a_hiccup_flag_returns_while_the_fault_stands(bus, chip, clock):
    bus.write(0x30, 1, bytes([EN]))
    chip.inject("short", 2)
    clock.sleep(0.01)
    assert [bus.read(0x30, 9, 1)[0] for _ in range(2)] == [2, 2]
    chip.remove("short", 2)
    assert [bus.read(0x30, 9, 1)[0] for _ in range(2)] == [2, 0]
    assert (chip.light[1], chip.flags_read) == (1, {(2, "short")})


def test_a_latch_outlasts_its_flag_until_en_is_cleared(bus, chip, clock):
    bus.write(0x30, 1, bytes([LATCH | EN]))
    chip.inject("open", 1)
    clock.sleep(0.01)
    assert [bus.read(0x30, 7, 1)[0] for _ in range(2)] == [1, 0]
    chip.remove("open", 1)
    assert (chip.light[0], chip.latched_off) == (0, True)
    bus.write(0x30, 1, bytes([LATCH]))
    bus.write(0x30, 1, bytes([LATCH | EN]))
    assert (chip.light[0], chip.latched_off) == (1, False)


def test_heat_darkens_every_channel(bus, chip):
    bus.write(0x30, 1, bytes([EN]))
    chip.inject("over_temperature")
    assert chip.light == [0] * 16
    chip.remove("over_temperature")
    assert (chip.light, [bus.read(0x30, 2, 1)[0] for _ in range(2)]) == ([1] * 16, [5, 1])


def test_a_brown_out_restores_the_defaults(chip):
    defaults = chip.registers
    chip.corrupt(1, EN)
    assert chip.light == [1] * 16
    chip.brown_out()
    assert (chip.registers, chip.light) == (defaults, [0] * 16)


def test_a_latched_fault_holds_the_pin_until_it_is_read(board, bus):
    chip = board.add_chip("wired", "mpq3326a", Wiring("i2c", 0x31, fault=FAULT))
    bus.write(0x31, 1, bytes([FLTEN | LATCH | EN, 0, 0]))
    chip.inject("open", 1)
    assert board.fault_pin(FAULT).is_asserted()
    assert bus.read(0x31, 7, 1) == b"\x01"
    assert not board.fault_pin(FAULT).is_asserted()
    assert chip.misuses == []


def test_misuses(board, bus):
    chip = board.add_chip("wired", "mpq3326a", Wiring("i2c", 0x31, fault=FAULT))
    bus.write(0x31, 1, bytes([FLTEN | EN]))
    bus.write(0x31, 0, b"\x02")
    bus.write(0x31, 0x39, bytes(2))
    assert [text.split()[0] for text in chip.misuses] == ["FLTEN", "FPWM", "write"]


@pytest.mark.parametrize(
    ("kind", "channel"), [("open", None), ("open", 17), ("over_current", None), ("over_temperature", 1)]
)
def test_an_impossible_fault_is_refused(chip, kind, channel):
    with pytest.raises(ValueError, match="zones"):
        chip.inject(kind, channel)
