"""The slope of a process's memory, with its uncertainty.

Each sample of resident memory carries all the growth before it, so a fitted line's usual error would be many times too
small. This takes the series for a random walk with a drift: only the rises over a few long stretches count as
independent, and the interval is Student's. One step of the allocator then widens the interval, while a leak moves it.
"""

import itertools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

STRETCHES = 8
STUDENT_T = 2.365  # two-sided 95 %, with STRETCHES - 1 degrees of freedom
ALLOWED_KB = 250  # in the whole window, for the fault history, which is bounded but still filling
WARMING_MINUTES = 5  # until a new daemon's heap has the gaps and the uncollected cycles that it keeps for good
FIRST_WARMING_KB_PER_MINUTE = 1000


class Growth(NamedTuple):
    first_kb: float
    warmed_minutes: float
    minutes: float
    kb_per_minute: float
    error_kb_per_minute: float

    @property
    def allowed_kb_per_minute(self) -> float:
        """A short run measures a daemon that is still warming up, and so finds only a large leak."""
        still_cold = max(0, 1 - self.warmed_minutes / WARMING_MINUTES)
        return ALLOWED_KB / self.minutes + still_cold * FIRST_WARMING_KB_PER_MINUTE

    @property
    def is_leak(self) -> bool:
        return self.kb_per_minute - self.error_kb_per_minute > self.allowed_kb_per_minute

    def __str__(self) -> str:
        return (
            f"{self.kb_per_minute:+.0f} ± {self.error_kb_per_minute:.0f} kB a minute from {self.first_kb:,.0f} kB, "
            f"over {self.minutes:.1f} minutes; {self.allowed_kb_per_minute:.0f} are allowed"
        )


def growth(samples_kb: Sequence[float], warmed_minutes: float, minutes: float) -> Growth:
    """Takes STRETCHES + 1 evenly spaced samples."""
    slopes = [(after - before) * STRETCHES / minutes for before, after in itertools.pairwise(samples_kb)]
    error = STUDENT_T * statistics.stdev(slopes) / math.sqrt(STRETCHES)
    return Growth(samples_kb[0], warmed_minutes, minutes, statistics.fmean(slopes), error)
