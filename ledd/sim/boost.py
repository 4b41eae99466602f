"""How a boost driver reacts to faults. Each part lists its reactions in a table."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ledd.sim.chip import SimulatedChip


@dataclass(frozen=True)
class Reaction:
    needs_light: bool = False  # only a conducting string shows it
    stops: bool = False  # the converter goes off
    latches: bool = False  # flagged once, and lasts until EN or power is cycled
    flag: bool = True
    pin: bool = True


class BoostChip(SimulatedChip):
    _REACTIONS: ClassVar[Mapping[str, Reaction]]

    @abstractmethod
    def _asked_light(self) -> float:
        """The light without faults."""

    def _store(self, register: int, value: int) -> None:
        super()._store(register, value)
        self._evaluate()  # the next byte of a burst must not hide a flash

    def _evaluate(self) -> bool:
        light = self._asked_light()
        active = {kind for _, kind in self._latched}
        active |= {kind for _, kind in self._standing if not self._REACTIONS[kind].needs_light}
        if light > 0 and not self._stops(active):
            active |= {kind for _, kind in self._standing}

        for kind in active:
            reaction, fault = self._REACTIONS[kind], (None, kind)
            if reaction.flag and fault not in self._latched:
                self._flags.add(fault)
            if reaction.latches:
                self._latched.add(fault)

        self._show(0, 0.0 if self._stops(active) else light)
        return any(self._REACTIONS[kind].pin for kind in active)

    def _stops(self, kinds: set[str]) -> bool:
        return any(self._REACTIONS[kind].stops for kind in kinds)
