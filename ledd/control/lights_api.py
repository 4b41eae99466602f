"""io.ledd.Lights."""

import math

import anyio

from ledd.control import views
from ledd.control.errors import LONGEST_ECHO, reported
from ledd.control.idl import invalid
from ledd.control.service import Call
from ledd.control.wire import Parameters, VarlinkError
from ledd.engine.engine import Engine
from ledd.lights.light import Light

WATCH_GAP_S = 0.02
WATCH_MOVING_GAP_S = 0.1

Values = list[float]


class LightsApi:
    """A request takes effect before its first await, so a client that hangs up cannot leave it half applied."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._now = engine.clock.now

    async def list(self, call: Call) -> Parameters:
        now = self._now()
        return {"lights": [views.light(light, now) for light in self._engine.lights.values()]}

    async def set(
        self,
        call: Call,
        light: str,
        on: bool | None = None,
        brightness: float | None = None,
        fade_ms: int = 0,
        wait: bool = False,
    ) -> None:
        found = self._light(light)
        found.set(self._now(), on=on, brightness=brightness, fade_s=fade_ms / 1000)
        self._engine.changed([found])
        if wait:
            with reported():
                await self._engine.until_faded([found])

    async def set_frame(self, call: Call, light: str, values: Values, wait: bool = False) -> None:
        found = self._light(light)
        if len(values) != found.channel_count:
            raise invalid("values")
        found.frame = [value / 100 for value in values]
        self._engine.changed([found])
        if wait:
            with reported():
                await self._engine.until_shown([found])

    async def watch(self, call: Call) -> Parameters:
        if not call.more:
            return await self.list(call)
        sent: dict[Light, Parameters] = {}
        with self._engine.light_changes.subscribe() as backlog:
            candidates, first = [*self._engine.lights.values()], True
            while True:
                now = self._now()
                changed = {light: view for light in candidates if (view := views.light(light, now)) != sent.get(light)}
                unsettled = [light for light in candidates if light.next_event(now) < math.inf or light.is_moving(now)]
                sent |= changed
                if changed or first:
                    await call.send_more({"lights": [*changed.values()]})
                await anyio.sleep(WATCH_GAP_S)
                if not backlog.changed:
                    await backlog.signal.wait(now + WATCH_MOVING_GAP_S if unsettled else math.inf)
                candidates, first = unsettled + backlog.take(), False
                candidates = [*dict.fromkeys(candidates)]

    def _light(self, name: str) -> Light:
        if name not in self._engine.lights:
            raise VarlinkError("io.ledd.Lights.NoSuchLight", light=name[:LONGEST_ECHO])
        return self._engine.lights[name]
