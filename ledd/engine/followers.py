"""Connects sensors to the lights that follow them."""

from collections.abc import Callable

import anyio

from ledd.engine.sensor_reader import SensorReader
from ledd.host.notices import Notices
from ledd.lights import response
from ledd.lights.fade import Timing
from ledd.lights.light import Light
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.settings.board import Board


class Followers:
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
            name: SensorReader(name, it.kind, hardware.sensor(it.kind, str(it.path)), clock, notices)
            for name, it in board.sensors.items()
        }
        self.resumed: set[Light] = set()  # lights that go on from before a restart
        self.capped: set[Light] = set()  # lights whose cap is known, from before a restart or a sleep
        self._lights = lights
        self._clock = clock
        self._on_change = on_change

    def follow_ambient(self, light: Light, timing: Timing) -> None:
        """Takes an `auto` light to its curve, unless the sensor has yet to answer."""
        if (ambient := light.settings.ambient) and (sensor := self.sensors[ambient.sensor]).is_known:
            response.follow_ambient(light, sensor.value, timing.now, timing=timing)

    async def read_afresh(self, *, from_dark: bool) -> None:
        """So that the first light of a start or a wake already follows its sensors."""
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.read_afresh)
        now = self._clock.now()
        for light in self._lights.values():
            if derate := light.settings.derate:
                sensor = self.sensors[derate.sensor]
                if sensor.is_known:
                    response.derate(light, sensor.value, now, at_once=from_dark or light not in self.capped)
                elif light not in self.capped:
                    response.assume_hot(light)
                self.capped.add(light)
            if from_dark or light not in self.resumed:
                self.follow_ambient(light, Timing(now))

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.run, self._on_reading)

    def _on_reading(self, sensor: SensorReader) -> None:
        role, act = ("ambient", response.follow_ambient) if sensor.kind == "light" else ("derate", response.derate)
        users = [
            it for it in self._lights.values() if (use := getattr(it.settings, role)) and use.sensor == sensor.name
        ]
        now = self._clock.now()
        self._on_change([light for light in users if act(light, sensor.value, now)])
