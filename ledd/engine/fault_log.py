"""Logs faults so that one cause gives few lines: those that come together share one, and a repeating one is paced."""

import dataclasses
import itertools
import math

import anyio

from ledd.engine.faults import Fault
from ledd.host.log import log
from ledd.ports.clock import Clock
from ledd.tasks.wakeup import Signal

GATHER_S = 0.25  # longer than two rounds of polls, which is how long the chips take to tell of one event
BURST = 6  # lines for one fault; after that, one a minute
REFILL_S = 60.0


class FaultLog:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._gathered: dict[Fault, Fault] = {}  # each with its state at the time
        self._held_back: set[Fault] = set()
        self._debts_until: dict[Fault, float] = {}
        self._wake = Signal()

    def note(self, fault: Fault) -> None:
        """Call when a fault has become active or has healed."""
        if self._allowed_at(fault) > (now := self._clock.now()):
            self._held_back.add(fault)
        else:
            if fault in self._gathered:
                self._write_gathered()
            self._held_back.discard(fault)
            self._debts_until[fault] = max(self._debts_until.get(fault, now), now) + REFILL_S
            self._gathered[fault] = dataclasses.replace(fault)
        self._wake.notify()

    async def run(self) -> None:
        """Writes the first news at once, and what follows it after a pause."""
        try:
            while True:
                if not self._gathered:
                    await self._wake.wait(min(map(self._allowed_at, self._held_back), default=math.inf))
                for fault in list(self._held_back):
                    self.note(fault)
                self._write_gathered()
                await anyio.sleep(GATHER_S)
        finally:
            self._write_gathered()

    def _allowed_at(self, fault: Fault) -> float:
        return self._debts_until.get(fault, -math.inf) - (BURST - 1) * REFILL_S

    def _write_gathered(self) -> None:
        alike: dict[tuple[bool, str], list[Fault]] = {}
        for fault in self._gathered.values():
            alike.setdefault((fault.active, str(fault.kind)), []).append(fault)
        self._gathered = {}
        for (active, kind), faults in alike.items():
            first = faults[0]
            facts: dict[str, object] = (
                {"chip": first.chip, "channel": first.channel, "kind": kind, "count": first.count}
                if len(faults) == 1
                else {"at": _places(faults), "kind": kind, "faults": len(faults)}
            )
            facts = {name: value for name, value in (facts | {"detail": first.detail}).items() if value is not None}
            if active:
                log.warning("fault raised", **facts)
            else:
                log.info("fault healed", **facts)


def _places(faults: list[Fault]) -> str:
    """As a light's channels are written: "a:1-16 b:3 c"."""
    places = []
    ordered = sorted((fault.chip, fault.channel or 0) for fault in faults)
    for (chip, _), run in itertools.groupby(enumerate(ordered), lambda it: (it[1][0], it[1][1] - it[0])):
        first, *rest = [channel for _, (_, channel) in run]
        places.append(chip + (f":{first}" if first else "") + (f"-{rest[-1]}" if rest else ""))
    return " ".join(places)
