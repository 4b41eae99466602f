"""Counting a fault, and keeping one that flaps active."""

from types import SimpleNamespace

import pytest

from ledd.chips.evidence import Kind
from ledd.engine.faults import CALM_S, FLAP_GAP_S, Fault, FaultBook

OPEN = (1, Kind.OPEN)


@pytest.mark.parametrize(("gap_s", "heals_at_once"), [(FLAP_GAP_S / 2, [1, 1, 0, 0]), (FLAP_GAP_S * 2, [1, 1, 1, 1])])
def test_a_fault_that_keeps_returning_soon_heals_only_after_a_calm(gap_s, heals_at_once):
    now = 100.0
    book = FaultBook(
        "x", SimpleNamespace(now=lambda: now, unix_time=lambda: now), lambda fault: None, lambda channel: {}
    )
    for count, expected in enumerate(heals_at_once, 1):
        now += gap_s
        book.flag(OPEN)
        book.flag(OPEN)
        book.clear(OPEN)
        assert (OPEN not in book.active, book.count(OPEN)) == (expected, count)
    now += CALM_S
    book.clear(OPEN)
    assert not book.active


def quiet_book():
    return FaultBook("x", SimpleNamespace(now=lambda: 0, unix_time=lambda: 50), lambda fault: None, lambda channel: {})


def test_each_reset_counts_even_if_the_one_before_has_not_healed():
    book, reset = quiet_book(), (None, Kind.RESET)
    book.flag(reset)
    book.flag(reset)
    assert book.count(reset) == 2


def test_a_stored_history_is_added_to_a_standing_fault_which_goes_on_as_it_was():
    book = quiet_book()
    book.flag(OPEN)
    watched = book.faults[OPEN]
    book.restore(Fault("x", *OPEN, active=False, count=7, first_seen=10, last_seen=50))
    book.flag(OPEN)
    assert book.faults[OPEN] is watched
    assert (watched.active, watched.count, watched.first_seen) == (True, 7, 10)
