"""Makes the ports, drivers and schedulers that a board file describes. Nothing here changes an output."""

import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from ledd.chips.evidence import Flag
from ledd.chips.harness import Harness
from ledd.engine.chip import Chip
from ledd.engine.faults import Fault, Moment
from ledd.engine.ledger import Account, Ledger
from ledd.engine.retries import Retries
from ledd.engine.scheduler import Scheduler
from ledd.engine.supply import Supply
from ledd.engine.trace import TracedBus
from ledd.engine.writer import Grouping
from ledd.host.log import log
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.settings.chip import ChipSettings
from ledd.settings.supply_plan import plan_supply
from ledd.settings.wiring import wire


@dataclass(frozen=True)
class Listeners:
    """What chips and schedulers tell the engine. The last two are called on a scheduler's thread."""

    on_change: Callable[[Chip | Fault], None]
    on_progress: Callable[[Chip], None]  # a watched write was acknowledged, or the chip has started or failed
    on_room: Callable[[Scheduler], None]  # the bus can take its next pass
    surroundings: Callable[[], Moment]  # for the record of a fault
    on_new_flag: Callable[[str, Flag], None]  # with the chip's name
    on_current: Callable[[str, float], None]  # with the chip's name: the most that it now takes from its supply


class Assembly:
    def __init__(self, board: Board, hardware: Hardware, clock: Clock, listeners: Listeners) -> None:
        settings = board.chips.values()
        buses = {name: hardware.i2c(bus.device) for name, bus in board.buses.items()}
        if board.engine.trace:
            buses = {name: TracedBus(name, bus) for name, bus in buses.items()}
        self.harness = Harness(hardware, buses, clock, log.info)
        # A warning waits for the transfer that is on the wire, and one for several chips is longer.
        lights_on = {
            name: [
                it
                for it in board.lights
                if any(board.chips[chip].bus_name == name for chip, _ in board.lights[it].channels)
            ]
            for name in buses
        }
        groupings = {
            name: Grouping.at(buses[name], bus.clock_hz, has_one_light=len(lights_on[name]) == 1)
            for name, bus in board.buses.items()
            if bus.pair_writes and not any(board.lights[it].critical for it in lights_on[name])
        }
        self.bus_schedulers = {name: Scheduler(name, clock, listeners.on_room, groupings.get(name)) for name in buses}
        self.bus_owners = {bus.device: self.bus_schedulers[name].call for name, bus in board.buses.items()}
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
        cascades: dict[str, list[Chip]] = defaultdict(list)
        for name, wiring in wire(board).items():
            chip, members = board.chips[name], cascades[wiring.cascade]
            driver = self.harness.driver(wiring, functools.partial(listeners.on_new_flag, name))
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
                listeners.surroundings,
            )
        self.supplies = [
            Supply(name, plan, [self.chips[each] for each in plan.channel_ma], ledgers.get(name))
            for name, plan in plans.items()
        ]
        # A backlight that PWM dims waits for its setup, and should not wait for ten other chips' as well.
        waited_for = {chip.control for chip in self.chips.values() if chip.output is not chip.control}
        for scheduler in self.bus_schedulers.values():
            scheduler.slots.sort(key=lambda slot: slot not in waited_for)

    def _schedulers_of(self, chip: ChipSettings) -> tuple[Scheduler, Scheduler]:
        """For its control and for its output."""
        found = [self.bus_schedulers[chip.bus_name]] if chip.bus_name else []
        found += [self._pwm_schedulers[chip.pwm_wiring.chip]] if chip.pwm_wiring else []
        return found[0], found[-1]
