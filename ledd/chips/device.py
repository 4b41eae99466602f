"""What a scheduler drives: a chip on a bus, or a PWM signal."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Protocol

from ledd.chips.scale import Codes
from ledd.ports import Write

# Yields the seconds to wait, so that the bus serves other chips meanwhile, and returns the codes then shown.
Steps = Generator[float, None, Codes]

# Gives the newest codes, and whether no channel may get brighter than it is. Ask after the last wait.
Wanted = Callable[[], tuple[Codes, bool]]


class DriftError(Exception):
    """The hardware no longer holds what was written to it, and has to be started again."""


@dataclass(eq=False, slots=True)
class Burst:
    """The writes of a `show`, which the scheduler may send for the driver if the chip shows `base`."""

    base: Codes
    writes: list[Write]
    on_written: Callable[[], None]


class Device(Protocol):
    """Every call blocks, and an OSError means that the device has to be started again."""

    def start(self, wanted: Wanted) -> Steps:
        """Brings the hardware from any state to the wanted codes: never through a brighter one, and with no change to
        the light if it is there already."""

    def show(self, codes: Codes) -> None: ...
    def poll(self) -> None: ...
    def audit(self) -> None:
        """Compares what `poll` leaves out."""

    def stop(self) -> None:
        """Darkens the hardware from any state."""

    def cut_power(self) -> None:
        """Darkens as much as can be done without the bus."""
