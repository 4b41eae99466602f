"""Each channel's gain, and the colour of its die. They have a file of their own, written only when they are set."""

import contextlib
import hashlib
import json
from collections.abc import Mapping

import anyio

from ledd.engine import roster
from ledd.engine.engine import Engine
from ledd.lights.dies import Measured, misfit
from ledd.settings.board import Channel
from ledd.store.file import Content
from ledd.store.store import Store

SECTIONS = ("gains", "dies")


class Calibration:
    """The file also says where each of its chips was, so that a chip keeps its calibration under a new name."""

    def __init__(self, engine: Engine, store: Store) -> None:
        self._engine = engine
        self._folder = folder = store.folder
        self._store = store
        self._turn = anyio.Lock()
        self._places_are_news = False
        arrival = folder.calibration.take()
        # The journal's copy is for a restart while the disk is out of reach.
        journalled = {} if folder.is_read(folder.calibration) else store.get("calibration").get("content", {})
        self._take(arrival.content if arrival else journalled)

    @property
    def is_set(self) -> bool:
        return any(self._content[section] for section in SECTIONS)

    @property
    def sha256(self) -> str:
        """Of the values alone, so that it is the same however and in whatever order they were set."""
        values = {section: self._content[section] for section in SECTIONS}
        return hashlib.sha256(json.dumps(values, sort_keys=True, separators=(",", ":")).encode()).hexdigest()

    def gain(self, channel: Channel) -> float:
        gain: float = self._content["gains"].get(_key(channel), 1.0)
        return gain

    def die(self, channel: Channel) -> Measured | None:
        stored = self._content["dies"].get(_key(channel))
        return Measured(**stored) if stored else None

    async def update(self, gains: Mapping[Channel, float], dies: Mapping[Channel, Measured]) -> None:
        """Stores them first, so that a unit never shows any that it would forget. An OSError has changed nothing."""
        await self._update(
            {
                "gains": {_key(channel): float(gain) for channel, gain in gains.items()},
                "dies": {_key(channel): die._asdict() for channel, die in dies.items()},
            }
        )

    async def reset(self) -> None:
        await self._update({"is_reset": True})

    async def take_arrival(self) -> None:
        """What was set before the partition was mounted over the folder stays, and is stored there too."""
        if arrival := self._folder.calibration.take():
            self._take(arrival.content)
            self._engine.changed(self._engine.lights.values())
        for identity, changes in list(self._store.get("calibrated_in").items()):
            if identity != self._folder.identity:
                with contextlib.suppress(OSError):  # tried again after the next look
                    await self._update(roster.follow_calibration(changes, self._engine.board), even_if_same=True)
                    self._store.put("calibrated_in", identity, None)
        if self._places_are_news:
            self._places_are_news = False
            with contextlib.suppress(OSError):  # they are found again at the next start
                await self._update({}, even_if_same=True)

    def _take(self, stored: Content) -> None:
        content = self._changed(roster.follow_calibration(stored, self._engine.board), {})
        self._places_are_news = content["places"] != stored.get("places", {})
        self._apply(content)

    async def _update(self, changes: Content, *, even_if_same: bool = False) -> None:
        with anyio.CancelScope(shield=True):
            async with self._turn:
                content, file = self._changed(self._content, changes), self._folder.calibration
                if content != self._content or even_if_same or not self._folder.is_read(file):
                    kept = {name: section for name, section in content.items() if section or name == "gains"}
                    await self._folder.save(file, file.encode(kept))
                    self._apply(content)
                    self._engine.changed(self._engine.lights.values())
                identity = str(self._folder.identity)
                board = self._engine.board
                earlier = roster.follow_calibration(self._store.get("calibrated_in").get(identity, {}), board)
                since = earlier | changes | _merged(earlier, changes) | {"places": roster.places(board)}
                self._store.put("calibrated_in", identity, since)

    def _changed(self, old: Content, changes: Content) -> Content:
        content = _merged(old, changes)
        content["gains"] = {key: gain for key, gain in content["gains"].items() if gain != 1}
        places = old.get("places", {}) | roster.places(self._engine.board)
        return content | {"places": {chip: places[chip] for chip in roster.calibrated_chips(content) if chip in places}}

    def _apply(self, content: Content) -> None:
        self._content = content
        self._store.put("calibration", "content", content if self.is_set else None)
        if lost := [chip for chip in roster.calibrated_chips(content) if chip not in self._engine.chips]:
            advice = "to drop it, use `ledd calibrate` to --export the rest, --reset, and load the export"
            self._engine.notices.post(
                "lost", f"the calibration of {', '.join(lost)} is for no chip on the board: {advice}"
            )
        else:
            self._engine.notices.withdraw("lost")
        for name, light in self._engine.lights.items():
            channels = self._engine.board.channels_of(name)
            gains = [self.gain(channel) for channel in channels]
            light.gains = gains if min(gains) < 1 else None
            light.pixels.calibrate(gains, self._fitting_dies(name, channels))

    def _fitting_dies(self, light: str, channels: list[Channel]) -> list[Measured | None]:
        """The board file may have changed since they were measured."""
        board, notices = self._engine.board, self._engine.notices
        led, order = board.leds.get(board.lights[light].led or ""), board.lights[light].color_order or ""
        dies = [self.die(channel) if led else None for channel in channels]
        for at, die in enumerate(dies):
            if led and die and (problem := misfit(led, order[at % len(order)], die)):
                notices.post(
                    f"dies {light}", f"the measured colours of {light} are not used: {_key(channels[at])} {problem}"
                )
                return [None] * len(channels)
        notices.withdraw(f"dies {light}")
        return dies


def _merged(old: Content, new: Content) -> Content:
    old = {} if new.get("is_reset") else old
    return {section: old.get(section, {}) | new.get(section, {}) for section in SECTIONS}


def _key(channel: Channel) -> str:
    return f"{channel.chip}:{channel.number}"
