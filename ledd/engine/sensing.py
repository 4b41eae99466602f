"""Connects sensors to the lights that follow them."""

from collections.abc import Callable

import anyio

from ledd.config.board import Board
from ledd.engine.sensor_watch import SensorWatch
from ledd.lights import response
from ledd.lights.fade import DONE, Timing
from ledd.lights.light import Light
from ledd.notices import Notices
from ledd.ports import Hardware
from ledd.ports.clock import Clock


class Sensing:
    def __init__(
        self,
        board: Board,
        hardware: Hardware,
        lights: dict[str, Light],
        clock: Clock,
        notices: Notices,
        on_change: Callable[[list[Light]], None],
    ) -> None:
        self.sensors = {
            name: SensorWatch(name, it.kind, hardware.sensor(it.kind, str(it.path)), clock, notices)
            for name, it in board.sensors.items()
        }
        self.resumed: set[Light] = set()  # lights that go on from before a restart
        self._lights = lights
        self._clock = clock
        self._on_change = on_change

    def set_auto(self, light: Light, auto: bool, timing: Timing) -> None:
        """Hands the brightness to the ambient sensor, if the light has one, or takes it from it."""
        if ambient := light.settings.ambient:
            light.auto = auto
            response.follow_ambient(light, self.sensors[ambient.sensor].value, timing.now, timing=timing)

    async def read_first(self) -> None:
        """So that the first light is already within its cap."""
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.read_first)
        now = self._clock.now()
        for light in self._lights.values():
            if derate := light.settings.derate:
                celsius, has_cap = self.sensors[derate.sensor].value, light.cap is not DONE  # from before a restart
                if celsius is not None or not has_cap:
                    response.derate(light, celsius, now, at_once=not has_cap)
            if light not in self.resumed:
                self.set_auto(light, light.auto, Timing(now))

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.run, self._on_reading)

    def _on_reading(self, sensor: SensorWatch) -> None:
        role, act = ("ambient", response.follow_ambient) if sensor.kind == "light" else ("derate", response.derate)
        users = [
            it for it in self._lights.values() if (use := getattr(it.settings, role)) and use.sensor == sensor.name
        ]
        now = self._clock.now()
        self._on_change([light for light in users if act(light, sensor.value, now)])
