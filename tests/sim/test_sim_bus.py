import errno

import pytest

from ledd.sim import SimulatedBoard, Transfer, Wiring


@pytest.fixture(autouse=True)
def chip(board, bus):
    return board.add_chip("zones", "mpq3326a", Wiring("i2c", 0x30))


def fails_with(code):
    return pytest.raises(OSError, match=rf"\[Errno {code}\]")


def test_transfers_take_their_wire_time(bus, clock):
    bus.write(0x30, 0x0A, bytes(48))
    assert bus.transfers == [Transfer(452 / 400_000, 0x30, "write", 0x0A, bytes(48))]
    bus.read(0x30, 0x06, 4)
    with fails_with(errno.EREMOTEIO):
        bus.read(0x31, 0, 1)
    assert clock.now() == bus.busy_s == pytest.approx((452 + 66 + 11) / 400_000)
    assert (bus.transfer_count, len(bus.transfers)) == (3, 2)


def test_length_limits_cost_no_time_and_spare_words(bus, clock):
    bus.max_write = bus.max_read = 1
    with fails_with(errno.EOPNOTSUPP):
        bus.write(0x30, 4, bytes(2))
    with fails_with(errno.EOPNOTSUPP):
        bus.read(0x30, 4, 2)
    assert clock.now() == 0
    bus.write_word(0x30, 4, 0x1234)
    assert (bus.read_word(0x30, 4), bus.read(0x30, 4, 1)) == (0x1234, b"\x34")


def test_a_failing_write_can_be_partly_applied(bus, chip):
    bus.fail_every, bus.fail_errno, bus.fail_after_bytes = 2, errno.EAGAIN, 1
    bus.write(0x30, 4, b"\x01\x02")
    with fails_with(errno.EAGAIN):
        bus.write(0x30, 4, b"\x03\x04")
    assert chip.registers[4:6] == [3, 2]


def test_a_stalled_bus_times_out(bus, clock):
    bus.stall_s = 1.0
    with fails_with(errno.ETIMEDOUT):
        bus.read(0x30, 0, 1)
    assert clock.now() == 1.0


def test_a_bus_can_appear_late(board):
    late = board.i2c("late")
    with pytest.raises(FileNotFoundError):
        late.claim(0x30)
    with fails_with(errno.ENODEV):
        late.read(0x30, 0, 1)
    assert board.add_bus("late", 100_000) is late
    late.claim(0x30)


def test_the_hook_runs_before_the_transfer(bus, chip):
    bus.before_transfer = chip.unplug
    with fails_with(errno.EREMOTEIO):
        bus.read(0x30, 0, 1)


def test_nothing_grows_without_record(clock):
    board = SimulatedBoard(clock)
    bus = board.add_bus("i2c", 400_000)
    chip = board.add_chip("zones", "mpq3326a", Wiring("i2c", 0x30))
    bus.write(0x30, 1, b"\x01")
    assert (bus.transfers, chip.events, chip.waveform(), chip.brightest_ever) == ([], [], [], 1.0)


@pytest.mark.parametrize(
    ("model", "wiring", "text"),
    [
        ("mpq3326a", Wiring("i2c", 0x30), "both at 0x30"),
        ("mp3372", Wiring("i2c", 0x31), "0x28, 0x29"),
        ("mpq3387l", Wiring(strapped_mode="analog"), "strapped"),
        ("ne555", Wiring(), "unknown model"),
    ],
)
def test_an_impossible_board_is_refused(board, model, wiring, text):
    with pytest.raises(ValueError, match=text):
        board.add_chip("other", model, wiring)
