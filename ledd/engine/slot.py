"""A device's place in a scheduler: the mailbox between the event loop and the scheduler's thread."""

from collections.abc import Callable, Sequence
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
    was_started: bool = False  # since the boot or its last stop, perhaps by an earlier daemon

    # Written by the thread.
    shown: Target | None = None
    shown_before: Target | None = None
    may_have_lit: bool = False  # since `shown`, by a start or a write that did not reach its end
    tried_serial: int = 0  # of the last target that was written only in part, or found no room on its supply
    base: Codes | None = None  # the very codes that a prepared burst must start from; None if none may be used
    writes: int = 0
    starts: int = 0  # that have been scheduled
    running: bool = False
    is_stopped: bool = False  # switched off, and so surely dark
    failure: OSError | None = None  # set while the device is offline
    failures_in_a_row: int = 0
    steps: Steps | None = None
    starting_serial: int = 0
    start_at: float = 0.0
    paused: bool = True  # it is not started, and its failures do not count
    grace_until: float = 0.0  # until then, a device that does not answer may still be powering up

    @property
    def may_be_lit(self) -> bool:
        return self.may_have_lit or (any(self.shown.codes) if self.shown else self.was_started)

    def shows(self, serial: int, spans: Sequence[slice]) -> bool:
        """Whether these channels show that target or a later one, whatever the others wait for."""
        tried_serial, shown, codes = self.tried_serial, self.shown, self.target.codes  # the thread sets `shown` first
        if shown is None or shown.serial >= serial:
            return shown is not None
        # Equal codes prove nothing while an older target may still be on the wire.
        return tried_serial >= serial and all(shown.codes[span] == codes[span] for span in spans)

    def wanted(self) -> tuple[Codes, bool]:
        """The codes for a start, and whether it may only dim, for lack of room on its supply."""
        target = self.target
        only_down = self.account is not None and not self.account.admit(target.codes)
        self.starting_serial = target.serial - only_down
        self.may_have_lit |= any(target.codes)
        return target.codes, only_down

    def note_shown(self, shown: Target) -> None:
        if self.shown and self.shown.codes != shown.codes:
            self.shown_before = self.shown
        self.shown, self.may_have_lit = shown, False
        if self.account:
            self.account.settle(shown.codes)
