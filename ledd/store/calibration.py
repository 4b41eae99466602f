"""Each channel's gain. It has a file of its own, which is written only when it is set."""

from collections.abc import Mapping

import anyio

from ledd.config.board import Channel
from ledd.engine.engine import Engine
from ledd.store.file import StoredFile
from ledd.store.formats import valid_calibration


class Calibration:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._file = StoredFile(engine.board.state_dir / "calibration.json", engine.notices)
        self._gains: dict[str, float] = self._file.load(valid_calibration).get("gains", {})
        self._turn = anyio.Lock()
        self._apply()

    def gain(self, channel: Channel) -> float:
        return self._gains.get(_key(channel), 1.0)

    async def update(self, changes: Mapping[Channel, float]) -> None:
        """Stores first, so that a unit never shows gains that it would forget. An OSError has changed nothing."""
        with anyio.CancelScope(shield=True):
            async with self._turn:
                gains = self._gains | {_key(channel): float(gain) for channel, gain in changes.items()}
                if gains != self._gains:
                    data = self._file.encode({"gains": gains})
                    await self._engine.clock.run_blocking(lambda: self._file.save(data))
                    self._gains = gains
                    self._apply()
                    self._engine.changed(self._engine.lights.values())

    def _apply(self) -> None:
        for name, light in self._engine.lights.items():
            gains = [self.gain(channel) for channel in self._engine.board.channels_of(name)]
            light.gains = gains if min(gains) < 1 else None


def _key(channel: Channel) -> str:
    return f"{channel.chip}:{channel.number}"
