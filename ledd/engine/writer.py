"""Puts targets on the wire, for a scheduler's thread.

The wire idles from the end of one transfer until the thread has woken up and started the next, with cold caches. So a
pass's writes are prepared on the event loop, go two to a transfer, and pass through as little code as can be.
"""

import errno
from collections import deque
from collections.abc import Callable

from ledd.chips.scale import Codes
from ledd.engine.slot import Slot, Target
from ledd.ports import I2cBus
from ledd.ports.clock import Clock

REFUSED = (errno.EOPNOTSUPP, errno.EINVAL)  # such as by DesignWare adapters, which keep to one address
MOST_FAILED_PAIRS_IN_A_ROW = 20
UNPAIRED_AFTER_HOLD_S = 5.0  # a hold waits for the transfer on the wire, and holds seldom come alone


class Writer:
    def __init__(
        self,
        clock: Clock,
        pairing_bus: I2cBus | None,
        on_shown: Callable[[Slot], None],
        on_failure: Callable[[Slot, OSError, float], None],
        queue_again: Callable[[Slot], None],
    ) -> None:
        self._queue_again = queue_again
        self.failed_pairs = 0
        self.last_of_pass: Slot | None = None
        self._now = clock.now
        self._pairing_bus = pairing_bus
        self._on_shown = on_shown
        self._on_failure = on_failure
        self._failed_pairs_in_a_row = 0
        self._unpaired_until: float | None = None

    def write_next(self, queue: deque[Slot], on_last: Callable[[], None]) -> None:
        """Calls `on_last` just before the transfer that ends the pass."""
        first = queue.popleft()
        first.queued = False  # before the target is read, so that a newer one is queued again
        one = first.target
        if self._unpaired_until and self._now() > self._unpaired_until:
            self._unpaired_until = None
        if queue and one.burst and one.burst.base is first.base and self._pairing_bus and not self._unpaired_until:
            second = queue[0]
            other = second.target
            if (
                other.burst
                and other.burst.base is second.base
                and second is not first
                and _admit_both(first, one, second, other)
            ):
                queue.popleft()
                second.queued = False
                if second.target is not other:  # it came while the slot still counted as queued
                    second.queued = True
                    queue.append(second)
                if not queue or self.last_of_pass in (first, second):
                    on_last()
                try:
                    self._pairing_bus.write_together((one.burst.write, other.burst.write))
                except OSError as error:
                    self._note_failed_pair(error)
                    self.write(first, one)  # the same targets again, which mends a write that got half way
                    self.write(second, other)
                    return
                self._failed_pairs_in_a_row = 0
                one.burst.on_written()
                other.burst.on_written()
                self._note_shown(first, one)
                self._note_shown(second, other)
                return
        if not queue or self.last_of_pass is first:
            on_last()
        self.write(first, one)

    def write(self, slot: Slot, target: Target) -> None:
        shown = slot.shown
        if not (slot.running and shown and shown.serial != target.serial):
            return
        account = slot.account
        while account and not account.admit(target.codes):
            if not account.should_fall_first(target.codes, otherwise=lambda: self._queue_again(slot)):
                return
            if not self._write_part(slot, account.falls_of(target.codes, (slot.shown or shown).codes)):
                return
        if self._show(slot, target.codes):
            self._note_shown(slot, target)

    def write_urgent(self, slot: Slot) -> None:
        """Leaves the chip's other channels to its turn in the pass: with them, it would take ten times as long."""
        self._unpaired_until = self._now() + UNPAIRED_AFTER_HOLD_S
        channels, slot.urgent = slot.urgent, frozenset()
        target, shown, account = slot.target, slot.shown, slot.account
        if slot.running and shown:
            codes = tuple((target if at in channels else shown).codes[at] for at in range(len(shown.codes)))
            self._write_part(
                slot, account.falls_of(codes, shown.codes) if account and not account.admit(codes) else codes
            )

    def _write_part(self, slot: Slot, codes: Codes) -> bool:
        """Writes codes on the way to the target, and says whether that worked."""
        if (shown := slot.shown) and self._show(slot, codes):
            slot.base = None
            slot.note_shown(Target(codes, shown.serial))
            if slot.watched:
                self._tell_watcher(slot)
        return slot.running

    def _show(self, slot: Slot, codes: Codes) -> bool:
        began = self._now()
        try:
            slot.device.show(codes)
        except OSError as error:
            self._on_failure(slot, error, began)
        return slot.running

    def _note_shown(self, slot: Slot, target: Target) -> None:
        slot.writes += 1
        slot.base = target.codes
        slot.note_shown(target)
        if slot.watched:
            self._tell_watcher(slot)

    def _tell_watcher(self, slot: Slot) -> None:
        slot.watched = False
        self._on_shown(slot)

    def _note_failed_pair(self, error: OSError) -> None:
        self.failed_pairs += error.errno not in REFUSED
        self._failed_pairs_in_a_row += 1
        if error.errno in REFUSED or self._failed_pairs_in_a_row >= MOST_FAILED_PAIRS_IN_A_ROW:
            self._pairing_bus = None


def _admit_both(first: Slot, one: Target, second: Slot, other: Target) -> bool:
    return (not first.account or first.account.admit(one.codes)) and (
        not second.account or second.account.admit(other.codes)
    )
