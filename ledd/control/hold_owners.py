"""Which connection took which holds. It outlives a reload, as the connections do."""

import math

from ledd.api.ranges import MAX_HOLDS_PER_CONNECTION, MAX_HOLDS_PER_USER
from ledd.engine.engine import Engine
from ledd.lights.fade import Timing
from ledd.lights.hold import Hold
from ledd.varlink.server_connection import Connection
from ledd.varlink.wire import VarlinkError


class HoldOwners:
    def __init__(self) -> None:
        self._engine: Engine | None = None
        self._ids: dict[Connection, list[int]] = {}
        self._parked: dict[int, Hold] = {}  # between two engines

    def detach(self) -> None:
        if self._engine:
            self._parked, self._engine = dict(self._engine.holds.by_id), None

    def attach(self, engine: Engine) -> list[Hold]:
        """Returns the last engine's holds that have no timeout and still have their connection, for this to take."""
        self._engine, parked, self._parked = engine, self._parked, {}
        return [hold for ids in self._ids.values() for hold in _untimed(ids, parked)]

    def add(self, connection: Connection, hold_id: int) -> None:
        """Call before the hold is made. Raises LimitExceeded if there is no room for it."""
        assert self._engine
        holds = self._engine.holds
        if connection not in self._ids:
            connection.on_close.callback(self._end_holds, connection)
        own = self._ids[connection] = [each for each in self._ids.get(connection, ()) if each in holds.by_id]
        for limit, count, maximum in (
            ("holds_per_connection", len(own), MAX_HOLDS_PER_CONNECTION),
            ("holds_per_user", holds.count_by_uid[connection.peer.uid], MAX_HOLDS_PER_USER),
        ):
            if count >= maximum:
                raise VarlinkError("io.ledd.Lights.LimitExceeded", limit=limit, maximum=maximum)
        own.append(hold_id)

    def _end_holds(self, connection: Connection) -> None:
        ids = self._ids.pop(connection)
        if engine := self._engine:
            lights = engine.holds.release(_untimed(ids, engine.holds.by_id), Timing(engine.clock.now()))
            engine.changed(lights, urgent=True)


def _untimed(ids: list[int], holds: dict[int, Hold]) -> list[Hold]:
    return [holds[each] for each in ids if each in holds and holds[each].expires == math.inf]
