"""Drives an MPQ3387L, by its undated datasheet. Against inrush, EN is high only while the PWM signal is pulsing."""

from dataclasses import dataclass

from ledd.chips.device import Steps, Wanted
from ledd.chips.driver import Ports
from ledd.chips.pins_only import PinsOnlyDriver
from ledd.chips.scale import Scale


@dataclass(frozen=True)
class Mpq3387lSpec:
    scale: Scale
    is_used: bool

    def driver(self, ports: Ports) -> "Mpq3387l":
        return Mpq3387l(self.scale, ports, self.is_used)


class Mpq3387l(PinsOnlyDriver):
    """The driver and its dimmer share one thread, since there is no bus."""

    settle_s = 0.0
    judging_s = 0.1

    _enabled: bool | None = None  # as last driven

    def start(self, wanted: Wanted) -> Steps:
        self.claim()
        if self.rearm_requested:
            self._cycle_enable_pin()
            self._note_power_cycle()
        yield from self._wait_while_low()
        self._enabled = None
        self._pwm.release()
        self._note_configured()
        return wanted()[0]

    def _shut_down(self) -> None:
        self._pwm.stop()

    @property
    def _should_be_enabled(self) -> bool:
        return bool(self._enabled)

    def _gate(self, pulsing: bool) -> None:
        pin, signal, clock = self.ports.enable, self.ports.pwm, self.ports.clock
        if not pin or not signal or pulsing == self._enabled or (pulsing and self.ports.cascade.is_held_low):
            return
        if pulsing and not pin.is_on():
            clock.sleep(signal.generator.period_ns / 1e9)  # a controller takes a new duty at the end of a period
        pin.set(pulsing)
        self._enabled = pulsing
