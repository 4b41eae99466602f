"""Turns lights into the codes of their chips, and hands those to the schedulers."""

import functools
from collections.abc import Callable, Container, Iterable, Sequence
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


class _Moment:
    """The lights' levels at one time, each worked out once."""

    def __init__(self, now: float) -> None:
        self.now = now
        self._asked: dict[Light, tuple[list[float], bool]] = {}
        self._shown: dict[tuple[Light, float], list[float]] = {}

    def levels(self, light: Light, share: float | None) -> list[float]:
        """What the light shows at this share of a supply; for None, what it asks of the supply."""
        if light not in self._asked:
            self._asked[light] = light.levels(self.now)
        levels, is_color = self._asked[light]
        if share is None:
            return levels
        if (shown := self._shown.get((light, share))) is None:
            own_share = min(share, light.most_share(self.now))
            shown = levels if own_share == 1 else [level * own_share for level in levels]
            shown = self._shown[light, share] = light.pixels.keeping_hue(shown) if is_color else shown
        return shown


class Renderer:
    def __init__(
        self,
        board: Board,
        lights: Iterable[Light],
        chips: dict[str, Chip],
        supplies: Iterable[Supply],
        on_limited: Callable[[Light], None],
    ) -> None:
        """`on_limited` is called when a supply's share for a light has changed."""
        self.supply_of = {chip: supply for supply in supplies if supply.ledger for chip in supply.chips}
        self.chips_of: dict[Light, list[Chip]] = {}
        self.overrides: dict[Chip, Override] = {}
        self.is_dark = False  # while the board is asleep
        sharing: dict[object, list[Chip]] = {}
        for chip in chips.values():
            sharing.setdefault(chip.settings.pwm_output or chip, []).append(chip)
        self.same_signal = {chip: each for each in sharing.values() if len(each) > 1 for chip in each}
        self._on_limited = on_limited
        self._runs: dict[Chip, list[_Run]] = {chip: [] for chip in chips.values()}
        self.supplies_of: dict[Light, set[Supply]] = {}  # those that can limit it
        self._limited_by: dict[Supply, list[Light]] = {supply: [] for supply in self.supply_of.values()}
        for light in lights:
            channels = board.channels_of(light.name)
            self.chips_of[light] = list(dict.fromkeys(chips[channel.chip] for channel in channels))
            fed = [] if light.settings.critical else self.supply_of.keys() & self.chips_of[light]
            self.supplies_of[light] = {self.supply_of[chip] for chip in fed}
            for supply in self.supplies_of[light]:
                self._limited_by[supply].append(light)
            for index, (name, number) in enumerate(channels):
                runs = self._runs[chips[name]]
                run = _Run(light, slice(index, index + 1), slice(number - 1, number))
                if index and channels[index - 1] == (name, number - 1):
                    last = runs.pop()
                    run = _Run(light, slice(last.in_light.start, index + 1), slice(last.on_chip.start, number))
                runs.append(run)
        # The chips that are one run of one ordinary light, as those of a backlight are. They take a shorter way.
        self._plain = {
            chip: runs[0]
            for chip, runs in self._runs.items()
            if runs and runs[0].on_chip == slice(0, chip.settings.channels)
            if not runs[0].light.settings.critical and chip not in self.same_signal
        }

    def render(self, chips: Iterable[Chip], now: float) -> None:
        moment, free = _Moment(now), []
        supplies: dict[Supply, None] = {}
        if self.same_signal:
            chips = {each: None for chip in chips for each in self.same_signal.get(chip, [chip])}
        for chip in chips:
            if chip in self.supply_of:
                supplies[self.supply_of[chip]] = None
            else:
                free.append(chip)
        for chip, codes in self._codes(free, moment, 1.0).items():
            chip.submit(codes)
        for supply in supplies:
            self._render_supply(supply, moment)

    def foresee(self, lights: Iterable[Light], now: float) -> None:
        """Call when these lights have changed: tells the lights on their supplies how their fades will end."""
        shares: dict[tuple[Supply, float], float] = {}

        def share_at(supply: Supply, time: float) -> float:
            if (supply, time) not in shares:
                moment = _Moment(time)
                shares[supply, time] = supply.share_for({it: self._levels(it, moment, None) for it in supply.chips})
            return shares[supply, time]

        for supply in {supply for light in lights for supply in self.supplies_of[light]}:
            for light in self._limited_by[supply]:
                if len(self.supplies_of[light]) == 1:
                    light.foresee(now, functools.partial(share_at, supply))

    def spans_of(self, chip: Chip, lights: Container[Light]) -> list[slice]:
        """Which of the chip's channels these lights have."""
        return [run.on_chip for run in self._runs[chip] if run.light in lights]

    def lights_of(self, chip: Chip) -> set[Light]:
        return {run.light for run in self._runs[chip]}

    def is_overridden(self, light: Light) -> bool:
        """Whether a test shows something else on any of the light's channels."""
        runs = ((run, levels) for chip, levels in self.overrides.items() for run in self._runs[chip])
        return not light.is_warning and any(
            level is not None for run, levels in runs if run.light is light for level in levels[run.on_chip]
        )

    def hurry(self, light: Light) -> None:
        """Puts what was just rendered for the light ahead of every other write."""
        for chip in self.chips_of[light]:
            channels = (at for span in self.spans_of(chip, [light]) for at in range(span.start, span.stop))
            chip.output_scheduler.hurry(chip.output, frozenset(channels))

    def _render_supply(self, supply: Supply, moment: _Moment) -> None:
        share, demand = supply.share, {chip: self._levels(chip, moment, None) for chip in supply.chips}
        supply.submit(demand, lambda each: self._codes(supply.chips, moment, each), moment.now)
        for light in self._limited_by[supply] if supply.share != share else ():
            light.supply_share = min(each.share for each in self.supplies_of[light])
            self._on_limited(light)

    def _codes(self, chips: Iterable[Chip], moment: _Moment, share: float) -> dict[Chip, Codes]:
        codes = {}
        last: tuple[list[float], Scale, Codes] | None = None  # neighbours often show the same
        for chip in chips:
            levels = self._levels(chip, moment, share)
            if last is None or last[0] != levels or last[1] is not chip.scale:
                last = levels, chip.scale, chip.scale.codes(levels)
            codes[chip] = last[2]
        return codes

    def _levels(self, chip: Chip, moment: _Moment, share: float | None) -> list[float]:
        if self.is_dark and share is not None:  # the lights still ask, so that status has their share
            return [0.0] * chip.settings.channels
        if (run := self._plain.get(chip)) and not self.overrides:
            return moment.levels(run.light, share)[run.in_light]
        if chip not in self.same_signal:
            return self._own_levels(chip, moment, share)
        # One signal has one level: the lowest that is asked, except that a test of one chip has to light them all.
        tested = [each for each in self.same_signal[chip] if each in self.overrides]
        return (max if tested else min)(self._own_levels(it, moment, share) for it in tested or self.same_signal[chip])

    def _own_levels(self, chip: Chip, moment: _Moment, share: float | None) -> list[float]:
        levels = [0.0] * chip.settings.channels
        override = self.overrides.get(chip)
        for light, in_light, on_chip in self._runs[chip]:
            if light.settings.critical and share is None:
                continue  # it asks for nothing, since its current is set aside
            own_share = 1.0 if light.settings.critical else share
            levels[on_chip] = moment.levels(light, own_share)[in_light]
            if override and not light.is_warning:
                ceiling, pairs = light.ceiling(moment.now), zip(override[on_chip], levels[on_chip], strict=True)
                factor = 1.0 if own_share is None else own_share
                levels[on_chip] = [own if test is None else min(test, ceiling) * factor for test, own in pairs]
        return levels
