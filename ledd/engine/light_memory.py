"""Keeps lights and holds in the store, and gives them back after a restart or a boot."""

import array
import base64
import contextlib
import math
import struct
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from ledd.engine.engine import Engine
from ledd.lights.fade import DONE, Timing
from ledd.lights.hold import Hold, Owner
from ledd.lights.light import Light
from ledd.lights.state import Frame, LightState, Picture
from ledd.settings.board import Channel
from ledd.store.store import Store

T = TypeVar("T")
_Pixel = tuple[Channel, ...]


class LightMemory:
    def __init__(self, engine: Engine, store: Store, carried_holds: list[Hold]) -> None:
        """`carried_holds` have no timeout, and come through a reload with their connections."""
        self._engine = engine
        self._store = store
        self._resume_holds(carried_holds)  # first, since adding a hold would replace a light's blend
        with contextlib.suppress(ValidationError):  # the lights then start as at a boot
            states = TypeAdapter(dict[str, LightState]).validate_python(live) if (live := store.get("live")) else {}
            for name in states.keys() & engine.lights.keys():
                self._resume_light(engine.lights[name], states[name])
        self._frames: dict[Light, Picture | None] = {}
        for light in engine.lights.values():
            self._remember_frame(light)
            store.put("channels", light.name, engine.board.channels_of(light.name))
        engine.hold_changes.listen(self._remember_hold)
        engine.light_changes.listen(self._remember_light)

    def adopt_stored(self, timing: Timing, *, even_if_resumed: bool) -> None:
        for light, knob in self._engine.knobs.items():
            stored = light.settings.restore and self._store.get("lights").get(light.name)
            if stored and (even_if_resumed or light not in self._engine.followers.resumed):
                knob.adopt(stored, timing)

    def _has_setting(self, light: Light, state: LightState) -> bool:
        """Whether there is more to the light than the board file says."""
        return bool(state.asked) or (light.settings.restore and light.name in self._store.get("lights"))

    def _resume_light(self, light: Light, state: LightState) -> None:
        """The board file may have changed, so what no longer fits the light is left out."""
        fresh, settings = light.state, light.settings
        if not (self._has_setting(light, state) or (state.auto and fresh.auto)):
            state.on, state.brightness, state.color = fresh.on, fresh.brightness, fresh.color
            state.auto, state.level_fade = fresh.auto, fresh.level_fade
        state.color = fresh.color and (state.color or fresh.color)
        state.auto, state.cap = state.auto and fresh.auto, state.cap if settings.derate else None
        if any(len(each) != light.channel_count for each in (state.old_picture, state.blend_weights) if each):
            state.picture_fade = state.blend = DONE
            state.old_picture = state.blend_weights = None  # or they would end the fades at every later restart
        state.led_celsius = state.led_celsius if settings.led_sensor else None
        light.resume(state, self._stored_frame(light))
        self._engine.followers.resumed.add(light)

    def _stored_frame(self, light: Light) -> Frame:
        packed, expires, kind = self._store.get("frames").get(light.name, ("", None, "channels"))
        values = array.array("d", base64.b64decode(packed)).tolist()
        channels = self._engine.board.channels_of(light.name)
        size = 1 if kind == "channels" else light.settings.pixel_size  # so many channels have `width` values
        width = 3 if kind == "colors" else 1
        if len(values) * size != len(channels) * width:
            before = [Channel(*each) for each in self._store.get("channels").get(light.name, [])]
            values = _moved(values, _in_groups(before, size), _in_groups(channels, size), width)
        if not values or (kind != "channels" and not light.state.color):
            return Frame()
        timeout_s = light.settings.frame_timeout_ms / 1000 or math.inf
        return Frame(
            Picture(kind, values), expires if (expires or math.inf) < math.inf else self._engine.clock.now() + timeout_s
        )

    def _remember_frame(self, light: Light) -> None:
        picture = self._frames[light] = light.frame.picture
        self._store.put("frames", light.name, picture and (_packed(picture.values), light.frame.expires, picture.kind))

    def _remember_light(self, light: Light) -> None:
        store, state = self._store, light.state
        if light.frame.picture is not self._frames[light]:
            self._remember_frame(light)
        if store.get("live").get(light.name) == vars(state):
            return
        store.put("live", light.name, dict(vars(state)))
        if light.settings.restore and self._has_setting(light, state):
            setting, old = self._engine.knobs[light].stored(), store.get("lights").get(light.name, {})
            # What the ambient sensor does is not worth a write to the flash.
            only_ambient = state.auto and old | {"brightness": state.brightness} == setting
            store.put("lights", light.name, setting, save_soon=not only_ambient)

    def _resume_holds(self, carried: list[Hold]) -> None:
        """A hold that has expired meanwhile ends as soon as the engine runs."""
        table, patterns, animations = self._engine.holds, self._engine.patterns, self._engine.animations
        table.last_id = self._store.get("hold_ids").get("last", 0)  # so that an old id never ends a new hold
        holds = []
        for key, stored in (self._store.get("holds") | {str(it.id): _plain(it) for it in carried}).items():
            typed: dict[str, Any] = {"lights": tuple(stored["lights"]), "owner": Owner(*stored["owner"])}
            typed |= {"pattern": patterns.get(stored["pattern"]), "animation": animations.get(stored.get("animation"))}
            hold = Hold(**stored | typed)
            if table.lights_of(hold) and bool(hold.animation) == bool(stored.get("animation")):
                holds.append(hold)
            else:
                self._store.put("holds", key, None)
        table.add(holds, Timing(self._engine.clock.now()))

    def _remember_hold(self, hold: Hold) -> None:
        """A hold with no timeout is not kept: it ends with its connection, and so with the daemon."""
        table = self._engine.holds
        self._store.put("hold_ids", "last", table.last_id)
        if hold.expires < math.inf:
            self._store.put("holds", str(hold.id), _plain(hold) if hold.id in table.by_id else None)


def _packed(values: Sequence[float]) -> str:
    """Many times quicker than JSON numbers."""
    return base64.b64encode(struct.pack(f"{len(values)}d", *values)).decode()


def _moved(values: list[float], old: list[_Pixel], new: list[_Pixel], width: int) -> list[float]:
    """A frame for a light that has gained or lost pixels, with `width` values each. New ones are dark."""
    if len(values) != len(old) * width or set(old).isdisjoint(new):
        return []
    by_pixel = dict(zip(old, _in_groups(values, width), strict=True))
    return [value for pixel in new for value in by_pixel.get(pixel, [0.0] * width)]


def _in_groups(items: list[T], size: int) -> list[tuple[T, ...]]:
    return [tuple(items[at : at + size]) for at in range(0, len(items), size)]


def _plain(hold: Hold) -> dict[str, Any]:
    return vars(hold) | {
        "pattern": hold.pattern and hold.pattern.name,
        "animation": hold.animation and hold.animation.name,
    }
