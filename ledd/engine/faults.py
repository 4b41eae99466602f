"""The life of each fault: raised, active or healed, and counted."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ledd.chips.evidence import Flag, Kind, Reading
from ledd.ports.clock import Clock

# A fault that returns this often, this soon, is flapping. It then stays active until it has been gone for a while.
FLAPS = 2
FLAP_GAP_S = 5.0
CALM_S = 1.0

Moment = dict[str, Any]  # when a fault began: the time, the operating hours, the output and the sensors' readings


@dataclass(eq=False)
class Fault:
    chip: str
    channel: int | None
    kind: Kind
    active: bool
    count: int
    first_seen: float  # Unix time
    last_seen: float
    first: Moment | None = None
    last: Moment | None = None
    detail: str | None = None  # why it was last raised, for the log


@dataclass
class _Pace:
    present: bool = False  # unlike `active`, follows a flapping fault
    flaps: int = 0
    flagged_at: float = -math.inf


class FaultBook:
    """One chip's faults. It holds at most one entry for each channel and kind, so it cannot grow with time."""

    def __init__(
        self, chip: str, clock: Clock, on_change: Callable[[Fault], None], circumstances: Callable[[int | None], Moment]
    ) -> None:
        """`circumstances` takes a fault's channel."""
        self._circumstances = circumstances
        self.faults: dict[Flag, Fault] = {}
        self.active: frozenset[Flag] = frozenset()
        self._chip = chip
        self._clock = clock
        self._on_change = on_change
        self._paces: dict[Flag, _Pace] = {}

    def restore(self, fault: Fault) -> None:
        """Takes a stored fault. One that the book has already stays the same object, which watchers may hold."""
        flag = (fault.channel, fault.kind)
        if known := self.faults.get(flag):
            known.count, known.first_seen, known.last_seen = fault.count, fault.first_seen, fault.last_seen
            known.first, known.last = fault.first, fault.last
            return
        self.faults[flag] = fault
        self._paces[flag] = _Pace(present=fault.active)
        if fault.active:
            self.active |= {flag}

    def record(self, reading: Reading) -> None:
        for flag in sorted(reading.flagged, key=str):
            self.flag(flag)
        for flag in reading.cleared & self.active:
            self.clear(flag)

    def flag(self, flag: Flag, detail: str | None = None) -> None:
        now, unix_time = self._clock.now(), self._clock.unix_time()
        if flag not in self.faults:
            self.restore(Fault(self._chip, *flag, False, 0, unix_time, unix_time))
        fault, pace = self.faults[flag], self._paces[flag]
        fault.last_seen = max(fault.last_seen, unix_time)  # a board with no battery boots in 1970
        if not pace.present or fault.kind is Kind.RESET:
            fault.last = {"time": fault.last_seen} | self._circumstances(fault.channel)
            fault.first = fault.first if fault.count else fault.last
            fault.count += 1
            pace.flaps = pace.flaps + 1 if now - pace.flagged_at < FLAP_GAP_S else 0
        pace.present, pace.flagged_at = True, now
        if not fault.active:
            self._change(flag, True, detail)

    def clear(self, flag: Flag) -> None:
        pace = self._paces[flag]
        pace.present = False
        if pace.flaps < FLAPS or self._clock.now() - pace.flagged_at >= CALM_S:
            self._change(flag, False)

    def count(self, flag: Flag) -> int:
        return self.faults[flag].count if flag in self.faults else 0

    def health(self, used_channels: frozenset[int], darkening_kinds: frozenset[Kind]) -> str:
        kinds = {kind for _, kind in self.active}
        if Kind.OFFLINE in kinds:
            return "offline"
        if kinds & darkening_kinds or (used_channels and used_channels <= {channel for channel, _ in self.active}):
            return "failed"
        return "degraded" if kinds else "ok"

    def _change(self, flag: Flag, active: bool, detail: str | None = None) -> None:
        fault = self.faults[flag]
        fault.active, fault.detail = active, detail
        self.active = self.active | {flag} if active else self.active - {flag}
        self._on_change(fault)
