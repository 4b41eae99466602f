"""Makes the imports of the server's process quicker and smaller."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


@contextmanager
def lean_imports() -> Iterator[None]:
    """Afterwards the process cannot use asyncua's own client and server, which importing any part of it would load."""
    for name in ("Client", "Server"):
        stand_in = ModuleType(f"asyncua.{name.lower()}")
        setattr(stand_in, name, None)
        sys.modules.setdefault(stand_in.__name__, stand_in)
    gc.disable()  # what imports make lives for ever, so the collector need not look at it, now or later
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
