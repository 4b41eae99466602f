"""Switches off the chips that have left the board file, which would otherwise stay lit for good."""

import contextlib
import errno
import functools
from collections.abc import Awaitable, Callable, Mapping

import anyio

from ledd.chips.harness import Harness, SignalWiring, Wiring
from ledd.chips.link import NO_ANSWER
from ledd.engine import roster
from ledd.host.log import log
from ledd.host.notices import Notices
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.settings.supply_plan import plan_supply
from ledd.settings.wiring import wire
from ledd.store.file import Content
from ledd.store.store import Store
from ledd.tasks.loop import in_thread, outcome

PATIENCE_S = 0.3  # for each chip, since the other lights wait
RETRY_S = 0.05

Runner = Callable[[Callable[[], None]], Awaitable[None]]


class RemovedChips:
    def __init__(self, board: Board, hardware: Hardware, store: Store, clock: Clock, notices: Notices) -> None:
        self._board = board
        self._hardware = hardware
        self._store = store
        self._clock = clock
        self._notices = notices

    async def switch_off(self, owners: Mapping[str, Runner]) -> None:
        """`owners` run work on the buses that already have a thread, by device. A chip that stays lit is a notice."""
        hung: set[str] = set()
        for key, entry in list(self._store.get("removed_chips").items()):
            _, device, _ = entry["place"]
            was_lit, name = key in self._store.get("left_lit"), next(iter(entry["board"].get("chips", {})), "a chip")
            try:
                if device in hung:
                    raise TimeoutError
                with anyio.fail_after(PATIENCE_S + RETRY_S):
                    await self._try(entry, owners.get(device), PATIENCE_S * was_lit)
            except ValueError:  # a later ledd wrote it
                pass
            except OSError as error:
                hung |= {device} if isinstance(error, TimeoutError) else set()
                # One that has not answered since the boot is not fitted. One that is busy is another driver's now.
                if error.errno != errno.EBUSY and (was_lit or error.errno not in (*NO_ANSWER, errno.ENOENT)):
                    reason = f"{error.strerror or 'its bus hangs'}. A reload tries again"
                    self._notices.post(key, f"{name} at {key} has left the board file, and may still be lit: {reason}")
                    continue
            self._notices.withdraw(key)
            self._store.put("removed_chips", key, None)
            self._store.put("left_lit", key, None)

    def forget_that_they_ran(self) -> None:
        """One that does not answer is then taken to be gone."""
        for key in list(self._store.get("left_lit")):
            self._store.put("left_lit", key, None)

    def board_with_less_current(self) -> Board:
        """Takes what the chips that are still lit may draw off their supplies."""
        supplies = dict(self._board.supplies)
        for key, (recorded_ma,) in self._store.get("left_lit").items():
            entry = self._store.get("removed_chips")[key]
            if supply := supplies.get(entry["supply"]):
                [chip] = Board(**entry["board"]).chips.values()
                lit_ma = (
                    chip.supply_current_ma(supply.voltage_v) * chip.channels if recorded_ma is None else recorded_ma
                )
                plan = plan_supply(self._board, entry["supply"])
                left_ma = max(supply.max_current_ma - lit_ma, plan.critical_ma + plan.rounding_ma)
                supplies[entry["supply"]] = supply.model_copy(update={"max_current_ma": left_ma})
        return self._board.model_copy(update={"supplies": supplies})

    async def _try(self, entry: Content, owner: Runner | None, patience_s: float) -> None:
        work, until = functools.partial(self._stop, entry), self._clock.now() + patience_s
        while True:
            try:
                return await (owner(work) if owner else outcome(in_thread(self._clock, work)))
            except OSError as error:
                if error.errno not in NO_ANSWER or self._clock.now() + RETRY_S > until:
                    raise
            await anyio.sleep(RETRY_S)

    def _stop(self, entry: Content) -> None:
        [(name, wiring)] = wire(Board(**entry["board"])).items()
        place, wiring = entry["place"], wiring._replace(fault=None)
        if any(roster.is_same_place(self._hardware, place, it) for it in roster.places(self._board).values()):
            return  # only the device's spelling has changed, such as from a number to the adapter's name
        if wiring.signal and wiring.bus and roster.is_signal(place):  # the chip itself has stayed
            if not self._is_in_use(wiring.signal):
                self._stop_signal(wiring.signal)
            return
        if wiring.signal and self._is_in_use(wiring.signal):
            raise OSError(errno.ENOENT, "its PWM signal is also another chip's")
        try:
            self._stop_chip(wiring, place)
        except OSError as error:
            if not wiring.signal or error.errno == errno.EBUSY:
                raise
            self._stop_signal(wiring.signal)  # it is dark without that, whether it answers or not
        log.info("switched off a chip that has left the board file", chip=name, device=place[1])

    def _stop_chip(self, wiring: Wiring, place: roster.Place) -> None:
        pins = {(it.chip, it.line) for each in self._board.chips.values() for it in (each.enable, each.fault) if it}
        if wiring.enable and (wiring.enable.chip, wiring.enable.line) in pins:
            wiring = wiring._replace(enable=None)
        buses = {wiring.bus: self._hardware.i2c(place[1])} if wiring.bus else {}
        driver = Harness(self._hardware, buses, self._clock, log.debug).driver(wiring, lambda flag: None)
        shares_bus = any(roster.is_same_device(self._hardware, place, it) for it in roster.places(self._board).values())
        with contextlib.ExitStack() as stack:
            for bus in buses.values() if not shares_bus else ():  # closing drops every lock that we have on it
                stack.callback(bus.close)
            if driver.ports.pwm:
                stack.callback(driver.ports.pwm.generator.output.close)
            driver.claim()
            driver.stop()

    def _stop_signal(self, wiring: SignalWiring) -> None:
        generator = wiring.generator(self._hardware)
        with contextlib.closing(generator.output):
            generator.adopt()
            generator.show(0)
        log.info("stopped a PWM output that has left the board file", device=wiring.chip, channel=wiring.channel)

    def _is_in_use(self, signal: SignalWiring) -> bool:
        place, used = roster.signal_place(signal), (it.pwm_wiring for it in self._board.chips.values())
        return any(roster.is_same_place(self._hardware, place, roster.signal_place(it)) for it in used if it)
