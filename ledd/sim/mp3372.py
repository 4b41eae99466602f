"""MP3372, datasheet rev. 1.0: a boost driver with 16-bit registers, sent low byte first."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from ledd.sim.boost import BoostChip, Reaction
from ledd.sim.chip import Fault
from ledd.sim.context import Context
from ledd.sim.pins import SimulatedFaultPin
from ledd.sim.wiring import Wiring

CURRENT, MODE, ANALOG, SLOPE, DUTY, STATUS, AUTO_SWITCHING = range(7)
SYNC = 0x80
FS_950_KHZ = 0b100
PIN_MODES, REGISTER_MODES = (0b000, 0b010, 0b100), (0b001, 0b011, 0b101)
ANALOG_MODES, MIXED_MODES = (0b000, 0b001), (0b100, 0b101)
FIRST_FAST_RATE = 0b0110  # of FPWM: 384 ticks of the 10 MHz counter in a period, and 64 more for each code above

MAX_CURRENT_MA = 50.0
WAKE_UP_S = 0.002


class Mp3372(BoostChip):
    model = "mp3372"
    addresses = (0x28, 0x29)
    max_clock_hz = 1_200_000

    _DEFAULTS = (0x623F, 0x02CA, 0x03FF, 0x036A, 0x0000, 0x0000, 0x0000)
    _WRITABLE = (0xFFFF, 0x03FF, 0x03FF, 0x07FF, 0x3FFF, 0x0000, 0x001F)
    _FLAG_BITS: ClassVar[Mapping[int, Mapping[Fault, int]]] = {
        STATUS: {
            (None, "over_temperature"): 0x10,
            (None, "over_current"): 0x08,
            (None, "over_voltage"): 0x04,
            (None, "open"): 0x02,
            (None, "short"): 0x01,
        }
    }
    _REACTIONS: ClassVar[Mapping[str, Reaction]] = {
        "open": Reaction(needs_light=True, latches=True, pin=False),
        "short": Reaction(needs_light=True, latches=True, pin=False),
        "short_to_ground": Reaction(stops=True, latches=True, flag=False),
        "over_temperature": Reaction(stops=True, pin=False),
        "over_current": Reaction(stops=True, latches=True, pin=False),
        "over_voltage": Reaction(pin=False),
    }
    fault_kinds = tuple(_REACTIONS)

    def __init__(self, name: str, wiring: Wiring, context: Context, fault_pin: SimulatedFaultPin | None) -> None:
        self.otp_defaults = list(self._DEFAULTS)  # by register; 05h comes from `device_id`
        self.device_id = 0x11
        super().__init__(name, wiring, context, fault_pin)
        self.auto_increment = False

    def on_addressed(self, clock_hz: int, started_s: float) -> None:
        super().on_addressed(clock_hz, started_s)
        if started_s - self._enabled_at_s < WAKE_UP_S - 1e-9:
            self._misuse("accessed within 2 ms of EN")

    def on_read(self, register: int, count: int) -> bytes:
        with self._up_to_date():
            if count % 2:
                self._misuse("half a word read")
            words = [self._take(source) for source in self._burst(register, (count + 1) // 2)]
            return b"".join(word.to_bytes(2, "little") for word in words)[:count]

    def _reset(self) -> None:
        super()._reset()
        self._registers[: len(self.otp_defaults)] = self.otp_defaults
        self._registers[STATUS] = 0

    def _decode(self, data: bytes, cut_short: bool) -> Sequence[int]:
        if len(data) % 2 and not cut_short:
            self._misuse("half a word written")
        return [data[at] | data[at + 1] << 8 for at in range(0, len(data) - 1, 2)]

    def _peek(self, register: int) -> int:
        return super()._peek(register) | (self.device_id << 8 if register == STATUS else 0)

    def _check_write(self, register: int, value: int) -> None:
        if value & ~self._WRITABLE[register]:
            self._misuse(f"reserved bit set in {register:02X}h")
        if register == MODE:
            if value >> 4 & 7 > 0b101:
                self._misuse("reserved code written to MOD")
            if value & SYNC and value & 7 > FS_950_KHZ:
                self._misuse("synchronous above 950 kHz")
        elif register == SLOPE:
            if value >> 8 & 7 == 0b111:
                self._misuse("reserved code written to TSLP")
            if 0b0010 <= value >> 2 & 15 <= 0b0101:
                self._misuse("reserved code written to FPWM")
        elif register == AUTO_SWITCHING and value >> 2 & 7 >= 0b100:
            self._misuse("reserved code written to AFS")

    def _asked_light(self) -> float:
        registers = self._registers
        current_code, strings = divmod(registers[CURRENT], 0x100)
        mode = registers[MODE] >> 4 & 7
        if not strings or mode not in PIN_MODES + REGISTER_MODES:
            return 0.0
        # Analog, PWM and mixed dimming all average to the duty.
        duty = self._pin_duty if mode in PIN_MODES else (registers[DUTY] & 0x3FFF) / 0x3FFF
        amplitude = 0.0625 * 2 ** (registers[SLOPE] & 3) if mode in MIXED_MODES else 1.0
        if mode not in ANALOG_MODES and duty < amplitude and (rate := registers[SLOPE] >> 2 & 15) >= FIRST_FAST_RATE:
            ticks = 384 + 64 * (rate - FIRST_FAST_RATE)  # at the slower rates, a tick is finer than the duty
            duty = int(duty / amplitude * ticks + 1e-6) / ticks * amplitude
        current_ma = current_code * MAX_CURRENT_MA / 255 * ((registers[ANALOG] & 0x3FF) / 0x3FF)
        # Not capped at 1, so that too much current shows.
        return current_ma / (self.wiring.full_scale_ma or MAX_CURRENT_MA) * duty
