"""Values that outlive the daemon, by section and key."""

import contextlib
import fcntl
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anyio

from ledd.notices import Notices
from ledd.ports.clock import Clock
from ledd.store.file import Content, StoredFile
from ledd.store.formats import STATE_SECTIONS, valid_state
from ledd.store.journal import Journal
from ledd.wakeup import Signal

SAVE_GAP_S = 3.0
LONGEST_RETRY_S = 60.0
LAST_SAVE_PATIENCE_S = 3.0


class Store:
    """The sections of the state file last for good. Any other is only in the journal, and lasts until a reboot.

    Keys that the board no longer has are kept, so a mistake in the board file loses nothing.
    """

    def __init__(self, state_dir: Path, journal_path: Path, clock: Clock, notices: Notices) -> None:
        self._clock = clock
        self._notices = notices
        self._file = StoredFile(state_dir / "state.json", notices)
        self._journal = Journal(journal_path, state_dir)
        self._saved: Content = {section: {} for section in STATE_SECTIONS} | self._file.load(valid_state)
        self._lock = self._lock_folder(state_dir)
        self._checksum = self._file.checksum
        self._due = Signal()

        # The journal continues one state file. If that was replaced or removed, the journal is void too.
        recent = self._journal.read()
        if self._checksum in recent.get("journal", {}).get("continues", ()):
            self._journal.content = recent
        self._content = {name: self._saved[name] | self._journal.content.get(name, {}) for name in STATE_SECTIONS}
        self._is_due = self._content != self._saved
        self._journal.put("journal", "continues", [self._checksum])

    def get(self, section: str) -> dict[str, Any]:
        found: dict[str, Any] = self._content.get(section) or self._journal.content.get(section, {})
        return found

    def put(self, section: str, key: str, value: Any, *, save_soon: bool = True) -> None:
        if self.get(section).get(key) == value:
            return
        self._journal.put(section, key, value)
        if section in self._content:
            self._content[section][key] = value
            if save_soon:
                self.save_soon()

    def save_soon(self) -> None:
        self._is_due = True
        self._due.notify()

    async def run(self, before_save: Callable[[], None]) -> None:
        pause_s = SAVE_GAP_S
        while True:
            while not self._is_due:
                await self._due.wait()
            before_save()
            pause_s = SAVE_GAP_S if await self._save() else min(2 * pause_s, LONGEST_RETRY_S)
            await anyio.sleep(pause_s)

    async def save_last(self, *, forget_journal: bool) -> None:
        with anyio.move_on_after(LAST_SAVE_PATIENCE_S):
            if await self._save() and forget_journal:
                self._journal.discard()

    def close(self) -> None:
        self._journal.close()
        if self._lock is not None:
            os.close(self._lock)

    async def _save(self) -> bool:
        self._is_due = False
        if self._file.is_kept or self._content == self._saved:
            return True
        content = {name: dict(section) for name, section in self._content.items()}
        data = self._file.encode(content)
        self._journal.put("journal", "continues", [self._checksum, zlib.crc32(data)])
        try:
            await self._clock.run_blocking(lambda: self._file.save(data))
        except OSError as error:
            self._is_due = True
            self._notices.post("save", f"cannot save {self._file.path}: {error.strerror}")
            return False
        self._saved, self._checksum = content, zlib.crc32(data)
        self._journal.put("journal", "continues", [self._checksum])
        self._notices.withdraw("save")
        return True

    def _lock_folder(self, state_dir: Path) -> int | None:
        descriptor = None
        with contextlib.suppress(OSError):  # a save then says what is wrong
            state_dir.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._file.keep("another ledd uses this state_dir")
        return descriptor
