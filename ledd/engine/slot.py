"""A device's place in a scheduler: the mailbox between the event loop and the scheduler's thread."""

from collections.abc import Callable
from dataclasses import dataclass

from ledd.chips.device import Burst, Device, Steps
from ledd.chips.evidence import Evidence, Reading
from ledd.chips.scale import Codes
from ledd.engine.ledger import Account


@dataclass(eq=False, slots=True)
class Target:
    codes: Codes
    serial: int
    burst: Burst | None = None


@dataclass(eq=False, slots=True)
class Slot:
    """Each field has one writer or is a flag, and is replaced whole, so there is no lock."""

    device: Device
    evidence: Evidence | None
    on_progress: Callable[[], None]  # these two are called on the event loop
    on_reading: Callable[[Reading], None]
    account: Account | None  # on a supply that can run short

    # Written by the event loop. The newest target replaces any that has not gone out.
    target: Target
    replaced: int = 0
    watched: bool = False  # asks for one on_progress after the next write
    queued: bool = False
    urgent: frozenset[int] = frozenset()  # the channels, from 0, that a hold waits for
    poll_queued: bool = False
    audit_due: bool = False
    was_started: bool = False  # since the boot, perhaps by an earlier daemon

    # Written by the thread.
    shown: Target | None = None
    shown_before: Target | None = None
    base: Codes | None = None  # the very codes that a prepared burst must start from; None if none may be used
    writes: int = 0
    starts: int = 0  # that have been scheduled
    running: bool = False
    failure: OSError | None = None  # set while the device is offline
    failures_in_a_row: int = 0
    steps: Steps | None = None
    starting_serial: int = 0
    start_at: float = 0.0
    paused: bool = True  # it is not started, and its failures do not count
    grace_until: float = 0.0  # until then, a device that does not answer may still be powering up

    @property
    def may_be_lit(self) -> bool:
        return any(self.shown.codes) if self.shown else self.was_started

    def wanted(self) -> tuple[Codes, bool]:
        """The codes for a start, and whether it may only dim, for lack of room on its supply."""
        target = self.target
        only_down = self.account is not None and not self.account.admit(target.codes)
        self.starting_serial = target.serial - only_down
        return target.codes, only_down

    def note_shown(self, shown: Target) -> None:
        if self.shown and self.shown.codes != shown.codes:
            self.shown_before = self.shown
        self.shown = shown
        if self.account:
            self.account.settle(shown.codes)
