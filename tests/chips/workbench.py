"""One driver on its simulated chip, called step by step with no daemon and no thread."""

import contextlib

from ledd.board_file.reader import load_and_hash
from ledd.chips.harness import Harness
from ledd.settings.wiring import wire
from ledd.sim.from_board import simulate
from tests.support.boards import pwm


def strapped(name, more=""):
    """An MPQ3364 with no bus."""
    return f'[chips.{name}]\nmodel = "mpq3364"\nr_iset_kohm = 24.9\n{pwm()}{more}\n'


class SteppedClock:
    def __init__(self):
        self._now = 0.0

    def now(self):
        return self._now

    def sleep(self, seconds):
        self._now += seconds


class Workbench:
    """For the chip "x" of a board file."""

    def __init__(self, folder, toml):
        (folder / "ledd.toml").write_text(toml)
        self.board, _ = load_and_hash(folder / "ledd.toml")
        self.clock, self.logged = SteppedClock(), []
        self.sim = simulate(self.board, self.clock, record=True)
        self.chip, self.bus, self.settings = self.sim.chips["x"], self.sim.i2c("/dev/i2c-1"), self.board.chips["x"]
        harness = Harness(self.sim, {"main": self.bus}, self.clock, lambda event, **facts: self.logged.append(facts))
        self.driver = harness.driver(wire(self.board)["x"], lambda flag: None)

    def codes(self, *levels):
        """The last level is that of all further channels."""
        return self.settings.scale.codes([*levels, *levels[-1:] * (self.settings.channels - len(levels))])

    def start(self, *levels, only_down=False):
        """Returns the codes that the driver says it shows."""
        if self.driver.dimmer:
            self.finish(self.driver.dimmer.start(lambda: (self.codes(*levels), only_down)))
        return self.finish(self.driver.start(lambda: (self.codes(*levels), only_down)))

    def finish(self, steps):
        while True:
            try:
                self.clock.sleep(next(steps))
            except StopIteration as done:
                return done.value

    def show(self, *levels):
        (self.driver.dimmer or self.driver).show(self.codes(*levels))

    def flagged(self):
        reading = self.driver.evidence.take()
        return set(reading.flagged) if reading else set()

    def after(self, kind, register, action):
        """Calls `action` once, between the next transfer of that kind to that register and the one that follows."""
        before = len(self.bus.transfers)

        def check():
            if any((it.kind, it.register) == (kind, register) for it in self.bus.transfers[before:][-1:]):
                self.bus.before_transfer = None
                action()

        self.bus.before_transfer = check

    @contextlib.contextmanager
    def transfers(self):
        """Yields a list that afterwards holds the transfers made inside."""
        made, before = [], len(self.bus.transfers)
        yield made
        made += self.bus.transfers[before:]
