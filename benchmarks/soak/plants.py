"""Bugs to plant in the daemon as it starts, to show that the soak fails on them. Each takes the board file."""

import itertools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ledd.chips.evidence import Evidence, Kind
from ledd.chips.mpq3326a import levels
from ledd.chips.mpq3326a.driver import Mpq3326a
from ledd.chips.scale import Codes
from ledd.store.journal import Journal


def _replace(owner: object, name: str, stand_in: Callable[..., Any]) -> None:
    """The stand-in is given the original first. A name that has gone from the product is an error."""
    original = getattr(owner, name)
    setattr(owner, name, lambda *arguments, **options: stand_in(original, *arguments, **options))


def _distort_codes(distort: Callable[[Codes], Codes]) -> None:
    def encoder(original: Any, *arguments: object) -> Callable[[Codes], bytes]:
        encode = original(*arguments)
        return lambda codes: encode(distort(codes))

    _replace(levels, "encoder", encoder)


def dim(_: Path) -> None:
    """Every MPQ3326A shows a tenth of its level."""
    _distort_codes(lambda codes: tuple(code // 10 for code in codes))


def overshoot(_: Path) -> None:
    """One frame in a hundred is 2 % too bright."""
    _distort_codes(lambda codes: codes if hash(codes) % 100 else tuple(code + code // 50 for code in codes))


def unpolled(_: Path) -> None:
    """Only one MPQ3326A is ever polled."""
    _replace(Mpq3326a, "poll", lambda poll, driver: poll(driver) if driver.ports.link.address == 0x39 else None)


def false_healing(_: Path) -> None:
    """A clear flag heals a fault even on a dark channel."""
    _replace(Evidence, "tested", lambda _, evidence: evidence.suspects)


def invention(_: Path) -> None:
    """An open LED is also reported as shorted."""

    def flag(original: Any, evidence: Evidence, channel: int | None, kind: Kind) -> None:
        original(evidence, channel, kind)
        if kind is Kind.OPEN:
            original(evidence, channel, Kind.SHORT)

    _replace(Evidence, "flag", flag)


def no_journal(_: Path) -> None:
    """A start ignores the journal."""
    _replace(Journal, "read", lambda *_: {})


def blink_at_start(_: Path) -> None:
    """A start switches each running MPQ3326A off and on again."""

    def build(original: Any, driver: Mpq3326a, *arguments: object) -> None:
        original(driver, *arguments)
        driver.request_rearm()

    _replace(Mpq3326a, "__init__", build)


def no_supply_limit(board_file: Path) -> None:
    """The daemon takes its supply for endless."""
    board_file.write_text(re.sub(r"max_current_ma = \d+", "max_current_ma = 100000", board_file.read_text()))


def memory_leak(_: Path) -> None:
    """Each poll keeps 300 bytes."""
    kept = []
    _replace(Mpq3326a, "poll", lambda poll, driver: (kept.append(os.urandom(300)), poll(driver)))


def descriptor_leak(_: Path) -> None:
    """One entry of the journal in 2,000 leaves a file open."""
    entries = itertools.count(1)

    def put(original: Any, *arguments: object) -> None:
        original(*arguments)
        if next(entries) % 2000 == 0:
            os.open(os.devnull, os.O_RDONLY)

    _replace(Journal, "put", put)


PLANTS = {
    plant.__name__: plant
    for plant in (
        dim,
        overshoot,
        unpolled,
        false_healing,
        invention,
        no_journal,
        blink_at_start,
        no_supply_limit,
        memory_leak,
        descriptor_leak,
    )
}
