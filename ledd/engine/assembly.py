"""Makes the ports, drivers and schedulers that a board file describes. Nothing here changes an output."""

import contextlib
import functools
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from ledd.chips.dimmer import PwmSignal
from ledd.chips.driver import Cascade, Ports
from ledd.chips.evidence import Flag
from ledd.chips.link import Link
from ledd.chips.pwm_generator import PwmGenerator
from ledd.engine.chip import Chip
from ledd.engine.faults import Fault
from ledd.engine.ledger import Account, Ledger
from ledd.engine.retries import Retries
from ledd.engine.scheduler import Scheduler
from ledd.engine.supply import Supply
from ledd.engine.trace import TracedBus
from ledd.host.log import log
from ledd.ports import Hardware, InUseError
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.settings.chip import ChipSettings, PwmWiring
from ledd.settings.supply_plan import plan_supply


@dataclass(frozen=True)
class Listeners:
    """What chips and schedulers tell the engine. The last two are called on a scheduler's thread."""

    on_change: Callable[[Chip | Fault], None]
    on_progress: Callable[[Chip], None]  # a watched write was acknowledged, or the chip has started or failed
    on_room: Callable[[Scheduler], None]  # the bus can take its next pass
    on_new_flag: Callable[[str, Flag], None]  # with the chip's name
    on_current: Callable[[str, float], None]  # with the chip's name: the most that it now takes from its supply


class Assembly:
    def __init__(self, board: Board, hardware: Hardware, clock: Clock, listeners: Listeners) -> None:
        settings = board.chips.values()
        self._clock = clock
        self._buses = {name: hardware.i2c(bus.device) for name, bus in board.buses.items()}
        if board.engine.trace:
            self._buses = {name: TracedBus(name, bus) for name, bus in self._buses.items()}
        self._enable_users = Counter(chip.enable_line for chip in settings if chip.enable_line)
        self._enable_pins = {line: hardware.enable_pin(line) for line in self._enable_users if line}
        fault_lines = {chip.fault_line for chip in settings}
        self._fault_pins = {line: hardware.fault_pin(line) for line in fault_lines if line}
        wirings = {chip.pwm_output: chip.pwm_wiring for chip in settings if chip.pwm_wiring}
        self._signals = {output: _signal(hardware, wiring) for output, wiring in wirings.items()}
        # A warning waits for the transfer that is on the wire, and a pair is twice as long.
        warnings = (it for name, light in board.lights.items() if light.critical for it in board.channels_of(name))
        unpaired = {board.chips[channel.chip].bus_name for channel in warnings}
        unpaired |= {name for name, bus in board.buses.items() if not bus.pair_writes}
        self.bus_schedulers = {
            name: Scheduler(name, clock, listeners.on_room, None if name in unpaired else bus)
            for name, bus in self._buses.items()
        }
        # One for each PWM chip, which may itself hang on a slow bus.
        pwm_chips = {chip.pwm_wiring.chip for chip in settings if chip.pwm_wiring}
        self._pwm_schedulers = {name: Scheduler(name, clock, listeners.on_room) for name in sorted(pwm_chips)}
        self.schedulers = [*self.bus_schedulers.values(), *self._pwm_schedulers.values()]

        plans = {name: plan_supply(board, name) for name in board.supplies}
        ledgers = {
            name: Ledger(it.budget_ma, listeners.on_current) for name, it in plans.items() if it.most_ma > it.budget_ma
        }
        accounts = {
            name: Account(ledger, name, counted, plans[supply].channel_ma[name] / board.chips[name].scale.full)
            for supply, ledger in ledgers.items()
            for name, counted in plans[supply].counted.items()
        }

        used = board.used_channels()
        self.chips: dict[str, Chip] = {}
        cascades: dict[object, tuple[Cascade, list[Chip]]] = defaultdict(lambda: (Cascade(clock), []))
        for name, chip in board.chips.items():
            cascade, members = cascades[name if chip.wakes_up_dark else chip.enable_line or name]
            ports = self._ports_of(chip, cascade, functools.partial(listeners.on_new_flag, name))
            driver = chip.compile(used[name]).driver(ports)
            schedulers, retries = self._schedulers_of(chip), Retries(board.engine.latch_retries)
            self.chips[name] = Chip(
                name,
                chip,
                driver,
                used[name],
                schedulers,
                accounts.get(name),
                retries,
                members,
                listeners.on_change,
                listeners.on_progress,
            )
        self.supplies = [
            Supply(name, plan, [self.chips[each] for each in plan.channel_ma], ledgers.get(name))
            for name, plan in plans.items()
        ]
        # A backlight that PWM dims waits for its setup, and should not wait for ten other chips' as well.
        waited_for = {chip.control for chip in self.chips.values() if chip.output is not chip.control}
        for scheduler in self.bus_schedulers.values():
            scheduler.slots.sort(key=lambda slot: slot not in waited_for)

    def claim(self) -> None:
        """Raises InUseError before anything has been written. A chip reports any other trouble by going offline."""
        for chip in self.chips.values():
            ports = chip.driver.ports
            for port in (ports.link, ports.pwm and ports.pwm.generator.output, ports.enable, ports.fault):
                try:
                    if port:
                        port.claim()
                except InUseError:
                    raise
                except OSError:
                    continue

    def close(self) -> None:
        outputs = [signal.generator.output for signal in self._signals.values()]
        for ports in (self._buses.values(), self._enable_pins.values(), self._fault_pins.values(), outputs):
            for port in ports:
                with contextlib.suppress(OSError):
                    port.close()

    def _ports_of(self, chip: ChipSettings, cascade: Cascade, on_new_flag: Callable[[Flag], None]) -> Ports:
        bus, address = chip.bus_name, chip.i2c_address
        return Ports(
            self._clock,
            cascade,
            on_new_flag,
            log.info,
            link=Link(self._buses[bus], address, self._clock) if bus and address else None,
            pwm=self._signals.get(chip.pwm_output),
            enable=self._enable_pins[chip.enable_line] if chip.enable_line else None,
            fault=self._fault_pins[chip.fault_line] if chip.fault_line else None,
            enable_is_shared=self._enable_users[chip.enable_line] > 1 if chip.enable_line else False,
        )

    def _schedulers_of(self, chip: ChipSettings) -> tuple[Scheduler, Scheduler]:
        """For its control and for its output."""
        found = [self.bus_schedulers[chip.bus_name]] if chip.bus_name else []
        found += [self._pwm_schedulers[chip.pwm_wiring.chip]] if chip.pwm_wiring else []
        return found[0], found[-1]


def _signal(hardware: Hardware, wiring: PwmWiring) -> PwmSignal:
    output = hardware.pwm(wiring.chip, wiring.channel)
    return PwmSignal(PwmGenerator(output, period_ns=wiring.period_ns, full=wiring.full_code, inverted=wiring.inverted))
