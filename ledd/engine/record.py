"""A unit's record: what a factory files, and a warranty desk asks for."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import anyio

from ledd.engine.engine import Engine
from ledd.store.store import Store
from ledd.tasks.loop import in_thread, outcome

READ_PATIENCE_S = 1.0
MOST_SERIAL_BYTES = 128


class Record:
    def __init__(self, engine: Engine, store: Store, board_file_sha256: str) -> None:
        self.board_file_sha256 = board_file_sha256
        self.serial = engine.board.unit.serial
        self._engine = engine
        self._store = store

    @property
    def self_test(self) -> Mapping[str, Any] | None:
        found: Mapping[str, Any] | None = self._store.get("unit").get("self_test")
        return found

    async def note_self_test(self, passed: bool, results: list[dict[str, Any]]) -> tuple[float, bool]:
        """Returns its Unix time, and whether it is on the disk: a station may cut the power right after."""
        time = self._engine.clock.unix_time()
        self._store.put("unit", "self_test", {"passed": passed, "time": time, "results": results})
        return time, await self.save()

    async def save(self) -> bool:
        return await self._store.save_now()

    async def read_serial(self) -> None:
        """Reads its file again each time, since a factory may write it while the daemon runs."""
        if not (path := self._engine.board.unit.serial_file):
            return
        try:
            with anyio.fail_after(READ_PATIENCE_S):
                self.serial = await outcome(in_thread(self._engine.clock, functools.partial(_serial_in, path)))
            self._engine.notices.withdraw("serial")
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or str(error) or "it does not answer"
            self._engine.notices.post("serial", f"cannot read the serial number from {path}: {reason}")


def _serial_in(path: Path) -> str:
    """A device tree ends it with a NUL, and an EEPROM with blank bytes."""
    with path.open("rb") as file:
        data = file.read(MOST_SERIAL_BYTES)
    lines = data.partition(b"\0")[0].partition(b"\xff")[0].decode("utf-8-sig", "replace").strip().splitlines()
    if not lines or not lines[0].isprintable() or "\ufffd" in lines[0]:
        raise ValueError("it holds no text")
    return lines[0].strip()
