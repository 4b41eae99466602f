"""Gives an engine back what it had before, and keeps the store up to date with it."""

import array
import base64
import dataclasses
import itertools
from collections.abc import Sequence

import anyio

from ledd.chips.evidence import Kind
from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.lights.fade import Fade
from ledd.lights.light import Light
from ledd.store.store import Store

CHECKPOINT_S = 60.0
CHECKPOINTS_PER_SAVE = 60  # an idle daemon writes to the flash once an hour


class Memory:
    def __init__(self, engine: Engine, store: Store) -> None:
        self._engine = engine
        self._store = store
        for light in engine.lights.values():
            self._restore_light(light)
        self._restore_faults()
        hours = store.get("hours")
        engine.operating_hours = hours.get("controller", 0.0)
        for name, chip in engine.chips.items():
            chip.lit_hours = hours.get(f"chips.{name}", 0.0)
        self._remembered = {light: (light.fade, light.frame) for light in engine.lights.values()}
        engine.light_changes.listen(self._remember_light)
        engine.hardware_changes.listen(self._remember_fault)

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._store.run, self._checkpoint)
            for count in itertools.count(1):
                await anyio.sleep(CHECKPOINT_S)
                self._checkpoint()
                if count % CHECKPOINTS_PER_SAVE == 0:
                    self._store.save_soon()

    async def finish(self) -> None:
        self._checkpoint()
        # After the lights were switched off, the next start is like a boot.
        await self._store.save_last(forget_journal=self._engine.board.engine.on_stop == "off")

    def _restore_light(self, light: Light) -> None:
        settings = self._engine.board.lights[light.name]
        if live := self._store.get("live").get(light.name):
            light.on, light.brightness, light.fade = live["on"], live["brightness"], Fade(*live["fade"])
        elif settings.restore and (stored := self._store.get("lights").get(light.name)):
            brightness = max(stored["brightness"], settings.restore_floor)
            light.set(self._engine.clock.now(), on=stored["on"] or settings.restore_floor > 0, brightness=brightness)
        frame = _unpack(self._store.get("frames").get(light.name) or "")
        if len(frame) == light.channel_count:
            light.frame = frame

    def _remember_light(self, light: Light) -> None:
        fade, frame = self._remembered[light]
        self._remembered[light] = light.fade, light.frame
        if light.frame is not frame:
            self._store.put("frames", light.name, _pack(light.frame or ()))
        if light.fade is not fade:
            request = {"on": light.on, "brightness": light.brightness}
            self._store.put("live", light.name, request | {"fade": list(light.fade)})
            if self._engine.board.lights[light.name].restore:
                self._store.put("lights", light.name, request)

    def _restore_faults(self) -> None:
        for stored in self._store.get("faults").values():
            if chip := self._engine.chips.get(stored["chip"]):
                chip.restore(Fault(**stored | {"kind": Kind(stored["kind"])}))

    def _remember_fault(self, fault: Chip | Fault, *, save_soon: bool = True) -> None:
        if isinstance(fault, Fault):
            key = f"{fault.chip}:{fault.channel or ''}:{fault.kind}"
            self._store.put("faults", key, dataclasses.asdict(fault) | {"kind": str(fault.kind)}, save_soon=save_soon)

    def _checkpoint(self) -> None:
        """For what changes all the time, and so does not ask for a save."""
        self._store.put("hours", "controller", round(self._engine.operating_hours, 6), save_soon=False)
        for name, chip in self._engine.chips.items():
            self._store.put("hours", f"chips.{name}", round(chip.lit_hours, 6), save_soon=False)
            for flag in chip.book.active:
                self._remember_fault(chip.book.faults[flag], save_soon=False)


def _pack(values: Sequence[float]) -> str:
    """Many times quicker than JSON numbers, which matters at 60 frames a second."""
    return base64.b64encode(array.array("d", values).tobytes()).decode()


def _unpack(text: str) -> list[float]:
    return array.array("d", base64.b64decode(text)).tolist()
