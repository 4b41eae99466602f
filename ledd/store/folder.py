"""The state folder. Its partition may be missing, slow or read-only, and may be mounted over it at any time."""

import asyncio
import errno
import fcntl
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anyio

from ledd.host.notices import Notices
from ledd.ports.clock import Clock
from ledd.store.file import StoredFile, keep_file
from ledd.store.formats import valid_calibration, valid_state
from ledd.tasks.loop import in_thread, outcome

SHARED = "another ledd uses this state_dir"
TURN_PATIENCE_S = 3.0


class StateFolder:
    """Touches the disk only on a thread, one job at a time. It writes over no file that it has not read."""

    def __init__(self, path: Path, clock: Clock, notices: Notices) -> None:
        self.path = path
        self.state = StoredFile(path / "state.json", valid_state, notices)
        self.calibration = StoredFile(path / "calibration.json", valid_calibration, notices)
        self.identity: str | None = None  # changes when another folder comes to be at the path
        self.is_shared = False  # another daemon had it first, so it is read once and never written
        self._clock = clock
        self._notices = notices
        self._descriptor: int | None = None
        self._problems: dict[StoredFile, OSError] = {}  # why each file cannot be read
        self._job: asyncio.Future[Any] | None = None
        self._fail_all(OSError(errno.EAGAIN, "it does not answer"))

    def is_read(self, file: StoredFile) -> bool:
        """Whether the last look has seen the file, or that there is none."""
        return file not in self._problems

    async def look(self, patience_s: float) -> None:
        """Leaves what is new with each file as its `arrival`; if that takes too long, by the next look."""
        with anyio.move_on_after(patience_s):
            await self.until_idle()
            await self._run(self._look)
        if self.is_shared:
            self._notices.post("state_dir", f"nothing is saved to {self.path}: {SHARED}")
        elif problem := next(iter(self._problems.copy().values()), None):
            self._notices.post("state_dir", f"cannot save to {self.path}, or read it: {problem.strerror}")
        else:
            self._notices.withdraw("state_dir")

    async def save(self, file: StoredFile, data: bytes) -> None:
        with anyio.move_on_after(TURN_PATIENCE_S) as patience:
            await self.until_idle()
        if self.is_shared:
            raise OSError(errno.EBUSY, SHARED)
        if patience.cancelled_caught or file.arrival:
            raise OSError(errno.EAGAIN, f"{self.path} is still being read")
        if problem := self._problems.get(file):
            raise OSError(*problem.args)
        descriptor = self._descriptor
        assert descriptor is not None
        await self._run(lambda: file.save(descriptor, data))

    async def keep(self, name: str, data: bytes | None) -> None:
        """For a cache, which may be written over unread. None removes it."""
        await self.until_idle()
        if (descriptor := self._descriptor) is not None and not self.is_shared:
            await self._run(lambda: keep_file(descriptor, name, data))

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    async def until_idle(self) -> None:
        while self._job and not self._job.done():
            await asyncio.wait([self._job])

    async def _run(self, work: Callable[[], None]) -> None:
        self._job = in_thread(self._clock, work)
        await outcome(self._job)

    def _look(self) -> None:
        if self.is_shared:
            return
        try:
            descriptor = self._open()
        except OSError as error:
            self._fail_all(error)
            return
        for file in (self.state, self.calibration):
            try:
                file.look(descriptor, may_write=not self.is_shared)
                self._problems.pop(file, None)
            except OSError as error:
                self._problems[file] = OSError(*error.args)

    def _open(self) -> int:
        """Locks the folder that is at the path now."""
        if not self.path.is_dir():
            self.path.mkdir(parents=True, exist_ok=True)
        if self._descriptor is None or not os.path.samestat(self.path.stat(), os.fstat(self._descriptor)):
            descriptor = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
            self.close()
            found = os.fstat(descriptor)
            self._descriptor, self.identity = descriptor, f"{found.st_dev}:{found.st_ino}"
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:  # any other error is a file system that has no locks
                self.is_shared = isinstance(error, BlockingIOError)
        return self._descriptor

    def _fail_all(self, error: OSError) -> None:
        self._problems = dict.fromkeys((self.state, self.calibration), OSError(*error.args))
