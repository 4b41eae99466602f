"""Waits until the hardware shows what was asked."""

import math
from collections.abc import Collection, Iterable, Mapping

from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.renderer import Renderer
from ledd.engine.supply import REVIEW_S
from ledd.engine.ticker import Ticker
from ledd.lights.light import Light
from ledd.lights.state import Ticket
from ledd.ports.clock import Clock
from ledd.tasks.wakeup import Signal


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
        began, renderer = self._clock.now(), self._renderer
        for light, own in tickets.items():
            while not any(ticket.superseded for ticket in own):
                if self._clock.now() >= (end := max((ticket.end for ticket in own), default=-math.inf)):
                    break
                await self.light_changed[light].wait(end)
            else:
                raise SupersededError(light.name)
        if any(ticket.end > began for own in tickets.values() for ticket in own):
            self._ticker.refresh(tickets)  # the ticker's task may be a moment behind
        while renderer.is_dark or any(map(renderer.is_overridden, tickets)):
            await self.override_changed.wait()
        chips = {chip: None for light in tickets for chip in renderer.chips_of[light]}
        await self.until_chips_show(chips, tickets)
        while culprit := self._chip_that_holds_back(tickets):
            if culprit.failure:
                raise ChipOfflineError(culprit.name)
            await culprit.progress.wait(self._clock.now() + REVIEW_S)  # its bus hangs: it will answer or fail
            await self.until_chips_show(chips, tickets)

    def _chip_that_holds_back(self, lights: Iterable[Light]) -> Chip | None:
        for light in lights:
            for supply in self._renderer.supplies_of[light]:
                if supply.held_back_by and any(light.levels(self._clock.now())[0]):
                    return supply.held_back_by
        return None

    async def until_chips_show(self, chips: Collection[Chip], lights: Collection[Light] = ()) -> None:
        """The result that is waited for is a still picture, and so gets the whole of a supply.

        Given `lights`, only their channels matter: the others may be waiting for room on the supply.
        """
        for supply in {self._renderer.supply_of[chip] for chip in self._renderer.supply_of.keys() & chips}:
            if supply.give_all():
                self._renderer.render(supply.chips, self._clock.now())
        serials = {chip: chip.output.target.serial for chip in chips}
        offline = None
        for chip, serial in reversed(serials.items()):  # the last to be written first, which saves waking for each
            try:
                await chip.until_shown(serial, self._renderer.spans_of(chip, lights) if lights else [slice(None)])
            except ChipOfflineError as error:
                offline = error  # the others are still waited for
        if offline:
            raise offline
