"""Passes each sensor's readings on to the lights that follow it."""

from collections.abc import Callable

import anyio

from ledd.engine.sensor_reader import ReportedSensor, SensorReader, SensorSource
from ledd.host.notices import Notices
from ledd.lights import derating, led_heat
from ledd.lights.knob import Knob
from ledd.lights.light import Light
from ledd.ports import Hardware
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.tasks.changes import Changes


class Followers:
    def __init__(
        self,
        board: Board,
        hardware: Hardware,
        knobs: dict[Light, Knob],
        clock: Clock,
        notices: Notices,
        on_change: Callable[[list[Light]], None],
    ) -> None:
        self.reports: Changes[ReportedSensor] = Changes()
        self.sensors: dict[str, SensorSource] = {
            name: SensorReader(name, it, clock, notices, hardware.sensor(it.kind, str(it.path)))
            if it.path
            else ReportedSensor(name, it, clock, notices, self.reports.publish)
            for name, it in board.sensors.items()
        }
        self.resumed: set[Light] = set()  # lights that go on from before a restart
        self._knobs = knobs
        self._clock = clock
        self._on_change = on_change

    async def read_afresh(self, *, from_dark: bool) -> None:
        """Reads every sensor, so that a light follows it from the first moment of a start or a wake."""
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.read_afresh)
        for light, knob in self._knobs.items():
            knob.forget_lux(self._clock.now(), is_resumed=not from_dark and light in self.resumed)
        for sensor in self.sensors.values():
            if sensor.is_known:
                self._pass_on(sensor, at_once=lambda light: from_dark or light not in self.resumed)
        for light in self._knobs:
            derating.assume_hot(light)

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            for sensor in self.sensors.values():
                tasks.start_soon(sensor.run, self._on_reading)

    def _on_reading(self, sensor: SensorSource) -> None:
        if changed := self._pass_on(sensor, at_once=lambda light: False):
            self._on_change(changed)

    def _pass_on(self, sensor: SensorSource, at_once: Callable[[Light], bool]) -> list[Light]:
        """Returns the lights that have changed."""
        now, changed = self._clock.now(), []
        for light, knob in self._knobs.items():
            settings, value = light.settings, sensor.value
            moved = False
            if settings.ambient and settings.ambient.sensor == sensor.name:
                moved |= knob.read_lux(value, now, at_once=at_once(light))
            if settings.derate and settings.derate.sensor == sensor.name:
                moved |= derating.derate(light, value, now, at_once=at_once(light))
            if settings.led_sensor == sensor.name:
                moved |= led_heat.follow(light, value, now, at_once=at_once(light))
            if moved:
                changed.append(light)
        return changed
