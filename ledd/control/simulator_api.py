"""io.ledd.Simulator."""

from collections.abc import Callable

from ledd.control.access import Access
from ledd.control.errors import find_chip
from ledd.settings.board import Board
from ledd.sim import SimulatedBoard, SimulatedChip
from ledd.text.suggest import suggest
from ledd.varlink.dispatch import Call
from ledd.varlink.wire import VarlinkError


class SimulatorApi:
    def __init__(self, simulated: SimulatedBoard, board: Board, access: Access) -> None:
        self._simulated = simulated
        self._board = board
        self._access = access

    async def inject(self, call: Call, chip: str, kind: str, channel: int | None = None) -> None:
        _change(self._chip(call, chip).inject, kind, channel)

    async def remove(self, call: Call, chip: str, kind: str, channel: int | None = None) -> None:
        _change(self._chip(call, chip).remove, kind, channel)

    async def brown_out(self, call: Call, chip: str) -> None:
        self._chip(call, chip).brown_out()

    async def unplug(self, call: Call, chip: str) -> None:
        self._chip(call, chip).unplug()

    async def plug(self, call: Call, chip: str) -> None:
        self._chip(call, chip).plug()

    async def set_sensor(self, call: Call, sensor: str, value: float | None = None) -> None:
        self._access.require_admin(call.connection.peer)
        paths = {name: str(settings.path) for name, settings in self._board.sensors.items()}
        names = [name for name, path in paths.items() if path in self._simulated.sensors]
        if sensor not in names:
            reason = f"there is no simulated sensor {sensor[:64]!r}; {suggest(sensor, names)}"
            raise VarlinkError("io.ledd.Simulator.Unsupported", reason=reason)
        self._simulated.sensors[paths[sensor]].value = value

    def _chip(self, call: Call, name: str) -> SimulatedChip:
        self._access.require_admin(call.connection.peer)
        return find_chip(self._simulated.chips, name)


def _change(action: Callable[[str, int | None], None], kind: str, channel: int | None) -> None:
    try:
        action(kind[:64], channel)
    except ValueError as error:
        raise VarlinkError("io.ledd.Simulator.Unsupported", reason=str(error)) from None
