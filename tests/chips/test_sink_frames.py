"""What is written to a running MPQ3326A, and what its polls and audits notice."""

import pytest
from pytest import approx

from ledd.chips.device import DriftError
from ledd.chips.mpq3326a import levels
from tests.chips.workbench import Workbench
from tests.support.boards import single, sink


@pytest.fixture
def it(folder):
    it = Workbench(folder, single(sink))
    it.start(0.2)
    return it


def send_prepared(it, *new):
    burst = it.driver.prepare(it.codes(0.2), it.codes(*new))
    it.bus.write_together(burst.writes)
    burst.on_written()


both_ways = pytest.mark.parametrize("send", [Workbench.show, send_prepared])


@pytest.mark.parametrize(
    ("changed", "bursts", "expected"),
    [
        ([], True, []),
        ([1], True, [(0x0B, 2)]),  # low bits wait for their high byte
        ([2, 5], True, [(0x0C, 4)]),
        ([2, 5], False, [(0x0C, 1), (0x0F, 1)]),
        ([2, 5, 9], True, [(0x0C, 4), (0x13, 1)]),
    ],
)
def test_a_change_takes_the_cheapest_writes_that_apply_it(changed, bursts, expected):
    writes = levels.writes(bytes(48), bytes(at in changed for at in range(48)), bursts=bursts)
    assert [(register, len(data)) for register, data in writes] == expected


def test_a_burst_is_prepared_from_the_codes_given_and_not_from_the_last_one(it):
    it.driver.prepare(it.codes(0.2), it.codes(0.6))
    send_prepared(it, 0.6)
    assert it.chip.light == [approx(0.6)] * 16


def test_a_change_with_a_gap_is_prepared_as_two_writes(it):
    assert len(it.driver.prepare(it.codes(0.2), it.codes(0.6, 0.2, 0.2, 0.6, 0.2)).writes) == 2
    send_prepared(it, 0.6, 0.2, 0.2, 0.6, 0.2)
    assert it.chip.light == approx([0.6, 0.2, 0.2, 0.6] + [0.2] * 12)


def test_a_write_that_is_too_long_for_the_adapter_is_not_prepared(it):
    it.bus.max_write = 32
    it.start(0.2)
    assert it.driver.prepare(it.codes(0.2), it.codes(0.6)) is None


@both_ways
def test_an_audit_after_a_small_change_still_compares_every_level(it, send):
    send(it, 0.6, 0.2)
    it.chip.corrupt(0x39, 0xFF)
    with pytest.raises(DriftError):
        it.driver.audit()


@both_ways
def test_an_audit_spares_the_bus_only_while_whole_frames_stream(it, send):
    send(it, 0.6)
    with it.transfers() as made:
        it.driver.audit()
    assert sum(len(each.data) for each in made) < 5
    send(it, 0.6 if send is send_prepared else 0.3)
    it.chip.corrupt(0x39, 0xFF)
    it.clock.sleep(0.2)
    with pytest.raises(DriftError):
        it.driver.audit()


def test_a_poll_byte_by_byte_notices_a_flag_and_disabled_channels(folder):
    it = Workbench(folder, single(sink, "burst = false"))
    it.start(1)
    it.chip.inject("open", 1)
    it.clock.sleep(0.01)
    it.driver.poll()
    assert it.flagged() == {(1, "open")}
    it.chip.corrupt(0x05, 0)
    with pytest.raises(DriftError):
        it.driver.poll()
