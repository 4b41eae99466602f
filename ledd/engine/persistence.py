"""Gives an engine back what it had before, and keeps the store up to date with it."""

import array
import base64
import itertools
import math
from collections.abc import Sequence

import anyio

from ledd.chips.evidence import Flag, Kind
from ledd.engine.chip import Chip
from ledd.engine.engine import Engine
from ledd.engine.faults import Fault
from ledd.engine.gains import Gains
from ledd.lights.fade import Fade, Timing
from ledd.lights.hold import Hold, Owner
from ledd.lights.light import Light
from ledd.store.folder import StateFolder
from ledd.store.store import Store

CHECKPOINT_S = 60.0
CHECKPOINTS_PER_SAVE = 60  # an idle daemon writes to the flash once an hour
LATE_STATE_FADE_S = 0.3


class Persistence:
    def __init__(self, engine: Engine, folder: StateFolder, store: Store, gains: Gains) -> None:
        self._engine = engine
        self._folder = folder
        self._store = store
        self._gains = gains
        for light in engine.lights.values():
            self._resume_light(light)
        for name, chip in engine.chips.items():
            chip.retries.used = store.get("retries").get(name, 0)
            chip.output.was_started = name in store.get("started")
        engine.sleep.request(asleep=store.get("board").get("asleep", False))
        arrival = folder.state.take()
        self._adopt_state(Timing(engine.clock.now()), is_new=bool(arrival and store.take(arrival)))
        self._restore_holds()
        self._frames = {light: light.frame for light in engine.lights.values()}
        engine.hold_changes.listen(self._remember_hold)
        engine.light_changes.listen(self._remember_light)
        engine.hardware_changes.listen(self._remember_hardware)
        engine.sleep.changes.listen(lambda asleep: store.put("board", "asleep", asleep))
        for key, (name, channel, kind) in list(store.get("flags").items()):
            if name in engine.chips:
                engine.chips[name].restore_flag((channel, Kind(kind)))
            store.put("flags", key, None)
        engine.new_flags.listen(lambda news: self._remember_flag(*news))

    async def run(self) -> None:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._store.run, self._take_arrivals, self._checkpoint)
            for count in itertools.count(1):
                await anyio.sleep(CHECKPOINT_S)
                self._checkpoint()
                if count % CHECKPOINTS_PER_SAVE == 0:
                    self._store.save_soon()

    async def finish(self) -> None:
        self._checkpoint()
        # After the lights were switched off, the next start is like a boot.
        switched_off = self._engine.board.engine.on_stop == "off"
        await self._store.save_last(self._take_arrivals, keep_only=("board", "retries") if switched_off else None)

    async def _take_arrivals(self) -> None:
        """From a partition that has come after the start."""
        engine = self._engine
        await self._gains.take_arrival()  # first, since gains only dim
        if arrival := self._folder.state.take():
            self._checkpoint()
            self._adopt_state(Timing(engine.clock.now(), LATE_STATE_FADE_S), is_new=self._store.take(arrival))
            engine.changed(engine.lights.values())
            for chip in engine.chips.values():
                for fault in chip.book.faults.values():
                    engine.hardware_changes.publish(fault)

    def _adopt_state(self, timing: Timing, *, is_new: bool) -> None:
        engine, hours = self._engine, self._store.get("hours")
        for light in engine.lights.values():
            if is_new or light not in engine.followers.resumed:
                self._adopt_light(light, timing)
        for stored in self._store.get("faults").values():
            if chip := engine.chips.get(stored["chip"]):
                chip.restore(Fault(**stored | {"kind": Kind(stored["kind"])}))
        engine.operating_hours = hours.get("controller", 0.0)
        for name, chip in engine.chips.items():
            chip.lit_hours = hours.get(f"chips.{name}", 0.0)

    def _adopt_light(self, light: Light, timing: Timing) -> None:
        """Gives the light its stored setting, as at a boot, except for what has been asked of it since."""
        floor, asked = light.settings.restore_floor, light.asked
        if stored := light.settings.restore and self._store.get("lights").get(light.name):
            setting = {
                "on": stored["on"] or floor > 0,
                "brightness": max(stored["brightness"], floor),
                "color": stored.get("color"),
                "auto": light.auto if "auto" in asked else stored.get("auto") is not False,
            }
            frame = light.frame, light.frame_expires  # it is newer than the stored colour, which would end it
            light.set(timing, **{name: value for name, value in setting.items() if name not in asked - {"auto"}})
            light.asked, (light.frame, light.frame_expires) = asked, frame
            self._engine.followers.follow_ambient(light, timing)

    def _resume_light(self, light: Light) -> None:
        settings, now = light.settings, self._engine.clock.now()
        if live := self._store.get("live").get(light.name):
            auto = live["auto"] is not False
            light.set(Timing(now), on=live["on"], brightness=live["brightness"], color=live["color"], auto=auto)
            light.fade, light.asked = Fade(*live["fade"]), frozenset(live["asked"])
            self._engine.followers.resumed.add(light)
            if len(old_weights := _unpack(live["old_weights"])) == light.channel_count:
                light.old_weights, light.color_fade = old_weights, Fade(*live["color_fade"])
        if settings.derate and (cap := self._store.get("caps").get(light.name)):
            light.cap = Fade(*cap)
            self._engine.followers.capped.add(light)
        frame = _unpack(self._store.get("frames").get(light.name, ""))
        if len(frame) == light.channel_count:
            light.set_frame(now, frame)

    def _remember_light(self, light: Light) -> None:
        if light.frame is not self._frames[light]:
            self._frames[light] = light.frame
            self._store.put("frames", light.name, _pack(light.frame) if light.frame else None)
        auto = light.auto if light.settings.ambient else None
        request = {"on": light.on, "brightness": light.brightness, "color": light.color, "auto": auto}
        has_setting = light.asked or (light.settings.restore and light.name in self._store.get("lights"))
        if has_setting or auto:
            fades = {"fade": list(light.fade), "color_fade": list(light.color_fade)}
            rest = {"old_weights": _pack(light.old_weights or ()), "asked": sorted(light.asked)}
            self._store.put("live", light.name, request | fades | rest)
        if light.settings.derate:
            self._store.put("caps", light.name, list(light.cap))
        if has_setting and light.settings.restore:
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

    def _remember_hardware(self, thing: Chip | Fault) -> None:
        if isinstance(thing, Fault):
            self._remember_fault(thing)
        else:
            self._store.put("retries", thing.name, thing.retries.used or None)
            self._store.put("started", thing.name, thing.output.was_started or None)

    def _remember_fault(self, fault: Fault, *, save_soon: bool = True) -> None:
        key = _fault_key(fault.chip, fault.channel, fault.kind)
        stored = {name: value for name, value in vars(fault).items() if name != "detail"} | {"kind": str(fault.kind)}
        self._store.put("faults", key, stored, save_soon=save_soon)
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
