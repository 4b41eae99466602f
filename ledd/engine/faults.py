"""The life of each fault: raised, active or healed, and counted."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ledd.chips.evidence import DARKENS_CHIP, Flag, Kind, Reading
from ledd.log import log
from ledd.ports.clock import Clock

# A fault that returns this often, this soon, is flapping. It then stays active until it has been gone for a while.
FLAPS = 2
FLAP_GAP_S = 5.0
CALM_S = 1.0

LOG_BURST = 6  # lines for one fault; after that, one a minute
LOG_REFILL_S = 60.0


@dataclass(eq=False)
class Fault:
    chip: str
    channel: int | None
    kind: Kind
    active: bool
    count: int
    first_seen: float  # Unix time
    last_seen: float


@dataclass
class _Pace:
    present: bool = False  # unlike `active`, follows a flapping fault
    flaps: int = 0
    flagged_at: float = -math.inf
    log_debt_until: float = -math.inf


class FaultBook:
    """One chip's faults. It holds at most one entry for each channel and kind, so it cannot grow with time."""

    def __init__(self, chip: str, clock: Clock, on_change: Callable[[Fault], None]) -> None:
        self.faults: dict[Flag, Fault] = {}
        self.active: frozenset[Flag] = frozenset()
        self._chip = chip
        self._clock = clock
        self._on_change = on_change
        self._paces: dict[Flag, _Pace] = {}
        self._unlogged: set[Flag] = set()

    def restore(self, fault: Fault) -> None:
        flag = (fault.channel, fault.kind)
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
        fault.last_seen = unix_time
        if not pace.present or fault.kind is Kind.RESET:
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

    def health(self, used_channels: frozenset[int]) -> str:
        kinds = {kind for _, kind in self.active}
        if Kind.OFFLINE in kinds:
            return "offline"
        if kinds & DARKENS_CHIP or (used_channels and used_channels <= {channel for channel, _ in self.active}):
            return "failed"
        return "degraded" if kinds else "ok"

    def catch_up_log(self) -> None:
        for flag in list(self._unlogged):
            self._log(flag)

    def _change(self, flag: Flag, active: bool, detail: str | None = None) -> None:
        self.faults[flag].active = active
        self.active = self.active | {flag} if active else self.active - {flag}
        self._on_change(self.faults[flag])
        self._log(flag, detail)

    def _log(self, flag: Flag, detail: str | None = None) -> None:
        fault, pace, now = self.faults[flag], self._paces[flag], self._clock.now()
        if pace.log_debt_until - now > (LOG_BURST - 1) * LOG_REFILL_S:
            self._unlogged.add(flag)
            return
        self._unlogged.discard(flag)
        pace.log_debt_until = max(pace.log_debt_until, now) + LOG_REFILL_S
        facts = {"chip": fault.chip, "channel": fault.channel, "kind": str(fault.kind), "count": fault.count}
        facts = {name: value for name, value in (facts | {"detail": detail}).items() if value is not None}
        if fault.active:
            log.warning("fault raised", **facts)
        else:
            log.info("fault healed", **facts)
