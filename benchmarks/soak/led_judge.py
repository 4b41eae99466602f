"""Holds each simulated LED between a floor and a ceiling, and the supply to its limit. Call it under the rig's lock.

Levels are shares of full light. The ceiling is the most that was asked since the LED last showed what was asked. The
floor is the level that it then showed, and lasts until the next request or a mishap to its chip.
"""

from collections.abc import Iterable, Mapping

from benchmarks.soak import layout
from benchmarks.soak.flashes import KnownFlashes
from benchmarks.soak.layout import Led
from benchmarks.soak.tally import Breach, Tally, Work
from ledd.sim import SimulatedChip

COARSEST_STEP = 1 / 4095  # the MPQ3326A's; levels round down to a step
SLACK = 1e-5  # a PWM duty is rounded up to a whole nanosecond


class LedJudge:
    def __init__(self, chips: dict[str, SimulatedChip], flashes: KnownFlashes, tally: Tally) -> None:
        self.all = [(name, at + 1) for name, chip in chips.items() for at in range(chip.channel_count)]
        self.broken: set[Led] = set()  # an injected fault or its repair may darken these
        self._chips = chips
        self._flashes = flashes
        self._tally = tally
        self._seen = {name: chip.light for name, chip in chips.items()}
        self._ceilings = dict.fromkeys(self.all, 0.0)
        self._floors: dict[Led, float] = {}
        self._at_rest_at_kill: set[Led] = set()

    def level(self, led: Led) -> float:
        return self._seen[led[0]][led[1] - 1]

    def may_dim(self, leds: Iterable[Led]) -> None:
        for led in leds:
            self._floors.pop(led, None)
            self._at_rest_at_kill.discard(led)

    def may_move(self, ceilings: Mapping[Led, float]) -> None:
        self.may_dim(ceilings)
        for led, ceiling in ceilings.items():
            self._ceilings[led] = max(self._ceilings[led], ceiling)

    def astray(self, asked: Mapping[Led, float]) -> list[Led]:
        """The sound LEDs that do not show what was asked."""
        sound = (led for led in asked if led not in self.broken)
        return [led for led in sound if not -COARSEST_STEP - SLACK <= self.level(led) - asked[led] <= SLACK]

    def settle(self, asked: Mapping[Led, float]) -> bool:
        """If the sound LEDs show what was asked, holds them to it from now on."""
        if self.broken >= asked.keys() or self.astray(asked):
            return False
        for led in asked.keys() - self.broken:
            self._floors[led], self._ceilings[led] = asked[led] - COARSEST_STEP, asked[led]
        return True

    def note_kill(self) -> None:
        self._at_rest_at_kill = set(self._floors)
        self._tally.count(Work.LEDS_AT_KILLS, len(self._floors))

    def look(self) -> None:
        changed = {name: light for name, chip in self._chips.items() if (light := chip.light) != self._seen[name]}
        for name, light in changed.items():
            self._judge_change(name, self._seen[name], light)
        self._seen |= changed
        if not changed.keys().isdisjoint(layout.SUPPLY_CHIPS):
            current_ma = layout.CHANNEL_MA * sum(sum(self._seen[name]) for name in layout.SUPPLY_CHIPS)
            if current_ma > layout.SUPPLY_LIMIT_MA + SLACK:
                self._tally.breach(Breach.OVERLOAD, f"{current_ma:.2f} mA of {layout.SUPPLY_LIMIT_MA}")

    def _judge_change(self, chip: str, before: list[float], after: list[float]) -> None:
        moves = [((chip, at + 1), old, new) for at, (old, new) in enumerate(zip(before, after, strict=True))]
        too_high = [(led, old, new) for led, old, new in moves if new > max(old, self._ceilings[led] + SLACK)]
        too_low = [(led, old, new) for led, old, new in moves if new < self._floors.get(led, 0) - SLACK]
        if too_high and self._flashes.explains_overshoot(self._chips[chip]):
            too_high = []
        for strays, usual_rule in ((too_high, Breach.OVERSHOOT), (too_low, Breach.CHANGED_UNASKED)):
            for led, old, new in strays:
                rule = Breach.CHANGED_BY_KILL if led in self._at_rest_at_kill else usual_rule
                text = f"{chip}:{led[1]} went from {old:.2%} to {new:.2%}, with {self._ceilings[led]:.2%} asked"
                self._tally.breach(rule, text)
                self.may_dim([led])  # so that one change counts once
