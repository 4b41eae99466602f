"""Drives an MP3372, by datasheet rev. 1.0 of 2020. It takes one register per transfer."""

import errno
from dataclasses import dataclass

from ledd.chips.bits import fields_of
from ledd.chips.device import Steps, Wanted
from ledd.chips.dimmer import PwmDimmer
from ledd.chips.driver import Driver, Ports
from ledd.chips.evidence import STRING_FAULTS, Evidence, Kind
from ledd.chips.link import NO_ANSWER
from ledd.chips.mp3372 import registers as reg
from ledd.chips.scale import Codes, HybridScale, Scale

DETECTION_S = 0.025  # the short timer is 6.9 ms at 1.2 MHz, and so 24 ms at the slowest frequency

_FLAGS = {
    reg.FT_LEDS: Kind.SHORT,
    reg.FT_LEDO: Kind.OPEN,
    reg.FT_OVP: Kind.OVER_VOLTAGE,
    reg.FT_OCP: Kind.OVER_CURRENT,
    reg.FT_OTP: Kind.OVER_TEMPERATURE,
}
_LATCHING = (Kind.SHORT, Kind.OPEN, Kind.OVER_CURRENT, Kind.SHORT_TO_GROUND)


@dataclass(frozen=True)
class Mp3372Spec:
    setup: tuple[tuple[int, int], ...]  # (register, value) in the order of writing, without the two of the level
    scale: Scale
    adim_code: int
    string_current_ma: float

    def driver(self, ports: Ports) -> "Mp3372":
        return Mp3372(self, ports)


class Mp3372(Driver):
    settle_s = 0.003  # the datasheet asks for 2 ms
    judging_s = 0.1
    fields = fields_of(reg)
    testable = frozenset({Kind.OPEN, Kind.SHORT, Kind.OVER_VOLTAGE, Kind.OVER_CURRENT})

    def __init__(self, spec: Mp3372Spec, ports: Ports) -> None:
        evidence = Evidence(
            ports.clock, ports.on_new_flag, full_code=spec.scale.full, detection_s=DETECTION_S, latching=_LATCHING
        )
        super().__init__(ports, evidence)
        assert ports.link
        self._link = ports.link
        self._link.watch_flags([reg.ID.register], evidence.note_loss)
        self._spec = spec
        self._setup = dict(spec.setup)
        self._written: dict[int, int] = {}
        self._status = 0
        self._pwm = PwmDimmer(ports.pwm, evidence.shows) if ports.pwm else None
        self.dimmer = self._pwm
        if reg.CHEN.decode(self._setup[reg.CHEN.register]).bit_count() == 1:
            self.darkening_kinds |= STRING_FAULTS

    def start(self, wanted: Wanted) -> Steps:
        self.claim()
        yield from self._power_up()
        try:
            found = self._written = self._read_registers()
        except OSError as error:
            # A chip that is gone would come back at its default current, so its signal must stop.
            if error.errno in NO_ANSWER and self._spec.string_current_ma < reg.DEFAULT_CURRENT_MA:
                self._before_enable()
            raise
        if not self._setup.items() <= found.items():
            self._lost_registers()
        codes, only_down = wanted()
        if only_down:
            codes = (min(codes[0], self._code_of(found)),)
        # Every register is written, since the part is sold with other defaults. The level goes down first and up last.
        for register, value in self._level_registers(codes).items():
            self._write(register, min(value, found[register]))
        for register, value in self._setup.items():
            self._write(register, value)
        self.evidence.note_set_up()
        self.show(codes)
        self._note_configured()
        if self._pwm:
            self._pwm.release()
        return codes

    def show(self, codes: Codes) -> None:
        wanted = self._level_registers(codes)
        for register, value in wanted.items():
            if value != self._written[register]:
                self._write(register, value)
        if not self._pwm:
            self.evidence.shows(codes)

    def poll(self) -> None:
        if self._fault_pin_signalled():
            self.evidence.flag(None, Kind.SHORT_TO_GROUND)  # the FF pin signals no other fault
        # Every register is compared: with custom defaults, any one could read the same after a reset.
        if self._read_registers() != self._written:
            raise self._drifted()
        self._check_configured()

    def dump(self) -> dict[int, int]:
        return self._read_registers() | {reg.ID.register: self._status}

    def _shut_down(self) -> None:
        try:
            if self._pwm:
                self._pwm.stop()
            elif self._is_powered:
                self._write(reg.PWM.register, 0)
        finally:
            self._power_down()

    def _before_enable(self) -> None:
        if self._pwm:
            self._pwm.stop()  # or the strings would light at the default current

    def _looks_fresh(self, found: dict[int, int]) -> bool:
        """Whether the chip has been through a power cycle, which releases its latches.

        Wrong registers alone do not show that, since noise or an edited board file give them too. A part with custom
        defaults counts as fresh if it has lost its level as well.
        """
        wrong = sum(found[register] != value for register, value in self._setup.items())
        lost_its_level = not self._pwm and found[reg.PWM.register] == 0
        return (wrong > 0 and reg.DEFAULTS.items() <= found.items()) or (wrong > 1 and lost_its_level)

    def _level_registers(self, codes: Codes) -> dict[int, int]:
        scale = self._spec.scale
        if isinstance(scale, HybridScale):
            current, duty = scale.split(codes[0])
        else:
            current, duty = self._spec.adim_code, 0 if self._pwm else codes[0]
        return {reg.PWM.register: duty, reg.ADIM.register: current}

    def _code_of(self, found: dict[int, int]) -> int:
        if not self._setup.items() <= found.items():
            return 0
        level = found[reg.PWM.register] / reg.FULL_DUTY * found[reg.ADIM.register] / self._spec.adim_code
        return self._spec.scale.codes([level])[0]

    def _write(self, register: int, value: int) -> None:
        self._link.write_word(register, value)
        self._written = {**self._written, register: value}

    def _read_registers(self) -> dict[int, int]:
        """Hands on the flags. They are read first, so that the settings show any reset that came before them."""
        self._status = self._read_status()
        kinds = [kind for field, kind in _FLAGS.items() if self._status & field.mask]
        for kind in kinds:
            self.evidence.announce(None, kind)
        try:
            found = {register: self._link.read_word(register) & mask for register, mask in reg.WRITABLE.items()}
            if self._looks_fresh(found):
                self.evidence.note_fresh()
        finally:
            for kind in kinds:
                self.evidence.flag(None, kind)
        if self._setup.items() <= found.items():
            self.evidence.note_set_up()
        return found

    def _read_status(self) -> int:
        self._link.read_word(reg.PWM.register)  # fails first if the chip is gone, which could pass for lost flags
        value = self._link.read_word(reg.ID.register)
        if (found := reg.ID.decode(value)) != reg.DEVICE_ID:
            raise OSError(
                errno.ENODEV,
                f"the chip at {self._link.address:#04x} has the ID {found:#04x}, not the MP3372's "
                f"{reg.DEVICE_ID:#04x}: check its model and address",
            )
        return value
