"""What every driver does, and what they all share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol

from ledd.chips.bits import Bits
from ledd.chips.device import Burst, DriftError, Steps, Wanted
from ledd.chips.dimmer import PwmDimmer, PwmSignal
from ledd.chips.evidence import DARKENS_CHIP, LATCHES_CONVERTER_OFF, Evidence, Flag, Kind
from ledd.chips.link import Link
from ledd.chips.scale import Codes
from ledd.ports import EnablePin, FaultPin
from ledd.ports.clock import Clock

WAKE_GRACE_S = 1.0  # for a chip's supply to come back after a stop
ENABLE_LOW_S = 0.02  # the datasheets give no minimum; long enough for the internal supply to fall


class Cascade:
    """The boost drivers on one enable line, which all lose their registers when it falls. They share a thread."""

    def __init__(self, clock: Clock) -> None:
        self.drivers: list[Driver] = []
        self.low_until = -math.inf
        self._now = clock.now

    @property
    def is_held_low(self) -> bool:
        return self._now() < self.low_until


@dataclass(frozen=True)
class Ports:
    """All that a driver may touch."""

    clock: Clock
    cascade: Cascade
    on_new_flag: Callable[[Flag], None]  # called on the driver's thread, as soon as the flag is read
    log: Callable[..., object]  # takes an event, and facts by name
    link: Link | None = None
    pwm: PwmSignal | None = None
    enable: EnablePin | None = None
    fault: FaultPin | None = None
    enable_is_shared: bool = False


class Driver(ABC):
    """A Device for a whole chip. A chip that a PWM signal dims has a second one for that, its `dimmer`."""

    settle_s: ClassVar[float]  # from the enable pin to the first transfer
    judging_s: ClassVar[float]  # at full light, until every fault that the chip can tell has shown
    fields: ClassVar[tuple[Bits, ...]] = ()

    def __init__(self, ports: Ports, evidence: Evidence) -> None:
        self.ports = ports
        self.evidence = evidence
        self.dimmer: PwmDimmer | None = None
        self.darkening_kinds = DARKENS_CHIP  # the faults that leave the chip with no light at all
        self.fault_pin_fired = False  # set by the engine, so that a pulse between two polls counts
        self.rearm_requested = False
        self._configured = False
        self._was_stopped = False
        self._supply_due = -math.inf
        ports.cascade.drivers.append(self)

    @abstractmethod
    def start(self, wanted: Wanted) -> Steps: ...

    @abstractmethod
    def show(self, codes: Codes) -> None: ...

    @abstractmethod
    def poll(self) -> None: ...

    @abstractmethod
    def _shut_down(self) -> None:
        """Darkens the chip in its own order."""

    def stop(self) -> None:
        """Whatever the chip loses from here on is no fault."""
        self._configured, self._was_stopped = False, True
        self.evidence.shows(())
        self._shut_down()

    def cut_power(self) -> None:
        self._power_down()

    def prepare(self, base: Codes, codes: Codes) -> Burst | None:
        """Runs on the event loop, so that less is left to do between two transfers."""
        return None

    def audit(self) -> None:  # noqa: B027 - for most parts the poll compares everything
        pass

    def dump(self) -> dict[int, int]:
        """Every register. Fault flags among them are handed on, as in a poll."""
        return {}

    @property
    @abstractmethod
    def testable(self) -> frozenset[Kind]:
        """The kinds of fault that lighting a channel brings out."""

    @property
    def can_rearm(self) -> bool:
        return self.ports.enable is not None

    @property
    def needs_rearm(self) -> bool:
        return bool(self.evidence.latched or self.evidence.maybe_latched & self.evidence.suspects)

    @property
    def converter_is_off(self) -> bool:
        return any(kind in LATCHES_CONVERTER_OFF for _, kind in self.evidence.latched)

    @property
    def fault_pin_doubt_s(self) -> float:
        """How long it takes at least until a fault pin that has been low since a wake counts."""
        if not self.ports.fault:
            return 0.0
        return WAKE_GRACE_S if self._was_stopped else max(0.0, self._supply_due - self.ports.clock.now())

    def request_rearm(self) -> None:
        """Has the next start release the chip's latches."""
        self.rearm_requested = True

    def resume_unrepaired(self) -> None:
        """For a reset that the last daemon may have seen. Fresh registers are then no sign of a released latch."""
        if not self._configured:
            self.evidence.suspect_a_reset()

    def resume_waking(self) -> None:
        """For a wake that the last daemon had only just begun."""
        self._was_stopped = True

    def claim(self) -> None:
        self._claim_pins()
        if self.ports.link:
            self.ports.link.claim()

    def _claim_pins(self) -> None:
        for pin in (self.ports.enable, self.ports.fault):
            if pin:
                pin.claim()

    def _power_up(self, *, may_cycle: bool = True) -> Iterator[float]:
        """Raises the enable pin, through a spell of low if the chip is to be re-armed."""
        pin = self.ports.enable
        if pin is None:
            return
        if self.rearm_requested and may_cycle and pin.is_on():
            self._cycle_enable_pin()
        yield from self._wait_while_low()
        if not pin.is_on():
            self._note_power_cycle()
        pin.set(True)
        yield self.settle_s  # even if it was high: a chip that shares the pin may have only just raised it

    def _cycle_enable_pin(self) -> None:
        for driver in self.ports.cascade.drivers:
            driver._before_enable()
        self._power_down()

    def _wait_while_low(self) -> Iterator[float]:
        while self.ports.cascade.is_held_low:
            yield self.ports.cascade.low_until - self.ports.clock.now()

    def _note_power_cycle(self) -> None:
        for driver in self.ports.cascade.drivers:
            driver._before_enable()
            driver.rearm_requested = driver.fault_pin_fired = False
            driver._lost_registers()
            driver.evidence.latches_released()

    def _before_enable(self) -> None:  # noqa: B027 - a hook
        pass

    def _power_down(self) -> None:
        if self.ports.enable:
            for driver in self.ports.cascade.drivers:
                driver._configured = False
            self.ports.enable.set(False)
            self.ports.cascade.low_until = self.ports.clock.now() + ENABLE_LOW_S

    @property
    def _is_powered(self) -> bool:
        return self.ports.enable is None or self.ports.enable.is_on()

    def _check_configured(self) -> None:
        """Another chip of the cascade may have cycled the enable pin."""
        if not self._configured:
            raise DriftError

    def _fault_pin_signalled(self) -> bool:
        fired, self.fault_pin_fired = self.fault_pin_fired, False
        if self.ports.fault and self.ports.fault.is_asserted():
            if not self.fault_pin_doubt_s:
                return True
            self.evidence.discount_poll()  # a fault, or a pull-up that has no supply yet
            return False
        self._supply_due = -math.inf
        return fired

    def _note_configured(self) -> None:
        if self._was_stopped:
            self._supply_due = self.ports.clock.now() + WAKE_GRACE_S
        self._configured, self._was_stopped = True, False

    def _lost_registers(self) -> None:
        """Counts one reset, however many attempts the repair takes."""
        self.evidence.forget_exposure()
        if self._configured:
            self._configured = False
            self.evidence.flag(None, Kind.RESET)

    def _drifted(self) -> DriftError:
        self._lost_registers()
        return DriftError()


class DriverSpec(Protocol):
    """What a chip's settings compile to: frozen, plain data, with all the sums done."""

    def driver(self, ports: Ports) -> Driver: ...
