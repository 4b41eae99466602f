"""A device's place in a scheduler: the mailbox between the event loop and the scheduler's thread."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ledd.chips.driver import Device, Steps
from ledd.chips.evidence import Evidence, Reading
from ledd.chips.scale import Codes


class Target(NamedTuple):
    codes: Codes
    serial: int
    only_down: bool = False


@dataclass(eq=False, slots=True)
class Slot:
    """Each field has one writer or is a flag, and is replaced whole, so there is no lock."""

    device: Device
    evidence: Evidence | None
    on_progress: Callable[[], None]  # these two are called on the event loop
    on_reading: Callable[[Reading], None]

    # Written by the event loop. The newest target replaces any that has not gone out.
    target: Target = field(default=Target((), 0))
    watched: bool = False  # asks for one on_progress after the next write
    queued: bool = False
    poll_queued: bool = False
    audit_due: bool = False

    # Written by the thread.
    shown: Target | None = None
    writes: int = 0
    replaced: int = 0  # targets that never went out
    running: bool = False
    failure: OSError | None = None  # set while the device is offline
    failures_in_a_row: int = 0
    steps: Steps | None = None
    starting_for: Target | None = None
    start_at: float = 0.0
