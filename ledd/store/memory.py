"""Gives an engine back what it had before, and keeps the store up to date with it."""

import array
import base64
import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence

import anyio

from ledd.chips.evidence import Flag, Kind
from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.lights.fade import Fade, Timing
from ledd.lights.hold import Hold, Owner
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
        self._restore_holds()
        self._frames = {light: light.frame for light in engine.lights.values()}
        engine.holds.on_change = self._remember_hold
        engine.light_changes.listen(self._remember_light)
        engine.hardware_changes.listen(self._remember_fault)
        for key, (name, channel, kind) in list(store.get("flags").items()):
            if name in engine.chips:
                engine.chips[name].restore_flag((channel, Kind(kind)))
            store.put("flags", key, None)
        for name, chip in engine.chips.items():
            chip.driver.evidence.on_new_flag = functools.partial(self._remember_flag, name)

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
        settings, now = light.settings, self._engine.clock.now()
        live = self._store.get("live").get(light.name)
        if stored := live or (settings.restore and self._store.get("lights").get(light.name)):
            floor = 0 if live else settings.restore_floor
            on, brightness = stored["on"] or floor > 0, max(stored["brightness"], floor)
            light.set(Timing(now), on=on, brightness=brightness, color=stored.get("color"))
            light.auto = settings.ambient is not None and stored.get("auto") is not False
        if live:
            light.fade, light.was_set = Fade(*live["fade"]), live["was_set"]
            self._engine.sensing.resumed.add(light)
            if len(old_weights := _unpack(live["old_weights"])) == light.channel_count:
                light.old_weights, light.color_fade = old_weights, Fade(*live["color_fade"])
        if settings.derate and (cap := self._store.get("caps").get(light.name)):
            light.cap = Fade(*cap)
        frame = _unpack(self._store.get("frames").get(light.name, ""))
        if len(frame) == light.channel_count:
            light.set_frame(now, frame)

    def _remember_light(self, light: Light) -> None:
        if light.frame is not self._frames[light]:
            self._frames[light] = light.frame
            self._store.put("frames", light.name, _pack(light.frame) if light.frame else None)
        auto = light.auto if light.settings.ambient else None
        request = {"on": light.on, "brightness": light.brightness, "color": light.color, "auto": auto}
        if light.was_set or auto:
            fades = {"fade": list(light.fade), "color_fade": list(light.color_fade)}
            rest = {"old_weights": _pack(light.old_weights or ()), "was_set": light.was_set}
            self._store.put("live", light.name, request | fades | rest)
        if light.settings.derate:
            self._store.put("caps", light.name, list(light.cap))
        if light.was_set and light.settings.restore:
            # What the ambient sensor does is not worth a write to the flash.
            only_ambient = (
                auto and self._store.get("lights").get(light.name, {}) | {"brightness": light.brightness} == request
            )
            self._store.put("lights", light.name, request, save_soon=not only_ambient)

    def _restore_holds(self) -> None:
        holds, timing = self._engine.holds, Timing(self._engine.clock.now())
        holds.last_id = self._store.get("hold_ids").get("last", 0)  # so that an old id never ends a new hold
        for key, stored in list(self._store.get("holds").items()):
            pattern = self._engine.patterns.get(stored["pattern"])
            hold = Hold(
                **stored | {"lights": tuple(stored["lights"]), "owner": Owner(*stored["owner"]), "pattern": pattern}
            )
            if hold.expires > timing.now and holds.lights_of(hold):
                holds.add(hold, timing)
            else:
                self._store.put("holds", key, None)

    def _remember_hold(self, hold: Hold) -> None:
        """One without a timeout ends with its connection, and so with the daemon."""
        holds = self._engine.holds
        self._store.put("hold_ids", "last", holds.last_id)
        if hold.expires < math.inf:
            stored = vars(hold) | {"pattern": hold.pattern.name if hold.pattern else None}
            self._store.put("holds", str(hold.id), stored if hold.id in holds.by_id else None)

    def _restore_faults(self) -> None:
        for stored in self._store.get("faults").values():
            if chip := self._engine.chips.get(stored["chip"]):
                chip.restore(Fault(**stored | {"kind": Kind(stored["kind"])}))

    def _remember_fault(self, fault: Chip | Fault, *, save_soon: bool = True) -> None:
        if isinstance(fault, Fault):
            key = _fault_key(fault.chip, fault.channel, fault.kind)
            self._store.put("faults", key, dataclasses.asdict(fault) | {"kind": str(fault.kind)}, save_soon=save_soon)
            self._store.put("flags", key, None)

    def _remember_flag(self, chip: str, flag: Flag) -> None:
        """The chip has forgotten it, and the event loop may be busy for some milliseconds before it hears of it."""
        self._store.put("flags", _fault_key(chip, *flag), [chip, flag[0], str(flag[1])])

    def _checkpoint(self) -> None:
        """For what changes all the time, and so does not ask for a save."""
        self._store.put("hours", "controller", round(self._engine.operating_hours, 6), save_soon=False)
        for name, chip in self._engine.chips.items():
            self._store.put("hours", f"chips.{name}", round(chip.lit_hours, 6), save_soon=False)
            for flag in chip.book.active:
                self._remember_fault(chip.book.faults[flag], save_soon=False)


def _fault_key(chip: str, channel: int | None, kind: Kind) -> str:
    return f"{chip}:{channel or ''}:{kind}"


def _pack(values: Sequence[float]) -> str:
    """Many times quicker than JSON numbers, which matters at 60 frames a second."""
    return base64.b64encode(array.array("d", values).tobytes()).decode()


def _unpack(text: str) -> list[float]:
    return array.array("d", base64.b64decode(text)).tolist()
