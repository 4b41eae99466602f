"""Carries out a plan with the daemon's own drivers. To the daemon, what follows is like a restart."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

from ledd.chips.device import DriftError
from ledd.chips.driver import Driver
from ledd.chips.evidence import Flag
from ledd.chips.harness import Harness
from ledd.first_light.plan import ChipPlan, Plan
from ledd.ports import Hardware, InUseError
from ledd.ports.clock import Clock

PATIENCE_S = 0.25  # after this, the daemon is loaded beside what is left to do
FALL_PATIENCE_S = 0.1  # for the other buses of a supply
ATTEMPTS = 2
PROMPT_S = 0.1


class _TakenOverError(Exception):
    pass


class _Lent:
    """Hardware or one of its ports, for as long as the daemon has not taken over."""

    def __init__(self, thing: object, is_over: Callable[[], bool], *, lends_results: bool = False) -> None:
        self._thing, self._is_over, self._lends_results = thing, is_over, lends_results

    def __getattr__(self, name: str) -> Any:
        if self._is_over():
            raise _TakenOverError
        method = getattr(self._thing, name)
        return (lambda *arguments: _Lent(method(*arguments), self._is_over)) if self._lends_results else method


class FirstLight:
    """Each bus has a thread, so that one that hangs holds up no other. Failures are left for the daemon to report."""

    def __init__(self, plan: Plan, hardware: Hardware, clock: Clock) -> None:
        self.plan = plan
        self.hardware = hardware  # its ports stay open, since closing a GPIO line may let it fall
        self.flags: list[tuple[str, Flag]] = []  # reading has cleared them on the chips
        self.silent: set[str] = set()  # the chips that have failed without one answer, and so were not lit
        self._clock = clock
        self._is_over = False

    def show(self) -> None:
        lent: Any = _Lent(self.hardware, lambda: self._is_over, lends_results=True)
        buses = {name: lent.i2c(device) for name, device in self.plan.buses.items()}
        harness = Harness(lent, buses, self._clock, lambda *_, **__: None)
        work: dict[str | None, list[tuple[ChipPlan, Driver]]] = {}
        for chip in self.plan.chips:
            driver = harness.driver(chip.wiring, functools.partial(self._note_flag, chip.name))
            work.setdefault(chip.wiring.bus, []).append((chip, driver))
        try:
            harness.claim()
        except InUseError:
            return
        self._falling, self._busy = set(work), set(work)
        for bus, chips in work.items():
            self._clock.start_thread("first light", functools.partial(self._serve, bus, chips))
        self._wait_until_empty(self._busy, PATIENCE_S)

    def hand_over(self) -> None:
        """No transfer begins after this."""
        self._is_over = True

    def _note_flag(self, chip: str, flag: Flag) -> None:
        self.flags.append((chip, flag))

    def _serve(self, bus: str | None, chips: list[tuple[ChipPlan, Driver]]) -> None:
        with contextlib.suppress(_TakenOverError):
            started = []
            for chip, driver in sorted(chips, key=lambda it: (it[0].shares_supply, it[0].codes is not None)):
                if chip.codes is None:
                    self._try(driver.stop)
                elif not self._try(functools.partial(self._start, chip, driver)):
                    if driver.ports.link and not driver.ports.link.has_answered:
                        self.silent.add(chip.name)
                elif chip.shares_supply:
                    started.append(functools.partial((driver.dimmer or driver).show, chip.codes))
            self._falling.discard(bus)
            self._wait_until_empty(self._falling, FALL_PATIENCE_S * bool(started))
            for show in started:
                self._try(show)
        self._busy.discard(bus)

    def _start(self, chip: ChipPlan, driver: Driver) -> None:
        for device in (driver.dimmer, driver):
            for wait_s in device.start(lambda: (chip.codes or (), chip.shares_supply)) if device else ():
                self._clock.sleep(max(0.0, wait_s))

    def _try(self, work: Callable[[], None]) -> bool:
        began = self._clock.now()
        for _ in range(ATTEMPTS):
            with contextlib.suppress(OSError, DriftError):
                work()
                return True
            if self._clock.now() - began > PROMPT_S:
                break
        return False

    def _wait_until_empty(self, buses: set[str | None], patience_s: float) -> None:
        deadline = self._clock.now() + patience_s
        while buses and self._clock.now() < deadline:
            self._clock.sleep(0.001)
