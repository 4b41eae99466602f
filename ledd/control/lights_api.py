"""io.ledd.Lights."""

import math
from collections.abc import Sequence

import anyio

from ledd.api.ranges import MAX_HOLDS_PER_CONNECTION, MAX_HOLDS_PER_USER
from ledd.control import views
from ledd.control.access import Access
from ledd.control.errors import LONGEST_ECHO, reported
from ledd.engine.engine import Engine
from ledd.lights.fade import Timing
from ledd.lights.hold import Hold, Owner
from ledd.lights.light import Light
from ledd.settings.lights import read_color
from ledd.varlink.dispatch import Call
from ledd.varlink.idl import invalid
from ledd.varlink.server_connection import Connection
from ledd.varlink.wire import Parameters, VarlinkError

WATCH_GAP_S = 0.02
WATCH_MOVING_GAP_S = 0.1

_Holds = list[Hold]  # inside the class, `list` is a method


class LightsApi:
    """A request is checked in full and takes effect before its first await, so it is never half applied."""

    def __init__(self, engine: Engine, access: Access) -> None:
        self._engine = engine
        self._access = access
        self._now = engine.clock.now
        self._holds: dict[Connection, _Holds] = {}

    async def list(self, call: Call) -> Parameters:
        board = self._engine.board
        return self._all_lights() | {
            "groups": [{"name": name, "lights": lights} for name, lights in board.groups.items()],
            "scenes": [*board.scenes],
            "patterns": [*self._engine.patterns],
        }

    async def set(
        self,
        call: Call,
        light: str,
        on: bool | None = None,
        brightness: float | None = None,
        color: str | None = None,
        fade_ms: int = 0,
        wait: bool = False,
        easing: str = "linear",
        auto: bool | None = None,
    ) -> None:
        lights, timing = self._lights(call, light), self._timing(fade_ms, easing)
        color = _color(color, lights)
        if auto is not None and ((auto and brightness is not None) or not any(it.settings.ambient for it in lights)):
            raise invalid("auto")
        for each in lights:
            each.set(timing, on=on, brightness=brightness, color=color, auto=auto)
            if auto:
                self._engine.followers.follow_ambient(each, timing)
        await self._show(lights, wait)

    async def step(
        self, call: Call, light: str, by: float, fade_ms: int = 0, wait: bool = False, easing: str = "linear"
    ) -> None:
        lights, timing = self._lights(call, light), self._timing(fade_ms, easing)
        for each in lights:
            each.step(timing, by)
        await self._show(lights, wait)

    async def set_frame(self, call: Call, light: str, values: Sequence[float], wait: bool = False) -> None:
        lights, now, start = self._lights(call, light), self._now(), 0
        if len(values) != sum(each.channel_count for each in lights):
            raise invalid("values")
        for each in lights:
            each.set_frame(now, [value / 100 for value in values[start : start + each.channel_count]])
            start += each.channel_count
        self._engine.changed(lights)
        if wait:
            with reported():
                await self._engine.wait.until_shown(lights)

    async def apply_scene(
        self, call: Call, scene: str, fade_ms: int = 0, wait: bool = False, easing: str = "linear"
    ) -> None:
        if scene not in self._engine.board.scenes:
            raise VarlinkError("io.ledd.Lights.NoSuchScene", scene=scene[:LONGEST_ECHO])
        changes: dict[Light, Parameters] = {}
        for name, entry in self._engine.board.scenes[scene].items():
            for light in self._lights(call, name):
                changes.setdefault(light, {}).update(entry.model_dump(exclude_none=True))
        timing = self._timing(fade_ms, easing)
        for light, change in changes.items():
            light.set(timing, **change)
        await self._show([*changes], wait)

    async def hold(
        self,
        call: Call,
        light: str,
        priority: int,
        brightness: float,
        color: str | None = None,
        pattern: str | None = None,
        fade_ms: int = 0,
        timeout_ms: float = math.inf,
        easing: str = "linear",
    ) -> Parameters:
        lights, peer = self._lights(call, light), call.connection.peer
        color = _color(color, lights)
        if pattern is not None and pattern not in self._engine.patterns:
            raise invalid("pattern")
        own = self._room_for_a_hold(call.connection)
        hold = self._engine.holds.take(
            lights,
            Owner(peer.uid, peer.pid, peer.program),
            self._timing(fade_ms, easing),
            priority=priority,
            brightness=brightness,
            color=color,
            pattern=self._engine.patterns.get(pattern or ""),
            timeout_s=timeout_ms / 1000,
        )
        own.append(hold)
        self._engine.changed(lights, urgent=True)
        return {"hold": hold.id}

    async def release(self, call: Call, hold: int, fade_ms: int = 0, easing: str = "linear") -> None:
        holds, peer = self._engine.holds, call.connection.peer
        if hold not in holds.by_id:
            raise VarlinkError("io.ledd.Lights.NoSuchHold", hold=hold)
        found = holds.by_id[hold]
        self._access.require_lights(peer, holds.lights_of(found))
        if found.owner.uid != peer.uid:
            self._access.require_admin(peer)
        self._engine.changed(holds.release(found, self._timing(fade_ms, easing)), urgent=True)

    async def watch(self, call: Call) -> Parameters:
        if not call.more:
            return self._all_lights()
        sent: dict[Light, Parameters] = {}
        with self._engine.light_changes.subscribe() as backlog:
            candidates, first = [*self._engine.lights.values()], True
            while True:
                now = self._now()
                changed = {light: view for light in candidates if (view := views.light(light, now)) != sent.get(light)}
                moving = [light for light in candidates if light.is_moving(now)]
                sent |= changed
                if changed or first:
                    await call.send_more({"lights": [*changed.values()]})
                await anyio.sleep(WATCH_GAP_S)
                if not backlog.changed:
                    await backlog.signal.wait(now + WATCH_MOVING_GAP_S if moving else math.inf)
                candidates, first = [*dict.fromkeys(moving + backlog.take())], False

    def _all_lights(self) -> Parameters:
        now = self._now()
        return {"lights": [views.light(light, now) for light in self._engine.lights.values()]}

    def _lights(self, call: Call, name: str) -> Sequence[Light]:
        """The light or the group, if the caller may set all of it."""
        known = self._engine.lights
        if name not in known and name not in self._engine.board.groups:
            raise VarlinkError("io.ledd.Lights.NoSuchLight", light=name[:LONGEST_ECHO])
        lights = [known[each] for each in self._engine.board.groups.get(name, [name])]
        self._access.require_lights(call.connection.peer, lights)
        return lights

    def _timing(self, fade_ms: int, easing: str) -> Timing:
        return Timing(self._now(), fade_ms / 1000, easing)

    async def _show(self, lights: Sequence[Light], wait: bool) -> None:
        self._engine.changed(lights)
        if wait:
            with reported():
                await self._engine.wait.until_faded(lights)

    def _room_for_a_hold(self, connection: Connection) -> _Holds:
        """Returns the connection's holds."""
        holds = self._engine.holds
        if connection not in self._holds:
            connection.on_close.callback(self._end_holds, connection)
        own = self._holds[connection] = [hold for hold in self._holds.get(connection, ()) if hold.id in holds.by_id]
        for limit, count, maximum in (
            ("holds_per_connection", len(own), MAX_HOLDS_PER_CONNECTION),
            ("holds_per_user", holds.count_by_uid[connection.peer.uid], MAX_HOLDS_PER_USER),
        ):
            if count >= maximum:
                raise VarlinkError("io.ledd.Lights.LimitExceeded", limit=limit, maximum=maximum)
        return own

    def _end_holds(self, connection: Connection) -> None:
        timing, holds = Timing(self._now()), self._engine.holds
        untimed = [hold for hold in self._holds.pop(connection) if hold.expires == math.inf]
        self._engine.changed({light: None for hold in untimed for light in holds.release(hold, timing)}, urgent=True)


def _color(color: str | None, lights: Sequence[Light]) -> str | None:
    """In a group, a colour is for the lights that have one."""
    try:
        if color is not None and not any(light.color for light in lights):
            raise invalid("color")
        return None if color is None else read_color(color)
    except ValueError:
        raise invalid("color") from None
