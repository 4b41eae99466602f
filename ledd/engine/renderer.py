"""Turns lights into the codes of their chips, and hands those to the schedulers."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ledd.chips.scale import Codes, Scale
from ledd.engine.chip import Chip
from ledd.engine.supply import Supply
from ledd.lights.light import Light
from ledd.settings.board import Board

Override = Sequence[float | None]  # levels that a test shows on a chip; None leaves a channel to its light


class _Run(NamedTuple):
    """Channels that are neighbours both in a light and on a chip."""

    light: Light
    in_light: slice
    on_chip: slice


class Renderer:
    def __init__(
        self, board: Board, lights: Iterable[Light], chips: dict[str, Chip], on_limited: Callable[[Light], None]
    ) -> None:
        """`on_limited` is called when a supply's share for a light has changed."""
        self.supplies = [
            Supply(name, supply.max_current_ma, [chips[chip] for chip in supply.chips])
            for name, supply in board.supplies.items()
        ]
        self.supply_of = {chip: supply for supply in self.supplies for chip in supply.chips}
        self.chips_of: dict[Light, list[Chip]] = {}
        self.overrides: dict[Chip, Override] = {}
        self.is_dark = False  # while the board is asleep
        sharing: dict[object, list[Chip]] = {}
        for chip in chips.values():
            sharing.setdefault(chip.settings.pwm_output or chip, []).append(chip)
        self.same_signal = {chip: each for each in sharing.values() if len(each) > 1 for chip in each}
        self._on_limited = on_limited
        self._runs: dict[Chip, list[_Run]] = {chip: [] for chip in chips.values()}
        for light in lights:
            channels = board.channels_of(light.name)
            self.chips_of[light] = list(dict.fromkeys(chips[channel.chip] for channel in channels))
            for index, (name, number) in enumerate(channels):
                runs = self._runs[chips[name]]
                run = _Run(light, slice(index, index + 1), slice(number - 1, number))
                if index and channels[index - 1] == (name, number - 1):
                    last = runs.pop()
                    run = _Run(light, slice(last.in_light.start, index + 1), slice(last.on_chip.start, number))
                runs.append(run)

    def render(self, chips: Iterable[Chip], now: float) -> None:
        known: dict[Light, list[float]] = {}
        supplies: dict[Supply, None] = {}
        last: tuple[list[float], Scale, Codes] | None = None  # neighbours mostly show the same
        if self.same_signal:
            chips = {each: None for chip in chips for each in self.same_signal.get(chip, [chip])}
        for chip in chips:
            if chip in self.supply_of:
                supplies[self.supply_of[chip]] = None
            else:
                levels = self._levels(chip, now, known)
                if last is None or last[0] != levels or last[1] is not chip.scale:
                    last = levels, chip.scale, chip.scale.codes(levels)
                chip.submit(last[2])
        for supply in supplies:
            share = supply.share
            supply.submit({chip: self._levels(chip, now, known) for chip in supply.chips})
            if supply.share != share:
                self._pass_share_on(supply)

    def lights_of(self, chip: Chip) -> set[Light]:
        return {run.light for run in self._runs[chip]}

    def is_overridden(self, light: Light) -> bool:
        """Whether a test shows something else on any of the light's channels."""
        runs = ((run, levels) for chip, levels in self.overrides.items() for run in self._runs[chip])
        return not light.is_warning and any(
            level is not None for run, levels in runs if run.light is light for level in levels[run.on_chip]
        )

    def resume_supply_of(self, chip: Chip) -> None:
        if supply := self.supply_of.get(chip):
            supply.resume()

    def hurry(self, lights: Iterable[Light]) -> None:
        """Puts what was just rendered for these lights ahead of any frame."""
        for light in lights:
            for chip in self.chips_of[light]:
                spans = (range(run.on_chip.start, run.on_chip.stop) for run in self._runs[chip] if run.light is light)
                chip.output_scheduler.hurry(chip.output, frozenset(at for span in spans for at in span))

    def _levels(self, chip: Chip, now: float, known: dict[Light, list[float]]) -> list[float]:
        if self.is_dark:
            return [0.0] * chip.settings.channels
        if chip not in self.same_signal:
            return self._own_levels(chip, now, known)
        # One signal has one level: the lowest that is asked, except that a test of one chip has to light them all.
        tested = [each for each in self.same_signal[chip] if each in self.overrides]
        return (max if tested else min)(self._own_levels(it, now, known) for it in tested or self.same_signal[chip])

    def _own_levels(self, chip: Chip, now: float, known: dict[Light, list[float]]) -> list[float]:
        levels = [0.0] * chip.settings.channels
        override = self.overrides.get(chip)
        for light, in_light, on_chip in self._runs[chip]:
            if light not in known:
                own, is_color = light.levels(now)
                share = light.most_share(now)
                own = own if share == 1 else [level * share for level in own]
                known[light] = light.keeping_hue(own) if is_color else own
            levels[on_chip] = known[light][in_light]
            if override and not light.is_warning:
                ceiling, pairs = light.ceiling(now), zip(override[on_chip], levels[on_chip], strict=True)
                levels[on_chip] = [own if test is None else min(test, ceiling) for test, own in pairs]
        return levels

    def _pass_share_on(self, supply: Supply) -> None:
        for light in {run.light for chip in supply.chips for run in self._runs[chip]}:
            light.supply_share = min(
                self.supply_of[chip].share for chip in self.chips_of[light] if chip in self.supply_of
            )
            self._on_limited(light)
