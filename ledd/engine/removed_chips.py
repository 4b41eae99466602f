"""Switches off the chips that have left the board file, which would otherwise stay lit for good."""

import contextlib
import errno
import functools
from collections.abc import Awaitable, Callable, Mapping

import anyio

from ledd.chips.harness import Harness, SignalWiring, Wiring
from ledd.chips.link import NO_ANSWER
from ledd.engine import roster
from ledd.engine.chip import ChipOfflineError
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
NOT_THERE = (*NO_ANSWER, errno.ENOENT, errno.EINVAL, errno.ENOTTY)  # no chip, or a name that gives no device

Runner = Callable[[Callable[[], None]], Awaitable[None]]


class RemovedChips:
    def __init__(self, board: Board, hardware: Hardware, store: Store, clock: Clock, notices: Notices) -> None:
        self._board = board
        self._hardware = hardware
        self._store = store
        self._clock = clock
        self._notices = notices
        self._hung: set[str] = set()
        self._darkened: set[str] = set()

    async def switch_off(self, owners: Mapping[str, Runner]) -> None:
        """`owners` run work on the buses that already have a thread, by device. A chip that stays lit is a notice."""
        store, self._hung = self._store, set()
        for key, entry in list(store.get("removed_chips").items()):
            was_lit = key in store.get("left_lit")
            # One that has not answered since the boot is not fitted.
            if (error := await self._try(entry, owners, was_lit=was_lit)) and (was_lit or error.errno not in NOT_THERE):
                words = f"{_name(entry)} at {key} has left the board file, and may still be lit"
                reason = error.strerror or "its bus hangs"
                if was_lit or not entry.get("was_reported") or key in store.get("reported"):  # that is, in this boot
                    self._notices.post(key, f"{words}: {reason}. A reload tries again")
                    store.put("removed_chips", key, entry | {"was_reported": True})
                    store.put("reported", key, True)
                    continue
                log.warning(f"{words}: {reason}. It is taken to be gone")
            self._notices.withdraw(key)
            for section in ("removed_chips", "left_lit", "reported"):
                store.put(section, key, None)

    async def switch_off_at_reload(self) -> None:
        """Raises InUseError first if the new board cannot run, since the old one then goes on."""
        hardware, devices = self._hardware, {it["place"][1] for it in self._store.get("removed_chips").values()}
        if not devices:
            return
        hardware.forget_ports()  # the last engine may still hang on one
        buses = {name: hardware.i2c(bus.device) for name, bus in self._board.buses.items()}
        with contextlib.closing(Harness(hardware, buses, self._clock, log.debug)) as harness:
            for wiring in wire(self._board).values():  # a pin may still be ours, for a chip that has left
                harness.driver(wiring._replace(enable=None, fault=None), lambda flag: None)
            harness.claim()
        await self.switch_off({})
        for device in devices - self._hung:
            hardware.i2c(device).close()

    async def darken(self, owners: Mapping[str, Runner]) -> None:
        """For a sleep. Their notices stay, as does their share of a supply, until a reload."""
        self._hung, still_lit = set(), []
        for key in sorted(self._store.get("left_lit").keys() - self._darkened):
            entry = self._store.get("removed_chips")[key]
            if await self._try(entry, owners, was_lit=True):
                still_lit.append(_name(entry))
            else:
                self._darkened.add(key)
        if still_lit:
            raise ChipOfflineError(still_lit[0])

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

    async def _try(self, entry: Content, owners: Mapping[str, Runner], *, was_lit: bool) -> OSError | None:
        """Returns what keeps it from being switched off. One that is busy is another driver's now."""
        _, device, _ = entry["place"]
        try:
            if self._is_back(entry):
                return None
            if device in self._hung:
                raise TimeoutError
            with anyio.fail_after(PATIENCE_S + RETRY_S):
                await self._stop_patiently(entry, owners.get(device), PATIENCE_S * was_lit)
        except ValueError:  # a later ledd wrote it
            pass
        except OSError as error:
            self._hung |= {device} if isinstance(error, TimeoutError) else set()
            return None if error.errno == errno.EBUSY else error
        return None

    async def _stop_patiently(self, entry: Content, owner: Runner | None, patience_s: float) -> None:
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
        if wiring.signal and wiring.bus and roster.is_signal(place):  # the chip itself has stayed
            self._stop_signal(wiring.signal)
            return
        if wiring.signal and self._is_in_use(roster.signal_place(wiring.signal)):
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

    def _is_back(self, entry: Content) -> bool:
        """Whether the board has its place, however the device is spelled. For a chip on a bus, that may be a signal."""
        place, places = entry["place"], roster.places(self._board).values()
        if any(roster.is_same_place(self._hardware, place, it) for it in places):
            return True
        return "buses" in entry["board"] and self._is_in_use(place)

    def _is_in_use(self, place: roster.Place) -> bool:
        """As some chip's PWM signal."""
        used = (it.pwm_wiring for it in self._board.chips.values())
        return any(roster.is_same_place(self._hardware, place, roster.signal_place(it)) for it in used if it)


def _name(entry: Content) -> str:
    return str(next(iter(entry["board"].get("chips", {})), "a chip"))
