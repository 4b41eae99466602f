"""Waits until the hardware shows what was asked."""

from collections.abc import Iterable, Sequence

from ledd.engine.chip import Chip, ChipOfflineError
from ledd.engine.renderer import Renderer
from ledd.engine.ticker import Ticker
from ledd.lights.light import Light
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

    async def until_faded(self, lights: Iterable[Light]) -> None:
        """Returns when the hardware shows the end of the fades that these lights have now."""
        fades = {light: (light.fade, light.color_fade) for light in lights}
        for light, own in fades.items():
            while True:
                now, pairs = self._clock.now(), list(zip(own, (light.fade, light.color_fade), strict=True))
                if any(present is not fade and present.start < fade.end for fade, present in pairs):
                    raise SupersededError(light.name)
                if now >= (end := max(fade.end for fade in own)):
                    break
                await self.light_changed[light].wait(end)
        if any(fade.end > fade.start for own in fades.values() for fade in own):
            self._ticker.refresh(fades)  # the ticker's task may be a moment behind
        await self.until_shown(fades)

    async def until_shown(self, lights: Iterable[Light]) -> None:
        chips = list({chip: None for light in lights for chip in self._renderer.chips_of[light]})
        while self._renderer.is_dark or not self._renderer.overrides.keys().isdisjoint(chips):
            await self.override_changed.wait()
        await self.until_chips_show(chips)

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
