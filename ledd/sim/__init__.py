"""The chips as their datasheets describe them, behind the same ports as real hardware.

Nothing here comes from `ledd.chips`, so that a wrong bit in a driver cannot cancel itself out.
"""

from ledd.sim.board import SimulatedBoard
from ledd.sim.bus import SimulatedBus, Transfer
from ledd.sim.chip import SimulatedChip
from ledd.sim.pins import SimulatedEnablePin, SimulatedFaultPin, SimulatedPwm
from ledd.sim.wiring import Wiring

__all__ = [
    "SimulatedBoard",
    "SimulatedBus",
    "SimulatedChip",
    "SimulatedEnablePin",
    "SimulatedFaultPin",
    "SimulatedPwm",
    "Transfer",
    "Wiring",
]
