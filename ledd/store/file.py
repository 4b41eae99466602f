"""A JSON file with a format version, which is never seen half written."""

import errno
import itertools
import json
import os
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ledd.notices import Notices

Content = dict[str, Any]

FORMAT_VERSION = 1
MAX_BYTES = 16 << 20
MOST_SET_ASIDE = 10


class StoredFile:
    def __init__(self, path: Path, notices: Notices) -> None:
        self.path = path
        self.checksum: int | None = None  # of the file as it was found; None if there was none
        self._notices = notices
        self._keep_because: str | None = None
        self._damaged = False
        self._saving = threading.Lock()

    def load(self, validate: Callable[[Content], Content]) -> Content:
        """Never fails: with nothing usable, it says why and returns nothing."""
        try:
            with open(os.open(self.path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
                data = file.read(MAX_BYTES) or b""
            self.checksum = zlib.crc32(data)
            content = json.loads(data)
            version = content.pop("format_version")
            if version > FORMAT_VERSION:
                self.keep(f"it is from a newer ledd (format {version})")
                return {}
            return validate(content)
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            self._damaged = True
        try:
            outcome = f"is now {self._set_aside().name}"
        except OSError as error:
            outcome = f"cannot be set aside: {error.strerror}"
        self._notices.post(f"damaged {self.path}", f"{self.path} was damaged or unreadable, and {outcome}")
        return {}

    def keep(self, reason: str) -> None:
        """Leaves the file as it is from now on."""
        self._keep_because = reason
        self._notices.post(f"kept {self.path}", f"nothing is saved to {self.path}: {reason}")

    @property
    def is_kept(self) -> bool:
        return self._keep_because is not None

    @staticmethod
    def encode(content: Content) -> bytes:
        return json.dumps({"format_version": FORMAT_VERSION, **content}, separators=(",", ":")).encode() + b"\n"

    def save(self, data: bytes) -> None:
        """Blocks until the data would survive a power cut."""
        if self._keep_because:
            raise OSError(errno.EPERM, self._keep_because)
        with self._saving:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self._damaged:
                self._set_aside()
            draft = self.path.with_name(self.path.name + ".new")
            try:
                with draft.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self.path)
            finally:
                draft.unlink(missing_ok=True)
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _set_aside(self) -> Path:
        names = [self.path.with_name(f"{self.path.name}.damaged-{n + 1}") for n in range(MOST_SET_ASIDE)]
        free = next(itertools.filterfalse(os.path.lexists, names), names[-1])
        if os.path.lexists(self.path):
            self.path.replace(free)
        self._damaged = False
        return free
