"""Drives an MPQ3364, by datasheet rev. 1.1 of 2021-07-07. I2C only sets it up; the PWM signal dims it."""

from dataclasses import dataclass

from ledd.chips.bits import fields_of
from ledd.chips.device import Steps, Wanted
from ledd.chips.dimmer import PwmDimmer
from ledd.chips.driver import Driver, Ports
from ledd.chips.evidence import LATCHES_CONVERTER_OFF, STRING_FAULTS, Evidence, Kind
from ledd.chips.mpq3364 import registers as reg
from ledd.chips.pins_only import PinsOnlyDriver
from ledd.chips.scale import Codes, Scale

SETTLE_S = 0.02  # not in the datasheet; what drivers for the MPQ3367 wait
DETECTION_S = 0.04  # a short to ground; a shorted string takes 7.7 ms
JUDGING_S = 0.55  # it takes 480 ms to find every string shorted

_CONTROL = reg.SEN.register
_FLAGS = {
    reg.FT_LEDO: Kind.OPEN,
    reg.FT_LEDS: Kind.SHORT,
    reg.FT_OCP: Kind.OVER_CURRENT,
    reg.FT_UVP: Kind.UNDER_VOLTAGE,
    reg.FT_OTP: Kind.OVER_TEMPERATURE,
    reg.FT_LEDG: Kind.SHORT_TO_GROUND,
}


@dataclass(frozen=True)
class Mpq3364Spec:
    setup: tuple[tuple[int, int], ...]  # (register, value) for 00h to 02h
    scale: Scale

    def driver(self, ports: Ports) -> "Mpq3364":
        return Mpq3364(self, ports)


@dataclass(frozen=True)
class StrappedMpq3364Spec:
    scale: Scale
    is_used: bool

    def driver(self, ports: Ports) -> "StrappedMpq3364":
        return StrappedMpq3364(self.scale, ports, self.is_used)


class Mpq3364(Driver):
    settle_s = SETTLE_S
    judging_s = JUDGING_S
    fields = fields_of(reg)
    testable = LATCHES_CONVERTER_OFF | STRING_FAULTS

    def __init__(self, spec: Mpq3364Spec, ports: Ports) -> None:
        evidence = Evidence(
            ports.clock,
            ports.on_new_flag,
            full_code=spec.scale.full,
            detection_s=DETECTION_S,
            latching=LATCHES_CONVERTER_OFF,
        )
        super().__init__(ports, evidence)
        assert ports.link
        assert ports.pwm
        self._link = ports.link
        self._link.watch_flags([_CONTROL], evidence.note_loss)
        self._setup = dict(spec.setup)
        self._control = 0  # as last read, with its flags
        self._id_logged = False
        self.dimmer = self._pwm = PwmDimmer(ports.pwm, evidence.shows)
        if reg.CH.decode(self._setup[reg.CH.register]) == 1:
            self.darkening_kinds |= STRING_FAULTS

    def start(self, wanted: Wanted) -> Steps:
        try:
            self._claim_pins()
            yield from self._power_up()
            self._link.claim()
            self._configure()
        except OSError:
            # A resistor sets the current, so the chip is no brighter on its defaults, and a dead bus need not mean a
            # dark display.
            self._pwm.release()
            raise
        self._pwm.release()
        return wanted()[0]

    def show(self, codes: Codes) -> None:
        self._pwm.show(codes)

    def poll(self) -> None:
        if self._read_registers() != self._setup:
            raise self._drifted()

    def dump(self) -> dict[int, int]:
        return self._read_registers() | {
            _CONTROL: self._control,
            reg.ID.register: self._link.read_byte(reg.ID.register),
        }

    def _shut_down(self) -> None:
        try:
            self._pwm.stop()
            if self._is_powered:
                self._link.write_byte(_CONTROL, self._setup[_CONTROL] | reg.DISABLE_IC.mask)
        finally:
            self._power_down()

    def _before_enable(self) -> None:
        self._pwm.stop()

    def _configure(self) -> None:
        if self._read_registers() != self._setup:
            self._lost_registers()
            for register, value in self._setup.items():
                self._link.write_byte(register, value)
            self.evidence.note_set_up()
            for _ in range(2):  # the open flag of power-up takes two reads to clear
                for kind in _kinds(self._link.read_byte(_CONTROL) & ~reg.FT_LEDO.mask):
                    self.evidence.flag(None, kind)
        if not self._id_logged:
            found = self._link.read_byte(reg.ID.register)
            self.ports.log("found an MPQ3364", address=f"{self._link.address:#04x}", id=f"{found:#04x}")
            self._id_logged = True
        self._note_configured()

    def _read_registers(self) -> dict[int, int]:
        """Hands on the flags. They are read first, so that the settings show any reset that came before them."""
        self._link.read_byte(reg.ID.register)  # fails first if the chip is gone, which could pass for lost flags
        control = self._control = self._link.read_byte(_CONTROL)
        for kind in _kinds(control & ~reg.FT_LEDO.mask):
            self.evidence.announce(None, kind)
        found = {_CONTROL: control & (reg.SEN.mask | reg.DISABLE_IC.mask)}
        try:
            found |= {register: self._link.read_byte(register) for register in (0x00, 0x01)}
        finally:
            if found == reg.DEFAULTS:
                self.evidence.note_fresh()
            may_be_fresh = found.items() <= reg.DEFAULTS.items() or not found.items() <= self._setup.items()
            if may_be_fresh and found != self._setup:
                control &= ~reg.FT_LEDO.mask  # left from power-up; a real open string is flagged again
            for kind in _kinds(control):
                self.evidence.flag(None, kind)
        if found == self._setup:
            self.evidence.note_set_up()
        return found


class StrappedMpq3364(PinsOnlyDriver):
    """An MPQ3364 whose I2C pins are strapped, so that it runs with no bus."""

    settle_s = SETTLE_S
    judging_s = JUDGING_S

    def start(self, wanted: Wanted) -> Steps:
        self.claim()
        if self._used:
            yield from self._power_up()
            self._pwm.release()
        else:
            self.stop()
        self._note_configured()
        return wanted()[0]

    def _shut_down(self) -> None:
        try:
            self._pwm.stop()
        finally:
            self._power_down()

    def _before_enable(self) -> None:
        super()._before_enable()
        self._pwm.stop()


def _kinds(control: int) -> list[Kind]:
    return [kind for field, kind in _FLAGS.items() if control & field.mask]
