"""Waits until the hardware shows what was asked."""

import math
from collections.abc import Collection, Mapping, Sequence

from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.renderer import Renderer
from ledd.engine.ticker import Ticker
from ledd.lights.light import Light
from ledd.lights.state import Ticket
from ledd.ports.clock import Clock
from ledd.tasks.wakeup import Signal

SUPPLY_ROUNDS = 4


class SupersededError(Exception):
    def __init__(self, light: str) -> None:
        super().__init__(light)
        self.light = light


class Waiting:
    def __init__(self, renderer: Renderer, ticker: Ticker, clock: Clock) -> None:
        self.light_changed = {light: Signal() for light in renderer.chips_of}
        self.override_changed = Signal()
        self._renderer = renderer
        self._ticker = ticker
        self._clock = clock

    async def until_done(self, tickets: Mapping[Light, list[Ticket]]) -> None:
        """Returns when the hardware shows the end of a request's own fades."""
        began = self._clock.now()
        for light, own in tickets.items():
            while not any(ticket.superseded for ticket in own):
                if self._clock.now() >= (end := max((ticket.end for ticket in own), default=-math.inf)):
                    break
                await self.light_changed[light].wait(end)
            else:
                raise SupersededError(light.name)
        if any(ticket.end > began for own in tickets.values() for ticket in own):
            self._ticker.refresh(tickets)  # the ticker's task may be a moment behind
        await self.until_shown(tickets)

    async def until_shown(self, lights: Collection[Light]) -> None:
        while self._renderer.is_dark or any(map(self._renderer.is_overridden, lights)):
            await self.override_changed.wait()
        await self.until_chips_show(list({chip: None for light in lights for chip in self._renderer.chips_of[light]}))

    async def until_chips_show(self, chips: list[Chip]) -> None:
        for supply in {self._renderer.supply_of[chip] for chip in chips if chip in self._renderer.supply_of}:
            # A supply lets channels rise once others have fallen. Other requests may keep it at that for good.
            offline = None
            for _ in range(SUPPLY_ROUNDS):
                if supply.is_holding_back(chips):
                    try:
                        await self._until_acknowledged(supply.chips)
                    except ChipOfflineError as error:
                        offline = error
                    supply.resume()
            if offline and supply.is_holding_back(chips):
                await self._until_acknowledged(chips)
                raise offline  # it keeps the current that these need
        await self._until_acknowledged(chips)

    async def _until_acknowledged(self, chips: Sequence[Chip]) -> None:
        serials = {chip: chip.output.target.serial for chip in chips}
        offline = None
        for chip in reversed(chips):  # the last to be written first, which saves waking for each
            try:
                await chip.until_shown(serials[chip])
            except ChipOfflineError as error:
                offline = error  # the others are still waited for
        if offline:
            raise offline
