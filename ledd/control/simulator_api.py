"""io.ledd.Simulator."""

from collections.abc import Callable

from ledd.control.errors import find_chip
from ledd.control.service import Call
from ledd.control.wire import VarlinkError
from ledd.sim import SimulatedBoard


class SimulatorApi:
    def __init__(self, board: SimulatedBoard) -> None:
        self._chips = board.chips

    async def inject(self, call: Call, chip: str, kind: str, channel: int | None = None) -> None:
        _change(find_chip(self._chips, chip).inject, kind, channel)

    async def remove(self, call: Call, chip: str, kind: str, channel: int | None = None) -> None:
        _change(find_chip(self._chips, chip).remove, kind, channel)

    async def brown_out(self, call: Call, chip: str) -> None:
        find_chip(self._chips, chip).brown_out()

    async def unplug(self, call: Call, chip: str) -> None:
        find_chip(self._chips, chip).unplug()

    async def plug(self, call: Call, chip: str) -> None:
        find_chip(self._chips, chip).plug()


def _change(action: Callable[[str, int | None], None], kind: str, channel: int | None) -> None:
    try:
        action(kind[:64], channel)
    except ValueError as error:
        raise VarlinkError("io.ledd.Simulator.Unsupported", reason=str(error)) from None
