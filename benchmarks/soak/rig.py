"""The simulated board with its judges. They look after every transfer and every mishap, before the next can begin."""

import contextlib
import random
import threading
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.soak import layout
from benchmarks.soak.flashes import KnownFlashes
from benchmarks.soak.injection import Injection
from benchmarks.soak.led_judge import LedJudge
from benchmarks.soak.tally import Tally, Work
from ledd.board_file.reader import load
from ledd.ports.clock import Clock
from ledd.sim import SimulatedBus
from ledd.sim.from_board import simulate

SMBUS_FLASH_CHANCE = 0.3  # aimed, since a brown-out at a random time almost never falls just before EN


class _WireClock(Clock):
    """Adds up a transfer's time on the wire, so that it can be slept outside the rig's lock."""

    owed_s = 0.0

    def sleep(self, seconds: float) -> None:
        self.owed_s += seconds


class Rig:
    def __init__(self, board_file: Path, tally: Tally) -> None:
        self._clock = _WireClock()
        self.board = simulate(load(board_file), self._clock)
        smbus = self.board.i2c(layout.SMBUS)
        smbus.max_write, smbus.max_read, smbus.can_write_together = 1, 1, False
        self.lock = threading.RLock()
        self._flashes = KnownFlashes(self.board.chips, tally)
        self.leds = LedJudge(self.board.chips, self._flashes, tally)
        self.injections: set[Injection] = set()
        self.brown_outs: Counter[str] = Counter()  # by chip
        self.bus_errors: Counter[str] = Counter()  # by device
        self.new_flag_read = threading.Event()
        self._tally = tally
        self._rng = random.Random(3)

    def is_calm(self, chips: set[str]) -> bool:
        """Whether transfers get through to these chips, if only at a second attempt."""
        buses = {self.board.chips[chip].wiring.bus for chip in chips} - {None}
        return all(self.board.i2c(bus).fail_every not in (1, 2) for bus in buses)

    def call(self, port: object, method: str, arguments: tuple[object, ...]) -> tuple[object, float]:
        """Makes a call of the daemon's. Returns its result or OSError, and its time on the wire in seconds."""
        with self.lock:
            if self._flashes.is_lone_enable(port, method, arguments) and self._rng.random() < SMBUS_FLASH_CHANCE:
                self.brown_out(layout.SMBUS_CHIP)
            self._flashes.before_call(port, method, arguments)
            self._clock.owed_s = 0.0
            try:
                reply = getattr(port, method)(*arguments)
            except OSError as error:
                reply = error
                if isinstance(port, SimulatedBus) and port.fail_every:
                    self.bus_errors[port.device] += 1
                    self._tally.count(Work.BUS_ERRORS)
            self._tally.count(Work.TRANSFERS)
            self._look(port)
            return reply, self._clock.owed_s

    @contextlib.contextmanager
    def meddling(self) -> Iterator[None]:
        """For a change to the board that the daemon does not make."""
        with self.lock:
            yield
            self._look(None)

    def brown_out(self, chip: str) -> None:
        with self.meddling():
            self.leds.may_dim([led for led in self.leds.all if led[0] == chip])
            self.board.chips[chip].brown_out()
            self._flashes.after_brown_out(chip)
            self.brown_outs[chip] += 1
            self._tally.count(Work.BROWN_OUTS)

    def note_kill(self) -> None:
        with self.lock:
            self.leds.note_kill()
            for injection in self.injections:
                injection.note_kill()

    def _look(self, port: object) -> None:
        self.leds.look()
        for injection in self.injections:
            was_read = injection.was_read
            injection.look(port.device if isinstance(port, SimulatedBus) else None)
            if injection.was_read and not was_read:
                self.new_flag_read.set()
