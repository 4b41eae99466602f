"""The sums that keep a supply's limit between two transfers. A code here is a milliampere."""

import pytest

from ledd.engine.ledger import Account, Ledger
from ledd.engine.slot import Slot, Target


def accounts(*shown, budget_ma=100):
    """Returns a ledger, a list that fills with what it records for "a", and the accounts a, b... of two channels."""
    recorded = []
    ledger = Ledger(budget_ma, lambda name, ma: name == "a" and recorded.append(ma))
    made = [Account(ledger, name, (True, True), 1) for name in "abc"[: len(shown)]]
    for account, codes in zip(made, shown, strict=True):
        if codes:
            account.settle(codes)
    return ledger, recorded, *made


def test_the_budget_can_be_used_to_the_last_milliampere_and_no_further():
    _, _, a, _ = accounts((0, 0), (30, 30))
    assert [a.admit((41, 0)), a.admit((40, 0))] == [False, True]


def test_a_write_counts_from_when_it_is_admitted_until_the_chip_is_known_to_show_something_else():
    _, _, a, b = accounts((0, 0), (0, 0))
    assert a.admit((60, 0))
    assert not b.admit((60, 0))
    assert not a.admit((0, 60))  # the write before may have got through
    a.settle((0, 0))
    assert b.admit((60, 0))


def test_a_chip_may_always_dim_even_on_a_supply_that_is_found_over_its_limit():
    _, _, a, _ = accounts((50, 0), (100, 100))
    assert a.admit((40, 0))
    assert not a.admit((0, 10))
    assert a.should_fall_first((0, 10), otherwise=None)


def test_a_chip_that_waits_for_room_is_called_when_another_has_dimmed():
    _, _, a, b = accounts((0, 0), (50, 0))
    calls = []
    assert not a.should_fall_first((70, 0), otherwise=lambda: calls.append(b.ma))
    for codes in [(60, 0), (20, 0), (10, 0)]:
        b.settle(codes)
    assert calls == [20]


def test_the_ledger_learns_the_most_room_that_a_write_has_lacked():
    ledger, _, a = accounts((60, 30))
    assert ledger.transient_ma == 0
    for codes in [(20, 50), (55, 45)]:
        assert a.should_fall_first(codes, otherwise=None)
    assert ledger.transient_ma == 20


def test_a_critical_channel_rises_with_the_falls_of_its_neighbours():
    account = Account(Ledger(100, None), "a", (False, True, True), 1)
    assert account.falls_of((90, 90, 10), shown=(50, 50, 50)) == (90, 50, 10)


def test_each_new_current_is_recorded_once():
    _, recorded, a = accounts(None)
    a.record_exactly()
    for codes in [(40, 0), (0, 40), (10, 0)]:
        a.settle(codes)
    assert recorded == [40, 10]


def test_an_assumption_is_recorded_unless_the_chip_has_been_read():
    _, recorded, a = accounts(None)
    a.assume(70)
    assert (a.ma, recorded) == (70, [70])
    a.settle((40, 0))
    a.assume(70)
    assert (a.ma, recorded) == (40, [70, 40])


def test_a_stream_is_recorded_with_a_quarter_to_spare_and_exactly_when_asked():
    ledger, recorded, a = accounts((0, 0))
    ledger.is_streaming = True
    for ma in (40, 50, 20, 60, 30):
        a.settle((ma, 0))
    a.record_exactly()
    assert recorded == [0, 50, 75, 30]


@pytest.mark.parametrize(("code", "only_down"), [(40, False), (41, True)])
def test_a_start_without_room_may_only_dim_and_does_not_count_as_showing_its_target(code, only_down):
    _, _, a, _ = accounts((0, 0), (30, 30))
    slot = Slot(None, None, None, None, a, Target((code, 0), 7))
    assert slot.wanted() == ((code, 0), only_down)
    assert slot.starting_serial == (6 if only_down else 7)
