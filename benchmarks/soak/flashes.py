"""Knows the two flashes of docs/faults.md by what led to them on the board, so that no other overshoot is excused."""

from benchmarks.soak import layout
from benchmarks.soak.tally import Noted, Tally
from ledd.sim import SimulatedChip
from ledd.sim.mp3372 import CURRENT
from ledd.sim.mpq3326a import CONTROL, EN

FULL_DUTY_HIGH_BYTE = 0xFF


class KnownFlashes:
    def __init__(self, chips: dict[str, SimulatedChip], tally: Tally) -> None:
        self._mp3372 = chips[layout.PWM_DIMMED_MP3372]
        self._smbus_chip = chips[layout.SMBUS_CHIP]
        self._tally = tally
        self._smbus_chip_has_reset = False  # since its last transfer
        self._flashing: set[SimulatedChip] = set()  # from the cause of a flash until the daemon has set its levels
        self._uncounted: dict[SimulatedChip, Noted] = {}

    def is_lone_enable(self, port: object, method: str, arguments: tuple) -> bool:
        """Whether the call sets the SMBus chip's EN bit."""
        is_write = method == "write" and self._reaches_smbus_chip(port, arguments)
        return is_write and arguments[1] == CONTROL and bool(arguments[2][0] & EN)

    def after_brown_out(self, chip: str) -> None:
        if chip == self._mp3372.name:
            self._begin(self._mp3372, Noted.MP3372_FLASHES)
        elif chip == self._smbus_chip.name:
            self._smbus_chip_has_reset = True
            self._flashing.discard(self._smbus_chip)

    def before_call(self, port: object, method: str, arguments: tuple) -> None:
        self._flashing = set(filter(self._has_default_levels, self._flashing))
        if self._smbus_chip_has_reset and self.is_lone_enable(port, method, arguments):
            self._begin(self._smbus_chip, Noted.SMBUS_FLASHES)
        self._smbus_chip_has_reset &= not self._reaches_smbus_chip(port, arguments)

    def explains_overshoot(self, chip: SimulatedChip) -> bool:
        if chip not in self._flashing or not self._has_default_levels(chip):
            return False
        if flash := self._uncounted.pop(chip, None):
            self._tally.count(flash)
        return True

    def _begin(self, chip: SimulatedChip, flash: Noted) -> None:
        self._flashing.add(chip)
        self._uncounted[chip] = flash

    def _has_default_levels(self, chip: SimulatedChip) -> bool:
        if chip is self._mp3372:
            return chip.powered and chip.registers[CURRENT] == chip.otp_defaults[CURRENT]
        return chip.registers[-1] == FULL_DUTY_HIGH_BYTE  # of channel 16, which is in no light and is written last

    def _reaches_smbus_chip(self, port: object, arguments: tuple) -> bool:
        return getattr(port, "device", None) == layout.SMBUS and arguments[:1] == (self._smbus_chip.wiring.address,)
