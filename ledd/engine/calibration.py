"""Each channel's gain, and the colour of its die. They have a file of their own, written only when they are set."""

import contextlib
from collections.abc import Mapping

import anyio

from ledd.engine.engine import Engine
from ledd.lights.dies import Measured, misfit
from ledd.settings.board import Channel
from ledd.store.file import Content
from ledd.store.folder import StateFolder
from ledd.store.store import Store

SECTIONS = ("gains", "dies")


class Calibration:
    def __init__(self, engine: Engine, folder: StateFolder, store: Store) -> None:
        self._engine = engine
        self._folder = folder
        self._store = store
        self._turn = anyio.Lock()
        arrival = folder.calibration.take()
        # The journal's copy is for a restart while the disk is out of reach.
        journalled = {} if folder.is_read(folder.calibration) else store.get("calibration")
        self._apply(arrival.content if arrival else journalled)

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

    async def take_arrival(self) -> None:
        """What was set before the partition was mounted over the folder stays, and is stored there too."""
        if arrival := self._folder.calibration.take():
            self._apply(arrival.content)
            self._engine.changed(self._engine.lights.values())
        for identity, changes in list(self._store.get("calibrated_in").items()):
            if identity != self._folder.identity:
                with contextlib.suppress(OSError):  # tried again after the next look
                    await self._update(changes, even_if_same=True)
                    self._store.put("calibrated_in", identity, None)

    async def _update(self, changes: Content, *, even_if_same: bool = False) -> None:
        with anyio.CancelScope(shield=True):
            async with self._turn:
                content, file = _merged(self._content, changes), self._folder.calibration
                if content != self._content or even_if_same or not self._folder.is_read(file):
                    await self._folder.save(
                        file, file.encode(content if content["dies"] else {"gains": content["gains"]})
                    )
                    self._apply(content)
                    self._engine.changed(self._engine.lights.values())
                identity = str(self._folder.identity)
                earlier = self._store.get("calibrated_in").get(identity, {})
                self._store.put("calibrated_in", identity, _merged(earlier, changes))

    def _apply(self, content: Content) -> None:
        self._content = _merged(content, {})
        for section in SECTIONS:
            self._store.put("calibration", section, self._content[section] or None)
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
    return {section: old.get(section, {}) | new.get(section, {}) for section in SECTIONS}


def _key(channel: Channel) -> str:
    return f"{channel.chip}:{channel.number}"
