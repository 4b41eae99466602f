"""Switches off the chips that have left the board file, which would otherwise stay lit for good."""

import contextlib
import errno

from pydantic import ValidationError

from ledd.chips.harness import Harness
from ledd.chips.link import NO_ANSWER
from ledd.engine.engine import Engine
from ledd.host.log import log
from ledd.ports import Hardware
from ledd.settings.board import Board
from ledd.settings.wiring import wire
from ledd.store.file import Content
from ledd.store.store import Store
from ledd.tasks.loop import in_thread, outcome
from ledd.tasks.wakeup import Signal


class RemovedChips:
    """Stores each chip as a board file of its own, by its place. That is public, so every later ledd can read it."""

    def __init__(self, engine: Engine, hardware: Hardware, store: Store) -> None:
        self._engine = engine
        self._hardware = hardware
        self._store = store
        self._is_due = True
        self._due = Signal()

    def look_again(self) -> None:
        """Call when a stored state arrives."""
        self._is_due = True
        self._due.notify()

    async def run(self) -> None:
        board, store = self._engine.board, self._store
        present = {_place(board, name): _alone(board, name) for name in board.chips}
        while True:
            self._is_due = False
            newcomers = [name for name in board.chips if _place(board, name) not in store.get("chips")]
            for place, entry in present.items():
                store.put("chips", place, entry, save_soon=False)  # a power cut leaves no chip lit
            for place in sorted(store.get("chips").keys() - present.keys()):
                if await self._is_dealt_with(place, store.get("chips")[place], newcomers):
                    store.put("chips", place, None)
            if not self._is_due:
                await self._due.wait()

    async def _is_dealt_with(self, place: str, entry: Content, newcomers: list[str]) -> bool:
        """One that may still be lit is a notice."""
        try:
            old = Board(**entry)
            [name] = old.chips
        except (ValidationError, ValueError):
            return True
        if any(_is_spelled_anew(old, name, self._engine.board, each) for each in newcomers):
            return True
        try:
            await self._stop(old, name)
            log.info("switched off a chip that has left the board file", chip=name, place=place)
        except OSError as error:
            if error.errno in (*NO_ANSWER, errno.EBUSY):  # it has no power, or is another driver's now
                return True
            problem = f"{name} at {place} has left the board file, and may still be lit: {error.strerror}"
            self._engine.notices.post(f"removed {place}", problem)
            return error.errno == errno.ENOENT  # otherwise the next start tries again
        return True

    async def _stop(self, old: Board, name: str) -> None:
        engine, chip = self._engine, old.chips[name]
        if chip.pwm_output and any(each.pwm_output == chip.pwm_output for each in engine.board.chips.values()):
            raise OSError(errno.ENOENT, "its PWM signal is also another chip's")
        wiring = wire(old)[name]._replace(fault=None)
        pins = {(it.chip, it.line) for each in engine.board.chips.values() for it in (each.enable, each.fault) if it}
        if wiring.enable and (wiring.enable.chip, wiring.enable.line) in pins:
            wiring = wiring._replace(enable=None)
        buses = {bus: self._hardware.i2c(it.device) for bus, it in old.buses.items()}
        driver = Harness(self._hardware, buses, engine.clock, log.debug).driver(wiring, lambda flag: None)

        def stop() -> None:
            with contextlib.ExitStack() as stack:
                if driver.ports.pwm:
                    stack.callback(driver.ports.pwm.generator.output.close)
                    driver.ports.pwm.generator.output.claim()
                driver.claim()
                driver.stop()

        owners = (
            engine.assembly.bus_schedulers[bus]
            for bus, it in engine.board.buses.items()
            if it.device == _device(old, name)
        )
        owner = next(owners, None)
        await (owner.call(stop) if owner else outcome(in_thread(engine.clock, stop)))


def _is_spelled_anew(old: Board, name: str, board: Board, newcomer: str) -> bool:
    """Whether the board may only name its device in another way, such as by an adapter's name in place of a number."""
    is_device_gone = _device(old, name) not in {_device(board, each) for each in board.chips}
    return is_device_gone and _within(old, name) == _within(board, newcomer)


def _device(board: Board, name: str) -> str:
    chip = board.chips[name]
    return board.buses[chip.bus_name].device if chip.bus_name else str(chip.pwm_wiring and chip.pwm_wiring.chip)


def _within(board: Board, name: str) -> str:
    chip = board.chips[name]
    return f"{chip.i2c_address:#04x}" if chip.bus_name else f"channel {chip.pwm_wiring and chip.pwm_wiring.channel}"


def _place(board: Board, name: str) -> str:
    return f"{_within(board, name)} of {_device(board, name)}"


def _alone(board: Board, name: str) -> Content:
    chip = board.chips[name]
    buses = {chip.bus_name: {"device": _device(board, name)}} if chip.bus_name else {}
    return {"chips": {name: chip.model_dump(mode="json", exclude_unset=True)}, "buses": buses}
