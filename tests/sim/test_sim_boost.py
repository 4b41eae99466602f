import pytest

from ledd.ports import Line
from ledd.sim import Wiring

ENABLE, FAULT = Line("gpio", 0, active_low=False), Line("gpio", 1, active_low=True)


@pytest.fixture
def add(board, bus, pwm, clock):
    def add(model, address=None, **more):
        wiring = Wiring("i2c" if address else None, address, ("pwm", 0), ENABLE, FAULT, **more)
        chip = board.add_chip("panel", model, wiring)
        board.enable_pin(ENABLE).set(True)
        clock.sleep(0.002)
        return chip

    return add


def test_mp3372_defaults_and_byte_order(add, bus):
    chip = add("mp3372", 0x28)
    assert chip.registers == [0x623F, 0x02CA, 0x03FF, 0x036A, 0, 0x1100, 0]
    bus.write(0x28, 0, b"\xff\x4e")
    assert (bus.read_word(0x28, 0), bus.read(0x28, 5, 2), chip.misuses) == (0x4EFF, b"\x00\x11", [])
    chip.otp_defaults[0] = 0xFFFF
    chip.brown_out()
    assert chip.registers[0] == 0xFFFF


@pytest.mark.parametrize(("mode", "light"), [(0, 0.5), (1, 1), (2, 0.5), (3, 1), (4, 0.5), (5, 1)])
def test_mp3372_takes_its_duty_from_the_pin_or_the_register(add, bus, pwm, mode, light):
    chip = add("mp3372", 0x28, full_scale_ma=20)
    pwm.write("duty_ns", 500)
    for register, value in ((0, 0x66FF), (1, mode << 4), (4, 0x3FFF)):
        bus.write_word(0x28, register, value)
    assert chip.light == [light]


@pytest.mark.parametrize(
    ("register", "data", "text"),
    [
        (2, b"\xff\x07", "reserved bit"),
        (1, b"\x85\x00", "synchronous"),
        (1, b"\x60\x00", "MOD"),
        (3, b"\x00\x07", "TSLP"),
        (3, b"\x08\x00", "FPWM"),
        (6, b"\x10\x00", "AFS"),
        (4, b"\x01", "half a word"),
        (7, b"\x00\x00", "past the map"),
    ],
)
def test_mp3372_misuses(add, bus, register, data, text):
    chip = add("mp3372", 0x28)
    bus.write(0x28, register, data)
    (misuse,) = chip.misuses
    assert text in misuse


def test_mp3372_needs_en_and_then_2_ms(add, board, bus):
    chip = add("mp3372", 0x28)
    board.enable_pin(ENABLE).set(False)
    with pytest.raises(OSError, match="0x28"):
        bus.read_word(0x28, 5)
    board.enable_pin(ENABLE).set(True)
    bus.read_word(0x28, 5)
    assert chip.misuses == ["accessed within 2 ms of EN"]


@pytest.mark.parametrize(
    ("model", "kind", "flags", "pin", "lit", "latches"),
    [
        ("mp3372", "short", [0x01, 0], False, True, True),
        ("mp3372", "open", [0x02, 0], False, True, True),
        ("mp3372", "over_voltage", [0x04, 0x04], False, True, False),
        ("mp3372", "over_current", [0x08, 0], False, False, True),
        ("mp3372", "over_temperature", [0x10, 0x10], False, False, False),
        ("mp3372", "short_to_ground", [0, 0], True, False, True),
        ("mpq3364", "open", [0x01, 0x01], True, True, False),
        ("mpq3364", "short", [0x02, 0x02], True, True, False),
        ("mpq3364", "over_current", [0x04, 0], True, False, True),
        ("mpq3364", "under_voltage", [0x08, 0], True, False, True),
        ("mpq3364", "over_temperature", [0x10, 0x10], True, False, False),
        ("mpq3364", "short_to_ground", [0x20, 0], True, False, True),
        ("mpq3387l", "open", [0, 0], True, True, False),
        ("mpq3387l", "all_open", [0, 0], True, False, True),
    ],
)
def test_reactions_to_faults(add, board, bus, pwm, model, kind, flags, pin, lit, latches):
    address, read_flags = {
        "mp3372": (0x28, lambda: bus.read_word(0x28, 5) & 0xFF),
        "mpq3364": (0x38, lambda: bus.read(0x38, 2, 1)[0]),
        "mpq3387l": (None, lambda: 0),
    }[model]
    chip = add(model, address)
    read_flags()
    read_flags()  # two reads clear what power-up has left
    pwm.write("duty_ns", 500)
    healthy = chip.light
    chip.inject(kind)
    assert [read_flags(), read_flags()] == flags
    assert (board.fault_pin(FAULT).is_asserted(), chip.light) == (pin, healthy if lit else [0])
    chip.remove(kind)
    assert chip.latched_off == latches
    board.enable_pin(ENABLE).set(False)
    board.enable_pin(ENABLE).set(True)
    assert (chip.light, chip.latched_off, board.fault_pin(FAULT).is_asserted()) == (healthy, False, False)


def test_mpq3364_has_a_spurious_open_flag_for_two_reads_and_no_real_one_while_dark(add, bus):
    chip = add("mpq3364", 0x38)
    chip.inject("open")
    assert [bus.read(0x38, 0, 4) for _ in range(3)] == [b"\x02\x28\x01\x67"] * 2 + [b"\x02\x28\x00\x67"]
    assert not chip.flags_read


def test_mpq3364_disable_bit_strap_and_clock_limit(add, bus, pwm):
    chip = add("mpq3364", 0x38, strapped_mode="analog")
    pwm.write("duty_ns", 250)
    assert (chip.light, chip.dimming_mode) == ([0.25], "analog")
    bus.clock_hz = 1_000_000
    bus.write(0x38, 2, b"\x40\x00")
    assert (chip.light, chip.registers[3]) == ([0], 0x67)
    assert "clock too fast" in chip.misuses[0]


def test_events_show_the_order(add, board, bus, pwm):
    chip = add("mpq3364", 0x38)
    bus.write(0x38, 0, b"\x22")
    for duty_ns in (1, 2, 0):
        pwm.write("duty_ns", duty_ns)
    board.enable_pin(ENABLE).set(False)
    assert [event for _, event in chip.events] == ["enable on", "write", "pwm on", "pwm off", "enable off"]
