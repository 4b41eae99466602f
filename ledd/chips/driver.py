"""What every driver does, and what they all share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol

from ledd.chips.bits import Bits
from ledd.chips.evidence import LATCHES_CONVERTER_OFF, Evidence, Kind
from ledd.chips.link import Link
from ledd.chips.scale import Codes
from ledd.ports import EnablePin, FaultPin, PwmOutput, Write
from ledd.ports.clock import Clock

# Yields the seconds to wait, so that the bus serves other chips meanwhile, and returns the codes then shown.
Steps = Generator[float, None, Codes]

# Gives the newest codes, and whether no channel may get brighter than it is. Ask after the last wait.
Wanted = Callable[[], tuple[Codes, bool]]

ENABLE_LOW_S = 0.02  # the datasheets give no minimum; long enough for the internal supply to fall


class DriftError(Exception):
    """The hardware no longer holds what was written to it, and has to be started again."""


@dataclass(eq=False, slots=True)
class Burst:
    """A `show` that is one write, and that the scheduler may send for the driver if the chip shows `base`."""

    base: Codes
    write: Write
    on_written: Callable[[], None]


class Device(Protocol):
    """What a scheduler drives. Every call blocks, and an OSError means that it has to be started again."""

    def start(self, wanted: Wanted) -> Steps:
        """Brings the hardware from any state to the wanted codes: never through a brighter one, and with no change to
        the light if it is there already."""

    def show(self, codes: Codes) -> None: ...
    def poll(self) -> None: ...
    def audit(self) -> None:
        """Compares what `poll` leaves out."""

    def stop(self) -> None: ...


class Dimmer(Device, Protocol):
    released: bool  # whether the chip is ready for the signal to rise


@dataclass(frozen=True)
class Ports:
    clock: Clock
    link: Link | None = None
    pwm: PwmOutput | None = None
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
        self.dimmer: Dimmer | None = None
        self.fault_pin_fired = False  # set by the engine, so that a pulse between two polls counts
        self.rearm_requested = False
        self._configured = False
        self._power_up_noted = False

    @abstractmethod
    def start(self, wanted: Wanted) -> Steps: ...

    @abstractmethod
    def show(self, codes: Codes) -> None: ...

    @abstractmethod
    def poll(self) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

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
        return bool(self.evidence.latched)

    @property
    def converter_is_off(self) -> bool:
        return any(kind in LATCHES_CONVERTER_OFF for _, kind in self.evidence.latched)

    def request_rearm(self) -> None:
        """Has the next start release the chip's latches."""
        self.rearm_requested = True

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
        if not pin.is_on() or (self.rearm_requested and may_cycle):
            self._before_enable()
            if pin.is_on():
                pin.set(False)
                self._configured = False
                yield ENABLE_LOW_S
            self.rearm_requested = False
            self._lost_registers()
            self._power_up_noted = False
            self._note_power_up()
            self.fault_pin_fired = False
        pin.set(True)
        yield self.settle_s  # even if it was high: a chip that shares the pin may have only just raised it

    def _before_enable(self) -> None:  # noqa: B027 - a hook
        pass

    def _power_down(self) -> None:
        if self.ports.enable:
            self.ports.enable.set(False)

    def _check_enable_pin(self) -> None:
        if self.ports.enable and not self.ports.enable.is_on():
            raise self._drifted()

    def _fault_pin_signalled(self) -> bool:
        fired, self.fault_pin_fired = self.fault_pin_fired, False
        return fired or bool(self.ports.fault and self.ports.fault.is_asserted())

    def _note_power_up(self) -> None:
        """Only once until the chip is set up: it still looks fresh after it has latched off anew."""
        if not self._power_up_noted:
            self._power_up_noted = True
            self.evidence.latches_released()

    def _note_configured(self) -> None:
        self._configured, self._power_up_noted = True, False

    def _lost_registers(self) -> None:
        """Counts one reset, however many attempts the repair takes."""
        if self._configured:
            self._configured = False
            self.evidence.flag(None, Kind.RESET)

    def _drifted(self) -> DriftError:
        self._lost_registers()
        return DriftError()
