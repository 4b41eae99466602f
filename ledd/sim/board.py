"""Buses, pins and chips, wired together."""

from collections.abc import Sequence

from ledd.ports import Line, Sensor
from ledd.ports.clock import Clock
from ledd.ports.linux.sensors import SysfsSensor
from ledd.sim.bus import SimulatedBus
from ledd.sim.chip import SimulatedChip
from ledd.sim.context import Context
from ledd.sim.mp3372 import Mp3372
from ledd.sim.mpq3326a import Mpq3326a
from ledd.sim.mpq3364 import Mpq3364
from ledd.sim.mpq3387l import Mpq3387l
from ledd.sim.pins import SimulatedEnablePin, SimulatedFaultPin, SimulatedPwm
from ledd.sim.sensor import SimulatedSensor
from ledd.sim.wiring import Wiring

_PARTS: tuple[type[SimulatedChip], ...] = (Mpq3326a, Mp3372, Mpq3364, Mpq3387l)
MODELS = {part.model: part for part in _PARTS}


class SimulatedBoard:
    """Implements `Hardware`. With `record` it keeps waveforms, events and transfers, which grow with time."""

    def __init__(self, clock: Clock, *, record: bool = False) -> None:
        self.chips: dict[str, SimulatedChip] = {}
        self.sensors: dict[str, SimulatedSensor] = {}  # by path
        self._context = Context(clock, record)
        self._buses: dict[str, SimulatedBus] = {}
        self._pwms: dict[tuple[str, int], SimulatedPwm] = {}
        self._enable_pins: dict[tuple[str | None, int | str], SimulatedEnablePin] = {}
        self._fault_pins: dict[tuple[str | None, int | str], SimulatedFaultPin] = {}

    def i2c(self, device: str) -> SimulatedBus:
        """The bus is absent until `add_bus` names it."""
        with self._context.lock:
            return self._buses.setdefault(device, SimulatedBus(device, self._context))

    def pwm(self, chip: str, channel: int) -> SimulatedPwm:
        with self._context.lock:
            return self._pwms.setdefault((chip, channel), SimulatedPwm(self._context))

    def enable_pin(self, line: Line) -> SimulatedEnablePin:
        with self._context.lock:
            return self._enable_pins.setdefault((line.chip, line.line), SimulatedEnablePin(self._context))

    def fault_pin(self, line: Line) -> SimulatedFaultPin:
        with self._context.lock:
            return self._fault_pins.setdefault((line.chip, line.line), SimulatedFaultPin(self._context))

    def sensor(self, kind: str, path: str) -> Sensor:
        """A path outside /sys is a plain file that the user keeps, and is read as it is."""
        return (
            self.sensors.setdefault(path, SimulatedSensor(kind, self._context.clock))
            if path.startswith("/sys/")
            else SysfsSensor(kind, path)
        )

    def resolve(self, device: str, *, is_pwm: bool) -> str:
        return device if is_pwm else self.i2c(device).device

    def forget_ports(self) -> None:
        """A simulated port may be used from any thread."""

    def keep_only(self, enable_lines: Sequence[Line]) -> None:
        """A simulated port is the board's own, and nothing is held for it."""

    def add_bus(self, device: str, clock_hz: int) -> SimulatedBus:
        if clock_hz <= 0:
            raise ValueError(f"{device} needs a clock above 0 Hz")
        with self._context.lock:
            bus = self.i2c(device)
            bus.clock_hz, bus.present = clock_hz, True
            return bus

    def add_chip(self, name: str, model: str, wiring: Wiring) -> SimulatedChip:
        with self._context.lock:
            self._check(name, model, wiring)
            fault_pin = self.fault_pin(wiring.fault) if wiring.fault else None
            chip = self.chips[name] = MODELS[model](name, wiring, self._context, fault_pin)
            if wiring.bus is not None and wiring.address is not None:
                self.i2c(wiring.bus).chips[wiring.address] = chip
            if wiring.pwm:
                self.pwm(*wiring.pwm).connect(chip.on_pwm)
            if wiring.enable:
                self.enable_pin(wiring.enable).connect(chip.on_enable)
            return chip

    def _check(self, name: str, model: str, wiring: Wiring) -> None:
        if name in self.chips:
            raise ValueError(f"there is already a chip named {name}")
        if model not in MODELS:
            raise ValueError(f"{name}: unknown model {model!r}; use {', '.join(MODELS)}")
        part = MODELS[model]
        if wiring.strapped_mode not in (None, *part.strapped_modes):
            raise ValueError(f"{name}: the {model} cannot be strapped to {wiring.strapped_mode!r}")
        if wiring.bus is None:
            return
        if wiring.address is None or wiring.address not in part.addresses:
            allowed = ", ".join(f"0x{address:02X}" for address in part.addresses) or "none, as it has no I2C"
            raise ValueError(f"{name}: the addresses of the {model} are {allowed}")
        if other := self.i2c(wiring.bus).chips.get(wiring.address):
            raise ValueError(f"{name} and {other.name} are both at 0x{wiring.address:02X} on {wiring.bus}")
