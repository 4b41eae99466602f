"""What all parts of one board share."""

import threading
from dataclasses import dataclass, field

from ledd.ports.clock import Clock


@dataclass(frozen=True)
class Context:
    clock: Clock
    record: bool
    # Guards all board state, and is never held while sleeping. Re-entrant because pins and chips call each other.
    lock: threading.RLock = field(default_factory=threading.RLock)
