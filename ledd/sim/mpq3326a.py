"""MPQ3326A, datasheet rev. 1.0: sixteen current sinks."""

from collections.abc import Mapping
from typing import ClassVar

from ledd.sim.chip import Fault, SimulatedChip

FPWM, CONTROL, REFRESH_LOW, REFRESH_HIGH, ENABLE_9_16, ENABLE_1_8 = range(6)
FIRST_LEVEL = 0x0A  # then current, duty bits 3:0 and duty bits 11:4 for each channel
FLTEN, LATCH, EN = 0x80, 0x40, 0x01

PWM_RATES_HZ = (220, 250, 280, 330)
SLEWS_US = (0, 5, 10, 20)
DETECTION_S = 0.004
HEAT: Fault = (None, "over_temperature")


def _eight_flags(kind: str, first_channel: int) -> dict[Fault, int]:
    return {(first_channel + bit, kind): 1 << bit for bit in range(8)}


class Mpq3326a(SimulatedChip):
    model = "mpq3326a"
    fault_kinds = ("open", "short", "over_temperature")
    per_channel_kinds = ("open", "short")
    channel_count = 16
    addresses = range(0x30, 0x3A)
    max_clock_hz = 1_000_000

    _DEFAULTS = (0x01, 0x00, 0x01, 0x6A, 0xFF, 0xFF, 0, 0, 0, 0) + (0x3F, 0x0F, 0xFF) * 16
    _WRITABLE = (0x03, 0xFF, 0x03, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0) + (0x3F, 0x0F, 0xFF) * 16
    _FLAG_BITS: ClassVar[Mapping[int, Mapping[Fault, int]]] = {
        0x02: {HEAT: 0x04},
        0x06: _eight_flags("open", 9),
        0x07: _eight_flags("open", 1),
        0x08: _eight_flags("short", 9),
        0x09: _eight_flags("short", 1),
    }

    @property
    def refresh_hz(self) -> float:
        """The refresh output as latched; 0 while it is held high."""
        with self._context.lock:
            pwm_hz = PWM_RATES_HZ[self._registers[FPWM]]
            return 127500 / self._refresh * pwm_hz / 250 if self._refresh else 0.0

    def on_write(self, register: int, data: bytes, *, cut_short: bool = False) -> None:
        super().on_write(register, data, cut_short=cut_short)
        # Judged per transfer, since FLTEN comes before FRFSH in a burst.
        if self._fault_pin and self._registers[CONTROL] & FLTEN and self._refresh and not cut_short:
            self._misuse("FLTEN set while FRFSH is not 0: the fault pin toggles")

    def _reset(self) -> None:
        super()._reset()
        self._duties = [0xFFF] * 16
        self._refresh = 0x1A9
        self._faults_shown: set[Fault] = set()
        self._on_time_s: dict[Fault, float] = {}  # of each fault on a driven channel
        self._counted_to_s = self._context.clock.now()

    def _check_write(self, register: int, value: int) -> None:
        if register == FPWM and self._registers[CONTROL] & EN and value & 0x03 != self._registers[FPWM]:
            self._misuse("FPWM changed while EN is set")

    def _store(self, register: int, value: int) -> None:
        registers = self._registers
        registers[register] = value = value & self._WRITABLE[register]
        if register >= FIRST_LEVEL:
            index, part = divmod(register - FIRST_LEVEL, 3)
            if part == 2:
                self._duties[index] = value << 4 | registers[register - 1]
            if part != 1:
                self._update_light(index)
        elif register == REFRESH_HIGH:
            self._refresh = value << 2 | registers[REFRESH_LOW]
        elif register in (CONTROL, ENABLE_9_16, ENABLE_1_8):
            if not registers[CONTROL] & EN:
                self._latched.clear()
                self._on_time_s.clear()
            for index in range(16):
                self._update_light(index)

    def _drive(self, index: int) -> float:
        """What the sink tries to draw on average, as a fraction of full scale."""
        registers = self._registers
        enabled = registers[ENABLE_1_8 if index < 8 else ENABLE_9_16] >> index % 8 & 1
        if not (enabled and registers[CONTROL] & EN):
            return 0.0
        if HEAT in self._standing or (self._latched and _on_channel(self._latched, index)):
            return 0.0
        duty = self._duties[index] / 4095
        slew_s = SLEWS_US[registers[CONTROL] >> 2 & 3] * 1e-6
        reached = min(1.0, duty / PWM_RATES_HZ[registers[FPWM]] / slew_s) if slew_s else 1.0  # of its current
        return registers[FIRST_LEVEL + 3 * index] / 63 * reached * duty

    def _update_light(self, index: int) -> None:
        # A broken LED is dark before the chip notices, so the passing of time never changes the light.
        broken = self._standing and _on_channel(self._standing, index)
        self._show(index, 0.0 if broken else self._drive(index))

    def _catch_up(self) -> None:
        now_s = self._context.clock.now()
        elapsed_s, self._counted_to_s = now_s - self._counted_to_s, now_s
        for fault in self._on_time_s:
            self._on_time_s[fault] += elapsed_s * self._duties[_index(fault)] / 4095
        self._trip()

    def _trip(self) -> bool:
        """Flags the faults that have been driven long enough, and tells whether there are any."""
        if not self._on_time_s:
            return False
        # No timer could raise a wired pin 4 ms from now, so such a chip detects at once.
        needed_s = 0.0 if self._fault_pin else DETECTION_S - 1e-9
        tripped = {fault for fault, on_time_s in self._on_time_s.items() if on_time_s >= needed_s}
        self._flags |= tripped
        if self._registers[CONTROL] & LATCH:
            self._latched |= tripped
            for fault in tripped:
                del self._on_time_s[fault]
        return bool(tripped)

    def _evaluate(self) -> bool:
        self._on_time_s = {
            fault: self._on_time_s.get(fault, 0.0)
            for fault in self._standing
            if fault != HEAT and self._drive(_index(fault)) > 0
        }
        tripped = self._trip()
        hot = HEAT in self._standing
        if hot:
            self._flags.add(HEAT)
        if self._standing != self._faults_shown:  # writes update their own channels
            self._faults_shown = set(self._standing)
            for index in range(16):
                self._update_light(index)
        # A latched fault lets go of the pin once its flag is read.
        return bool(self._registers[CONTROL] & FLTEN and (hot or tripped or self._latched & self._flags))


def _index(fault: Fault) -> int:
    channel, _ = fault
    assert channel is not None
    return channel - 1


def _on_channel(faults: set[Fault], index: int) -> bool:
    return (index + 1, "open") in faults or (index + 1, "short") in faults
