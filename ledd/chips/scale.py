"""The levels that a channel can show. A code is light in whole units, of which `full` make 100 %."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

Codes = tuple[int, ...]

_ROUNDING_SLACK = 1e-6  # so that code / full gives the same code back


@dataclass(frozen=True)
class Scale:
    """Rounds down, so that nothing is brighter than asked, but no lower than the dimmest light that the chip can do."""

    full: int
    lowest: int = 1
    step: int = 1  # between two codes that are sure to give different light

    @staticmethod
    @functools.cache  # chips with the same scale get the same object, which is quicker to compare
    def of_levels(full: int, lowest_level: float, step_level: float = 0) -> "Scale":
        lowest, step = (min(max(1, math.ceil(it * full - _ROUNDING_SLACK)), full) for it in (lowest_level, step_level))
        return Scale(full, lowest, step)

    def codes(self, levels: Iterable[float]) -> Codes:
        full, lowest, floor = float(self.full), self.lowest, math.floor  # Python multiplies two floats quickest
        return tuple(
            [
                code if (code := floor(level * full + _ROUNDING_SLACK)) > lowest else lowest if level else 0
                for level in levels
            ]
        )

    @property
    def most_rounded_up(self) -> float:
        """The most light that `nearest` adds."""
        return self.lowest / self.full

    def nearest(self, levels: Iterable[float]) -> list[float]:
        """For each level, the nearest that the chip can show, which may be dark."""
        full, lowest, floor = self.full, self.lowest, math.floor
        return [
            (floor(code + 0.5) if (code := level * full) > lowest else lowest if 2 * code >= lowest else 0) / full
            for level in levels
        ]

    def level_above(self, level: float) -> float:
        """The next level that gives more light."""
        [code] = self.codes([level])
        return (self._code_above(code) if code else self.lowest) / self.full

    def _code_above(self, code: int) -> int:
        return code + self.step


@dataclass(frozen=True)
class HybridScale(Scale):
    """A code is current × duty.

    From the dimmest level the two take turns to rise until the current is full, and then only the duty does. Since
    neither ever falls while the other rises, a change written in any order, or in part, lies between its two ends.
    """

    full_current: int = 1

    @classmethod
    def of(cls, full_current: int, duty: Scale) -> "HybridScale":
        return cls(full_current * duty.full, duty.lowest, duty.step, full_current)

    def codes(self, levels: Iterable[float]) -> Codes:
        return tuple([math.prod(self.split(code)) for code in super().codes(levels)])

    @property
    def most_rounded_up(self) -> float:
        return max(self.lowest, self.full_current * self.step) / self.full

    def nearest(self, levels: Iterable[float]) -> list[float]:
        return [*map(self._nearest, levels)]

    def _nearest(self, level: float) -> float:
        if level * self.full <= self.lowest:
            return super().nearest([level])[0]
        below, above = self.codes([level])[0] / self.full, self.level_above(level)
        return above if above - level < level - below else below

    def split(self, code: int) -> tuple[int, int]:
        """The brightest (current, duty) that is no brighter than the code."""
        if code < self.lowest:
            return 1, 0
        current = min(math.isqrt(code), code // self.lowest, self.full_current)
        duty = code // current
        return current, duty if current == self.full_current else min(duty, max(current + 1, self.lowest))

    def _code_above(self, code: int) -> int:
        current, duty = self.split(code)
        return (current + 1) * duty if current < min(duty, self.full_current) else current * (duty + self.step)
