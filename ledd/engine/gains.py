"""Each channel's gain. It has a file of its own, which is written only when it is set."""

import contextlib
from collections.abc import Mapping

import anyio

from ledd.engine.engine import Engine
from ledd.settings.board import Channel
from ledd.store.folder import StateFolder
from ledd.store.store import Store


class Gains:
    def __init__(self, engine: Engine, folder: StateFolder, store: Store) -> None:
        self._engine = engine
        self._folder = folder
        self._store = store
        self._turn = anyio.Lock()
        arrival = folder.calibration.take()
        # The journal's copy is for a restart while the disk is out of reach.
        journalled = {} if folder.is_read(folder.calibration) else store.get("calibration").get("gains", {})
        self._apply(arrival.content["gains"] if arrival else journalled)

    def gain(self, channel: Channel) -> float:
        return self._gains.get(_key(channel), 1.0)

    async def update(self, changes: Mapping[Channel, float]) -> None:
        """Stores gains first, so that a unit never shows any that it would forget. An OSError has changed nothing."""
        await self._update({_key(channel): float(gain) for channel, gain in changes.items()})

    async def take_arrival(self) -> None:
        """Gains that were set before the partition was mounted over the folder stay, and are stored there too."""
        if arrival := self._folder.calibration.take():
            self._apply(arrival.content["gains"])
            self._engine.changed(self._engine.lights.values())
        for identity, changes in list(self._store.get("gains_set_in").items()):
            if identity != self._folder.identity:
                with contextlib.suppress(OSError):  # tried again after the next look
                    await self._update(changes, even_if_same=True)
                    self._store.put("gains_set_in", identity, None)

    async def _update(self, changes: dict[str, float], *, even_if_same: bool = False) -> None:
        with anyio.CancelScope(shield=True):
            async with self._turn:
                gains, file = self._gains | changes, self._folder.calibration
                if gains != self._gains or even_if_same or not self._folder.is_read(file):
                    await self._folder.save(file, file.encode({"gains": gains}))
                    self._apply(gains)
                    self._engine.changed(self._engine.lights.values())
                identity = str(self._folder.identity)
                self._store.put("gains_set_in", identity, self._store.get("gains_set_in").get(identity, {}) | changes)

    def _apply(self, gains: dict[str, float]) -> None:
        self._gains = gains
        self._store.put("calibration", "gains", gains or None)
        for name, light in self._engine.lights.items():
            own = [self.gain(channel) for channel in self._engine.board.channels_of(name)]
            light.gains = own if min(own) < 1 else None


def _key(channel: Channel) -> str:
    return f"{channel.chip}:{channel.number}"
