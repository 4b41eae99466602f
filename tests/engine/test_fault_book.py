"""Counting a fault, and keeping one that flaps active."""

from types import SimpleNamespace

import pytest

from ledd.chips.evidence import Kind
from ledd.engine.faults import CALM_S, FLAP_GAP_S, FaultBook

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
