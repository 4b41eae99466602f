"""What the soak counts: the work that it did, the documented limits that it met, and the rules that were broken."""

import threading
import time
from collections import Counter, defaultdict
from enum import StrEnum

EXAMPLES_SHOWN = 3


class Work(StrEnum):
    """A run in which one of these stays at 0 has left a rule untried, and fails."""

    TRANSFERS = "transfers and pin accesses"
    BUS_ERRORS = "failed transfers"
    BROWN_OUTS = "brown-outs"
    KILLS = "kills"
    LEVELS = "levels reached"
    LIMITED_LEVELS = "levels reached at the supply's limit"
    SENSOR_LEVELS = "levels reached by a sensor"
    LEDS_AT_KILLS = "LEDs at rest during a kill"
    FAULTS = "faults reported"
    LATCHES = "latches released"
    WATCH_REPLIES = "watch replies"
    BAD_CALLS = "bad clients"
    NOTIFICATIONS = "OPC UA notifications"


class Noted(StrEnum):
    """These are up to chance, and decide nothing."""

    KILLS_IN_SAVES = "kills during a save"
    UNSHOWN_FAULTS = "faults that the chip did not show, or lost in a brown-out"
    FLAGS_CUT_OFF = "known limit: faults lost to a kill during the transfer that read them"
    MP3372_FLASHES = "known limit: flashes of an MP3372 that reset under its PWM signal"
    SMBUS_FLASHES = "known limit: flashes of an MPQ3326A that reset just before EN, on SMBus"


class Breach(StrEnum):
    UNREACHED = "levels not reached"
    OVERSHOOT = "overshoots"
    CHANGED_BY_KILL = "LEDs changed by a kill"
    CHANGED_UNASKED = "LEDs dimmed unasked"
    OVERLOAD = "transfers that left the supply over its limit"
    UNREPORTED = "faults not reported"
    FALSE_HEALING = "faults healed without evidence"
    UNHEALED = "faults that did not heal"
    INVENTED = "faults invented"
    FORGOTTEN = "faults forgotten"
    MISUSE = "uses of a chip against its datasheet"
    UNREADABLE_STATE = "unreadable state files"
    CRASH = "tracebacks and failed clients"
    DESCRIPTOR_LEAK = "processes that gained descriptors"
    MEMORY_LEAK = "processes whose memory grows"


class Tally:
    def __init__(self) -> None:
        self._counts: Counter[StrEnum] = Counter()
        self._examples: defaultdict[Breach, list[str]] = defaultdict(list)
        self._started_s = time.monotonic()
        self._lock = threading.Lock()

    @property
    def passed(self) -> bool:
        return all(self._counts[work] for work in Work) and not any(self._counts[breach] for breach in Breach)

    def count(self, what: Work | Noted, times: int = 1) -> None:
        with self._lock:
            self._counts[what] += times

    def breach(self, rule: Breach, evidence: str) -> None:
        with self._lock:
            self._counts[rule] += 1
            if len(self._examples[rule]) < EXAMPLES_SHOWN:
                self._examples[rule].append(f"at {time.monotonic() - self._started_s:.1f} s: {evidence}")

    def lines(self) -> list[str]:
        def line(verdict: str, what: StrEnum) -> str:
            return f"{verdict:4} {self._counts[what]:>9,} {what}"

        lines = [line("" if self._counts[work] else "FAIL", work) for work in Work]
        lines += [line("", noted) for noted in Noted]
        for rule in Breach:
            lines.append(line("FAIL" if self._counts[rule] else "ok", rule))
            lines += [f"{'':17}{example}" for example in self._examples[rule]]
        return lines
