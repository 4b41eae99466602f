"""MPQ3364, datasheet rev. 1.1: a boost driver set up over I2C and dimmed only by its DIM pin."""

from collections.abc import Mapping
from typing import ClassVar

from ledd.sim.boost import BoostChip, Reaction
from ledd.sim.chip import Fault

DIMMING, STRINGS, STATUS, ID = range(4)
DISABLE_IC, FT_LEDO = 0x40, 0x01
MODES = ("mixed", "pwm", "analog", "reserved")


class Mpq3364(BoostChip):
    model = "mpq3364"
    addresses = (0x38, 0x39, 0x3A)
    max_clock_hz = 400_000
    strapped_modes = MODES[:3]

    _DEFAULTS = (0x02, 0x28, 0x00, 0x67)
    _WRITABLE = (0xFF, 0xFF, 0xC0, 0x00)
    _FLAG_BITS: ClassVar[Mapping[int, Mapping[Fault, int]]] = {
        STATUS: {
            (None, "short_to_ground"): 0x20,
            (None, "over_temperature"): 0x10,
            (None, "under_voltage"): 0x08,
            (None, "over_current"): 0x04,
            (None, "short"): 0x02,
            (None, "open"): FT_LEDO,
        }
    }
    _REACTIONS: ClassVar[Mapping[str, Reaction]] = {
        "open": Reaction(needs_light=True),
        "short": Reaction(needs_light=True),
        "short_to_ground": Reaction(stops=True, latches=True),
        "over_temperature": Reaction(stops=True),
        "over_current": Reaction(stops=True, latches=True),
        "under_voltage": Reaction(stops=True, latches=True),
    }
    fault_kinds = tuple(_REACTIONS)

    @property
    def dimming_mode(self) -> str:
        return self.wiring.strapped_mode or MODES[self.registers[DIMMING] >> 5 & 3]

    def _reset(self) -> None:
        super()._reset()
        # Power-up leaves an open flag with no fault behind it. It is kept apart so that `flags_read` omits it.
        self._spurious_open_reads = 2

    def _peek(self, register: int) -> int:
        return super()._peek(register) | (FT_LEDO if register == STATUS and self._spurious_open_reads else 0)

    def _take(self, register: int) -> int:
        value = super()._take(register)
        if register == STATUS:
            self._spurious_open_reads = max(0, self._spurious_open_reads - 1)
        return value

    def _store(self, register: int, value: int) -> None:
        if register != ID:
            super()._store(register, value)

    def _check_write(self, register: int, value: int) -> None:
        if register == DIMMING and value >> 5 & 3 == 0b11:
            self._misuse("reserved code written to MODE")
        elif register == STRINGS and value & 7 >= 0b110:
            self._misuse("reserved code written to CH")

    def _asked_light(self) -> float:
        # Every dimming mode averages to the duty.
        return 0.0 if self._registers[STATUS] & DISABLE_IC else self._pin_duty
