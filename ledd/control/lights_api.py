"""io.ledd.Lights."""

import math
from collections.abc import Sequence

import anyio

from ledd.control import arguments, views
from ledd.control.access import Access
from ledd.control.errors import LONGEST_ECHO, reported
from ledd.control.hold_owners import HoldOwners
from ledd.control.pixel_watch import PixelWatch
from ledd.engine.engine import Engine
from ledd.lights.fade import Timing
from ledd.lights.hold import Hold, Owner
from ledd.lights.light import Light
from ledd.lights.state import Ticket
from ledd.varlink.dispatch import Call, Outcome
from ledd.varlink.idl import invalid
from ledd.varlink.wire import Parameters, VarlinkError

WATCH_GAP_S = 0.02
WATCH_MOVING_GAP_S = 0.1
PIXELS_GAP_S = 1 / 30

# Named here, because inside the class `list` is a method.
_Tickets = dict[Light, list[Ticket]]


class LightsApi:
    """A request is checked in full and takes effect with no await, so it is never half applied."""

    def __init__(self, engine: Engine, access: Access, owners: HoldOwners) -> None:
        self._engine = engine
        self._access = access
        self._now = engine.clock.now
        self._owners = owners

    def list(self, call: Call) -> Parameters:
        board = self._engine.board
        return self._all_lights() | {
            "groups": [{"name": name, "lights": lights} for name, lights in board.groups.items()],
            "scenes": [*board.scenes],
            "patterns": [*self._engine.patterns],
            "animations": [*self._engine.animations],
            "color_animations": [name for name, each in self._engine.animations.items() if each.has_colors],
        }

    def set(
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
    ) -> Outcome:
        lights, timing = self._lights(call, light), self._timing(fade_ms, easing)
        color = arguments.color(color, lights)
        if auto and brightness is not None:
            raise invalid("auto", "cannot be true beside a brightness")
        if auto is not None and not any(each.settings.ambient for each in lights):
            raise invalid("auto", "needs a light that has an ambient sensor")
        knobs = self._engine.knobs
        change: Parameters = {"on": on, "brightness": brightness, "color": color, "auto": auto}
        return self._show({each: knobs[each].set(timing, **change) for each in lights}, wait)

    def step(
        self, call: Call, light: str, by: float, fade_ms: int = 0, wait: bool = False, easing: str = "linear"
    ) -> Outcome:
        lights, timing = self._lights(call, light), self._timing(fade_ms, easing)
        return self._show({each: self._engine.knobs[each].step(timing, by) for each in lights}, wait)

    def set_frame(self, call: Call, light: str, values: Sequence[float], wait: bool = False) -> Outcome:
        lights, timing = self._lights(call, light), Timing(self._now())
        pictures = arguments.frames(values, lights)
        return self._show({each: each.set_frame(timing, picture) for each, picture in pictures.items()}, wait)

    def set_pixels(
        self,
        call: Call,
        light: str,
        values: Sequence[float] | None = None,
        colors: Sequence[str] | None = None,
        fade_ms: int = 0,
        wait: bool = False,
    ) -> Outcome:
        pictures, timing = arguments.pixels(values, colors, self._lights(call, light)), self._timing(fade_ms, "linear")
        return self._show({each: each.set_frame(timing, picture) for each, picture in pictures.items()}, wait)

    def clear_frame(self, call: Call, light: str, fade_ms: int = 0, wait: bool = False) -> Outcome:
        lights, timing = self._lights(call, light), self._timing(fade_ms, "linear")
        return self._show({each: self._engine.knobs[each].clear_frame(timing) for each in lights}, wait)

    def apply_scene(
        self, call: Call, scene: str, fade_ms: int = 0, wait: bool = False, easing: str = "linear"
    ) -> Outcome:
        if scene not in self._engine.board.scenes:
            raise VarlinkError("io.ledd.Lights.NoSuchScene", scene=scene[:LONGEST_ECHO])
        changes: dict[Light, Parameters] = {}
        for name, entry in self._engine.board.scenes[scene].items():
            for light in self._lights(call, name):
                change, later = changes.setdefault(light, {}), entry.model_dump(exclude_none=True)
                if entry.auto and light.settings.ambient:
                    change.pop("brightness", None)
                elif entry.brightness is not None and change.get("auto"):
                    del change["auto"]
                change.update(later)
        timing, knobs = self._timing(fade_ms, easing), self._engine.knobs
        return self._show({light: knobs[light].set(timing, **change) for light, change in changes.items()}, wait)

    def hold(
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
        uniform: bool = False,
        mode: str = "replace",
        animation: str | None = None,
    ) -> Parameters:
        lights, peer, table = self._lights(call, light), call.connection.peer, self._engine.holds
        color, timing = arguments.color(color, lights), self._timing(fade_ms, easing)
        steps = arguments.named("pattern", pattern, self._engine.patterns)
        played = arguments.animation(animation, self._engine.animations, lights)
        if (color or played) and mode != "replace":
            raise invalid(
                "color" if color else "animation", f"does not go with {mode}, which only bounds the brightness"
            )
        self._owners.add(call.connection, table.last_id + 1)
        hold = Hold(
            table.last_id + 1,
            tuple(each.name for each in lights),
            Owner(peer.uid, peer.pid, peer.program),
            priority,
            brightness,
            color,
            steps,
            epoch=table.epoch_of(steps, timing.now),
            expires=timing.now + timeout_ms / 1000,
            mode=mode,
            uniform=uniform,
            animation=played,
            began=timing.now,
        )
        # An animation is a stream of frames, which would all pay for the bus's readiness for a next hold.
        self._engine.changed(table.add([hold], timing), urgent=not played)
        return {"hold": hold.id}

    def renew(self, call: Call, hold: int, timeout_ms: int) -> None:
        self._engine.changed(self._engine.holds.renew(self._own_hold(call, hold), self._now(), timeout_ms / 1000))

    def release(self, call: Call, hold: int, fade_ms: int = 0, easing: str = "linear") -> None:
        lights = self._engine.holds.release([self._own_hold(call, hold)], self._timing(fade_ms, easing))
        self._engine.changed(lights, urgent=True)

    async def watch(self, call: Call) -> Parameters:
        if not call.more:
            return self._all_lights()
        sent: dict[Light, Parameters] = {}
        with self._engine.light_changes.subscribe() as backlog:
            candidates, first = [*self._engine.lights.values()], True
            while True:
                now = self._now()
                changed = {light: view for light in candidates if (view := self._view(light, now)) != sent.get(light)}
                moving = [light for light in candidates if light.is_moving(now)]
                sent |= changed
                if changed or first:
                    await call.send_more({"lights": [*changed.values()]})
                await anyio.sleep(WATCH_GAP_S)
                if not backlog.changed:
                    await backlog.signal.wait(now + WATCH_MOVING_GAP_S if moving else math.inf)
                candidates, first = [*dict.fromkeys(moving + backlog.take())], False

    async def watch_pixels(self, call: Call) -> Parameters:
        watch, due = PixelWatch(self._engine), self._now()
        if not call.more:
            return {"lights": watch.news()}
        await call.send_more({"lights": watch.news()})
        while True:
            due = max(due + PIXELS_GAP_S, self._now())
            await anyio.sleep_until(due)
            if news := watch.news():
                await call.send_more({"lights": news})

    def _all_lights(self) -> Parameters:
        now = self._now()
        return {"lights": [self._view(light, now) for light in self._engine.lights.values()]}

    def _view(self, light: Light, now: float) -> Parameters:
        return views.light(light, now, offline=self._engine.is_offline(light))

    def _own_hold(self, call: Call, hold_id: int) -> Hold:
        """The hold, if the caller may end it."""
        table, peer = self._engine.holds, call.connection.peer
        if hold_id not in table.by_id:
            raise VarlinkError("io.ledd.Lights.NoSuchHold", hold=hold_id)
        hold = table.by_id[hold_id]
        self._access.require_lights(peer, table.lights_of(hold))
        if hold.owner.uid != peer.uid:
            self._access.require_admin(peer)
        return hold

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

    def _show(self, tickets: _Tickets, wait: bool) -> Outcome:
        self._engine.changed(tickets)
        return self._until_done(tickets) if wait else None

    async def _until_done(self, tickets: _Tickets) -> None:
        with reported():
            await self._engine.wait.until_done(tickets)
