"""Lights one channel alone, for a camera or to check the wiring."""

import math

import anyio

from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.settings.board import Channel
from ledd.tasks.wakeup import Signal


class Spotlight:
    """Shows one channel for a test. It always expires, so a station that dies cannot leave the board dark."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._chips: list[Chip] = []
        self._expires = math.inf
        self._changed = Signal()

    def show(self, channel: Channel, level: float, duration_s: float, *, only_light: bool) -> list[Chip]:
        """Returns the chips that it acts on."""
        engine = self._engine
        overrides: dict[Chip, list[float | None]] = {}
        for channels in map(engine.board.channels_of, engine.lights):
            for each in channels if channel in channels or not only_light else ():
                chip = engine.chips[each.chip]
                overrides.setdefault(chip, [None] * chip.settings.channels)[each.number - 1] = level * (each == channel)
        engine.override({**dict.fromkeys(self._chips), **overrides})
        self._chips, self._expires = list(overrides), engine.clock.now() + duration_s
        self._changed.notify()
        return self._chips

    def end(self) -> list[Chip]:
        chips, self._chips, self._expires = self._chips, [], math.inf
        self._engine.override(dict.fromkeys(chips))
        return chips

    async def run(self) -> None:
        try:
            while True:
                await self._changed.wait(self._expires)
                if anyio.current_time() >= self._expires:
                    self.end()
        finally:
            self.end()
