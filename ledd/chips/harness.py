"""Connects drivers to the ports of a board. Nothing here changes an output."""

import contextlib
import functools
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from ledd.chips.dimmer import PwmSignal
from ledd.chips.driver import Cascade, Driver, DriverSpec, Ports
from ledd.chips.evidence import Flag
from ledd.chips.link import Link
from ledd.chips.pwm_generator import PwmGenerator
from ledd.ports import Hardware, I2cBus, InUseError, Line
from ledd.ports.clock import Clock


class SignalWiring(NamedTuple):
    chip: str
    channel: int
    period_ns: int
    full_code: int
    inverted: bool

    def generator(self, hardware: Hardware) -> PwmGenerator:
        output = hardware.pwm(self.chip, self.channel)
        return PwmGenerator(output, period_ns=self.period_ns, full=self.full_code, inverted=self.inverted)


class Wiring(NamedTuple):
    """All that it takes to make a chip's driver, as plain data."""

    spec: DriverSpec
    bus: str | None
    address: int | None
    signal: SignalWiring | None
    enable: Line | None
    fault: Line | None
    enable_is_shared: bool
    cascade: str  # the name of its first chip


class Harness:
    """Chips that are wired to the same thing get the same port."""

    def __init__(
        self, hardware: Hardware, buses: Mapping[str, I2cBus], clock: Clock, log: Callable[..., object]
    ) -> None:
        self._hardware = hardware
        self._buses = buses
        self._clock = clock
        self._log = log
        self._cascade = functools.cache(lambda name: Cascade(clock))
        self._signal = functools.cache(lambda wiring: PwmSignal(wiring.generator(hardware)))
        self._ports: list[Ports] = []

    def driver(self, wiring: Wiring, on_new_flag: Callable[[Flag], None]) -> Driver:
        ports = Ports(
            self._clock,
            self._cascade(wiring.cascade),
            on_new_flag,
            self._log,
            link=Link(self._buses[wiring.bus], wiring.address, self._clock) if wiring.bus and wiring.address else None,
            pwm=self._signal(wiring.signal) if wiring.signal else None,
            enable=self._hardware.enable_pin(wiring.enable) if wiring.enable else None,
            fault=self._hardware.fault_pin(wiring.fault) if wiring.fault else None,
            enable_is_shared=wiring.enable_is_shared,
        )
        self._ports.append(ports)
        return wiring.spec.driver(ports)

    def claim(self) -> None:
        """Raises InUseError before anything has been written. A chip reports any other trouble by going offline."""
        for ports in self._ports:
            for port in (ports.link, ports.pwm and ports.pwm.generator.output, ports.enable, ports.fault):
                try:
                    if port:
                        port.claim()
                except InUseError:
                    raise
                except OSError:
                    continue

    def close(self, *, keep_enable_lines: bool = False, but_buses: Container[str] = ()) -> None:
        buses = (bus for name, bus in self._buses.items() if name not in but_buses)
        others = (port for it in self._ports for port in (it.fault, it.pwm and it.pwm.generator.output))
        for port in (*buses, *others, *(it.enable for it in self._ports if not keep_enable_lines)):
            with contextlib.suppress(OSError):
                if port:
                    port.close()
