"""Puts targets on the wire, for a scheduler's thread.

The wire idles from the end of one transfer until the thread has woken up and started the next, with cold caches. So a
pass's writes are prepared on the event loop, go several to a transfer, and pass through as little code as can be.
"""

import errno
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ledd.chips.link import NO_ANSWER, NO_BUS, explain
from ledd.chips.scale import Codes
from ledd.engine.slot import Slot, Target
from ledd.ports import I2cBus
from ledd.ports.clock import Clock

REFUSED = (errno.EOPNOTSUPP, errno.EINVAL)  # such as by DesignWare adapters, which keep to one address
MOST_IN_A_GROUP = 5
WHOLE_PASS = 10  # the MPQ3326A has ten addresses
MOST_WRITES_IN_A_GROUP = 32  # a chip takes several if some of its channels stay as they are
MOST_FAILED_GROUPS_IN_A_ROW = 20
SINGLY_AFTER_HOLD_S = 5.0  # a hold waits for the transfer on the wire, and holds seldom come alone
SINGLY_AFTER_NOISE_S = 5.0
SLOW_FAILURE_S = 0.1  # it has held the bus up


class Grouping(NamedTuple):
    """How many chips' writes may share one transfer on a bus."""

    bus: I2cBus
    most_chips: int
    most_after_a_rest: int

    @classmethod
    def at(cls, bus: I2cBus, clock_hz: int, *, has_one_light: bool) -> "Grouping":
        """A hold waits for the group on the wire, so that stays about as short as two full chips at 400 kHz.

        On a bus with one light, a hold takes a whole pass anyway, and so a group may take ten times as long. It is a
        whole frame only after a rest: on a full bus, every poll and request would wait for that.
        """
        chips = max(clock_hz // (20_000 if has_one_light else 200_000), 2)
        return cls(bus, min(chips, MOST_IN_A_GROUP), min(chips, WHOLE_PASS))


class Writer:
    def __init__(
        self,
        clock: Clock,
        grouping: Grouping | None,
        on_shown: Callable[[Slot], None],
        on_failure: Callable[[Slot, OSError, float], None],
        queue_again: Callable[[Slot], None],
    ) -> None:
        self._queue_again = queue_again
        self.failed_groups = 0
        self.last_of_pass: Slot | None = None
        self.has_rested = True  # since the last write
        self._now = clock.now
        self._grouping = grouping
        self._most_writes = MOST_WRITES_IN_A_GROUP if grouping else 1
        self._most_writes_that_worked = 0
        self._on_shown = on_shown
        self._on_failure = on_failure
        self._failed_groups_in_a_row = 0
        self._singly_until: float | None = None

    def write_next(self, queue: deque[Slot], on_last: Callable[[], None]) -> None:
        """Calls `on_last` just before the transfer that ends the pass."""
        if self._singly_until and self._now() > self._singly_until:
            self._singly_until = None
        group = self._take_group(queue) if self._most_writes > 1 and len(queue) > 1 and not self._singly_until else {}
        self.has_rested = False
        if not group:
            slot = queue.popleft()
            slot.queued = False  # before the target is read, so that a newer one is queued again
            group = {slot: slot.target}
        if not queue or self.last_of_pass in group:
            on_last()
        if len(group) == 1:
            self.write(*group.popitem())
        else:
            self._write_together(group)

    def _take_group(self, queue: deque[Slot]) -> dict[Slot, Target]:
        """The slots at the head of the queue whose prepared bursts may go out now."""
        assert self._grouping
        group: dict[Slot, Target] = {}
        writes, most_chips = 0, self._grouping.most_after_a_rest if self.has_rested else self._grouping.most_chips
        while queue and len(group) < most_chips:
            slot = queue[0]
            target = slot.target
            if not (target.burst and target.burst.base is slot.base) or slot in group:
                break
            writes += len(target.burst.writes)
            if writes > self._most_writes or (slot.account and not slot.account.admit(target.codes)):
                break
            queue.popleft()
            slot.queued = False
            if slot.target is not target:  # it came while the slot still counted as queued
                self._queue_again(slot)
            group[slot] = target
        return group

    def _write_together(self, group: dict[Slot, Target]) -> None:
        assert self._grouping
        bursts = [target.burst for target in group.values() if target.burst]
        writes, began = [write for burst in bursts for write in burst.writes], self._now()
        try:
            self._grouping.bus.write_together(writes)
        except OSError as error:
            self._note_failed_group(error, len(writes))
            took_s = self._now() - began
            hangs = took_s > SLOW_FAILURE_S and error.errno not in NO_ANSWER
            self._mend(group, explain(error, writes[0][0], took_s) if hangs else None, began)
            return
        self._failed_groups_in_a_row = 0
        self._most_writes_that_worked = max(self._most_writes_that_worked, len(writes))
        for burst in bursts:
            burst.on_written()
        for slot, target in group.items():
            self._note_shown(slot, target)

    def _mend(self, group: dict[Slot, Target], hang: OSError | None, began: float) -> None:
        """The same targets, written singly, mend a transfer that got half way.

        On a bus that hangs, each would take a timeout and might show seconds late. So those chips are started anew.
        """
        for slot, target in group.items():
            if hang:
                slot.may_have_lit |= any(target.codes)
                self._on_failure(slot, hang, began)
            else:
                self.write(slot, target)
                hang = slot.failure  # only a slow failure sets this at once

    def write(self, slot: Slot, target: Target) -> None:
        shown = slot.shown
        if not (slot.running and shown and shown.serial != target.serial):
            return
        account = slot.account
        while account and not account.admit(target.codes):
            if not account.should_fall_first(target.codes, otherwise=lambda: self._queue_again(slot)):
                self._note_tried(slot, target)
                return
            if not self._write_part(slot, target, account.falls_of(target.codes, (slot.shown or shown).codes)):
                return
        if self._show(slot, target.codes):
            self._note_shown(slot, target)

    def write_urgent(self, slot: Slot) -> None:
        """Leaves the chip's other channels to its turn in the pass: with them, it would take ten times as long."""
        self._singly_until = self._now() + SINGLY_AFTER_HOLD_S
        channels, slot.urgent = slot.urgent, frozenset()
        target, shown, account = slot.target, slot.shown, slot.account
        if slot.running and shown:
            codes = tuple((target if at in channels else shown).codes[at] for at in range(len(shown.codes)))
            self._write_part(
                slot, target, account.falls_of(codes, shown.codes) if account and not account.admit(codes) else codes
            )

    def _write_part(self, slot: Slot, target: Target, codes: Codes) -> bool:
        """Writes codes on the way to the target, and says whether that worked."""
        if (shown := slot.shown) and self._show(slot, codes):
            slot.base = None
            slot.note_shown(Target(codes, shown.serial))
            self._note_tried(slot, target)
        return slot.running

    def _show(self, slot: Slot, codes: Codes) -> bool:
        began = self._now()
        try:
            slot.device.show(codes)
        except OSError as error:
            slot.may_have_lit |= any(codes) and error.errno not in (*NO_ANSWER, *NO_BUS)
            self._on_failure(slot, error, began)
        return slot.running

    def _note_shown(self, slot: Slot, target: Target) -> None:
        slot.writes += 1
        slot.base = target.codes
        slot.note_shown(target)
        if slot.watched:
            self._tell_watcher(slot)

    def _note_tried(self, slot: Slot, target: Target) -> None:
        slot.tried_serial = target.serial
        if slot.watched:
            self._tell_watcher(slot)

    def _tell_watcher(self, slot: Slot) -> None:
        slot.watched = False
        self._on_shown(slot)

    def _note_failed_group(self, error: OSError, writes: int) -> None:
        """Some adapters take only a few messages, and some only one. If as many have worked before, it is noise."""
        self.failed_groups += error.errno not in REFUSED
        self._failed_groups_in_a_row += 1
        if error.errno in REFUSED or self._failed_groups_in_a_row >= MOST_FAILED_GROUPS_IN_A_ROW:
            self._failed_groups_in_a_row = 0
            if error.errno in REFUSED or writes > self._most_writes_that_worked:
                self._most_writes = max(writes // 2, 2) if writes > 2 else 1
            else:
                self._singly_until = self._now() + SINGLY_AFTER_NOISE_S
