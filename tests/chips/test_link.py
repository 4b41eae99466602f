"""How often a transfer is tried, and what is counted."""

import errno
from types import SimpleNamespace

import pytest

from ledd.chips.link import ATTEMPTS, ATTEMPTS_WHILE_SILENT, Link
from ledd.chips.wire_time import read_clocks
from tests.chips.workbench import SteppedClock, Workbench
from tests.support.boards import single, sink


def link_that_meets(*errors, each_s=0.0):
    """Each read takes the next errno, where 0 is success."""
    errors, clock = list(errors), SteppedClock()

    def read(address, register, count):
        clock.sleep(each_s)
        if error := errors.pop(0):
            raise OSError(error, "failed")
        return bytes(count)

    return Link(SimpleNamespace(read=read), 0x30, clock)


def test_a_chip_that_has_answered_gets_more_attempts_than_a_silent_one():
    link = link_that_meets(0, *[errno.EIO] * (ATTEMPTS - 1), 0, *[errno.EIO] * (ATTEMPTS + ATTEMPTS_WHILE_SILENT))
    assert (link.read_byte(0), link.read_byte(0), link.errors) == (0, 0, ATTEMPTS - 1)
    for attempts in (ATTEMPTS, ATTEMPTS_WHILE_SILENT):
        link.errors = 0
        with pytest.raises(OSError, match="no answer at 0x30"):
            link.read_byte(0)
        assert link.errors == attempts


def test_an_adapter_that_refuses_even_one_byte_is_not_asked_for_less():
    with pytest.raises(OSError, match="failed"):
        link_that_meets(errno.EOPNOTSUPP).read(0, 1)


@pytest.mark.parametrize(
    ("error", "each_s", "attempts", "verdict"),
    [
        (errno.ETIMEDOUT, 0.03, 1, "the bus timed out"),
        (errno.ENXIO, 0.03, 1, "no answer"),
        (errno.ETIMEDOUT, 0.01, 3, "no answer"),
    ],
)
def test_slow_failures_end_the_attempts_early_and_only_a_single_slow_one_is_a_hang(error, each_s, attempts, verdict):
    link = link_that_meets(0, *[error] * ATTEMPTS, each_s=each_s)
    link.read_byte(0)
    with pytest.raises(OSError, match=verdict):
        link.read_byte(0)
    assert link.errors == attempts


def test_a_new_link_does_not_count_on_the_address_to_increment(folder):
    it = Workbench(folder, single(sink))
    it.chip.auto_increment = False
    link = Link(it.bus, 0x30, it.clock)
    link.write(0x0A, bytes((1, 2, 3)))
    assert list(link.read(0x0A, 3)) == it.chip.registers[0x0A:0x0D] == [1, 2, 3]


@pytest.mark.parametrize("limit", [1, 2, 3])
def test_a_burst_is_split_into_the_longest_parts_that_the_adapter_takes(folder, limit):
    it = Workbench(folder, single(sink))
    link = Link(it.bus, 0x30, it.clock)
    link.longest_write, it.bus.max_write = 48, limit
    link.write(0x0A, bytes(6))
    assert [len(each.data) for each in it.bus.transfers] == [limit] * (6 // limit)


@pytest.mark.parametrize("count", [1, 9])
def test_a_read_is_reckoned_to_take_as_long_as_it_does_on_the_wire(folder, count):
    it = Workbench(folder, single(sink))
    it.bus.read(0x30, 1, count)
    assert read_clocks(count) == pytest.approx(it.bus.busy_s * it.bus.clock_hz)
