"""What a chip has said about its faults, and when its silence means that one is gone."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

from ledd.chips.scale import Codes
from ledd.ports.clock import Clock


class Kind(StrEnum):
    OPEN = "open"
    SHORT = "short"
    SHORT_TO_GROUND = "short_to_ground"
    OVER_TEMPERATURE = "over_temperature"
    OVER_CURRENT = "over_current"
    OVER_VOLTAGE = "over_voltage"
    UNDER_VOLTAGE = "under_voltage"
    FAULT_PIN = "fault_pin"
    OFFLINE = "offline"
    RESET = "reset"


Flag = tuple[int | None, Kind]  # the channel is None where the chip cannot tell

LATCHES_CONVERTER_OFF = frozenset({Kind.SHORT_TO_GROUND, Kind.OVER_CURRENT, Kind.UNDER_VOLTAGE})
DARKENS_CHIP = LATCHES_CONVERTER_OFF | {Kind.OVER_TEMPERATURE}
STRING_FAULTS = frozenset({Kind.OPEN, Kind.SHORT})
_SHOWS_IN_THE_DARK = frozenset({Kind.OVER_TEMPERATURE, Kind.RESET})


@dataclass(frozen=True)
class Reading:
    flagged: frozenset[Flag]
    cleared: frozenset[Flag]


class Evidence:
    """Keeps the fault flags that a chip cleared on reading, until `take` hands them on.

    A clear flag counts only when the channel has been on for `detection_s` in all, at a code of `telling_code` or
    more, and no latch holds it off.
    """

    def __init__(
        self,
        clock: Clock,
        on_new_flag: Callable[[Flag], None],
        *,
        full_code: int,
        detection_s: float,
        telling_code: float = 1,
        latching: Iterable[Kind] = (),
    ) -> None:
        self.suspects: frozenset[Flag] = frozenset()  # the faults to judge; the engine sets it
        self.recorded: frozenset[Flag] = frozenset()  # those of them that are stored, unlike a self-test's
        self.latched: frozenset[Flag] = frozenset()
        self.maybe_latched: frozenset[Flag] = frozenset()  # suspects whose one flag a failed read may have cleared
        self.losses = 0  # of reads that may have missed a fault
        self._losses_when_tested = 0
        self._on_new_flag = on_new_flag
        self._latching = frozenset(latching)
        self.may_hide_a_latch = bool(self._latching)  # a latch from before the start or a loss leaves no flag
        self._now = clock.now
        self._needed = detection_s * full_code
        self._telling_code = telling_code
        self._reset_would_be_later = True  # than every flag and loss that may stand for a latch
        self._flagged: set[Flag] = set()
        self._exposure: dict[Flag, float] = {}  # code × seconds
        self._were_lit: set[Flag] = set()  # suspects, since the latches were released
        self._codes: Codes = ()
        self._since = 0.0
        self._lock = threading.Lock()  # a PWM output reports from a thread of its own

    def resume(self, active: Iterable[Flag]) -> None:
        """Takes faults from before a restart, whose latches hold until they are seen to be released."""
        if self.may_hide_a_latch:
            self.latched |= frozenset(flag for flag in active if flag[1] in self._latching)

    def announce(self, channel: int | None, kind: Kind) -> None:
        """Has a flag journalled at once, for a driver that must read more before it can call `flag`."""
        if (channel, kind) not in self.recorded:
            self._on_new_flag((channel, kind))

    def flag(self, channel: int | None, kind: Kind) -> None:
        self.announce(channel, kind)
        self._flagged.add((channel, kind))
        if kind in self._latching:
            self.latched |= {(channel, kind)}
            self.suspect_a_reset()

    def note_set_up(self) -> None:
        """Call when the chip has taken or shown its settings, and no flags have been read since."""
        self._reset_would_be_later = True

    def suspect_a_reset(self) -> None:
        """The chip may have reset unseen and latched off anew, so fresh registers prove nothing until it is set up."""
        self._reset_would_be_later = False

    def note_fresh(self) -> None:
        """Call when the chip shows its power-on registers, before `flag` for what was read with them."""
        if self._reset_would_be_later:
            self.latches_released()

    def latches_released(self) -> None:
        self.latched = self.maybe_latched = frozenset()
        self.may_hide_a_latch = self._reset_would_be_later = False
        self.forget_exposure()
        self._were_lit = set()

    def shows(self, codes: Codes) -> None:
        """Notes what is lit from now on; () for nothing."""
        if self.suspects:
            self._accumulate()
        self._codes, self._since = codes, self._now()

    def tested(self) -> frozenset[Flag]:
        """The suspects that the chip would flag by now. Ask before reading the flags."""
        self.maybe_latched &= self.suspects
        if not self.suspects:
            return frozenset()
        self._accumulate()
        self._losses_when_tested = self.losses
        return frozenset(
            flag
            for flag in self.suspects
            if flag[1] in _SHOWS_IN_THE_DARK or self._exposure.get(flag, 0) >= self._needed
        )

    def take(self, tested: frozenset[Flag] = frozenset()) -> Reading | None:
        if not self._flagged and not tested:
            return None
        if self._flagged:
            self._accumulate()  # so that time from before a flag never counts against it
        flagged, self._flagged = frozenset(self._flagged), set()
        cleared = tested - flagged - self.latched - self.maybe_latched
        if self.losses != self._losses_when_tested or any(kind in DARKENS_CHIP for _, kind in flagged | self.latched):
            cleared = frozenset(flag for flag in cleared if flag[1] in _SHOWS_IN_THE_DARK)
            self.forget_exposure()
        with self._lock:
            for flag in flagged | tested:
                self._exposure.pop(flag, None)
        return Reading(flagged, cleared)

    def _accumulate(self) -> None:
        with self._lock:
            now, codes, before = self._now(), self._codes, self._exposure
            self._exposure = {}
            for flag in self.suspects:
                code = codes[(flag[0] or 1) - 1] if codes else 0
                self._exposure[flag] = before.get(flag, 0) + (code >= self._telling_code) * code * (now - self._since)
                if code:
                    self._were_lit.add(flag)
            self._since = now

    def note_loss(self) -> None:
        """Call when a read has failed that may have cleared flags. The repeated read then proves nothing.

        Nor does any later one for a fault that latches, which is flagged only once.
        """
        self.suspect_a_reset()
        self._accumulate()
        could_trip = (flag for flag in self.suspects if flag in self._were_lit or flag[1] not in STRING_FAULTS)
        self.maybe_latched |= frozenset(flag for flag in could_trip if flag[1] in self._latching)
        self.may_hide_a_latch = bool(self._latching)
        self.discount_poll()

    def discount_poll(self) -> None:
        """Call when the present poll may have missed a fault, so that it heals none."""
        self.losses += 1
        self.forget_exposure()

    def forget_exposure(self) -> None:
        """Call when the chip may have dropped a flag unread, so that its silence proves nothing."""
        with self._lock:
            self._exposure, self._since = {}, self._now()
