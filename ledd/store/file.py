"""A JSON file with a format version, which is never seen half written."""

import contextlib
import errno
import functools
import json
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ledd.host.notices import Notices

Content = dict[str, Any]

FORMAT_VERSION = 1
MAX_BYTES = 16 << 20
MOST_SET_ASIDE = 10
READ_ATTEMPTS = 10  # a disk that fails to read may only be starting


class Arrival(NamedTuple):
    """What a file held, if this daemon did not write it."""

    content: Content
    checksum: int


class StoredFile:
    """`look` and `save` block, and take the descriptor of the folder, which a mount cannot change under them."""

    def __init__(self, path: Path, validate: Callable[[Content], Content], notices: Notices) -> None:
        self.path = path
        self.arrival: Arrival | None = None  # until it is taken
        self.is_from_newer_ledd = False
        self._validate = validate
        self._notices = notices
        self._stamp: tuple[int, ...] | None = None  # of the file as it was last read or written
        self._failed_reads = 0

    def take(self) -> Arrival | None:
        arrival, self.arrival = self.arrival, None
        return arrival

    def look(self, folder: int, *, may_write: bool) -> None:
        """Reads the file if it is new. After an OSError, it must not be written over."""
        try:
            stamp = self._stamp_in(folder)
        except FileNotFoundError:
            self._stamp = None
            self._note_version(FORMAT_VERSION)
            return
        if stamp != self._stamp:
            try:
                self._read(folder)
            except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
                self._failed_reads += 1
                passing = isinstance(error, OSError) and not isinstance(error, PermissionError | IsADirectoryError)
                if passing and self._failed_reads < READ_ATTEMPTS:
                    raise
                if may_write:
                    self._set_aside(folder, _cause(error))
            self._stamp, self._failed_reads = stamp, 0

    @staticmethod
    def encode(content: Content) -> bytes:
        return json.dumps({"format_version": FORMAT_VERSION, **content}, separators=(",", ":")).encode() + b"\n"

    def save(self, folder: int, data: bytes) -> None:
        """Returns once the data would survive a power cut."""
        if self.is_from_newer_ledd:
            raise OSError(errno.EPERM, f"{self.path} is from a newer ledd")
        replace_file(folder, self.path.name, data)
        self._stamp = self._stamp_in(folder)
        os.fsync(folder)

    def _stamp_in(self, folder: int) -> tuple[int, ...]:
        found = os.stat(self.path.name, dir_fd=folder)
        return found.st_dev, found.st_ino, found.st_mtime_ns, found.st_size

    def _read(self, folder: int) -> None:
        with open(self.path.name, "rb", opener=functools.partial(os.open, dir_fd=folder)) as file:
            data = file.read(MAX_BYTES)
        content = json.loads(data)
        self._note_version(content.pop("format_version"))
        if not self.is_from_newer_ledd:
            self.arrival = Arrival(self._validate(content), zlib.crc32(data))

    def _note_version(self, version: int) -> None:
        self.is_from_newer_ledd = version > FORMAT_VERSION
        if self.is_from_newer_ledd:
            text = f"nothing is saved to {self.path}: it is from a newer ledd (format {version})"
            self._notices.post(f"newer {self.path}", text)
        else:
            self._notices.withdraw(f"newer {self.path}")

    def _set_aside(self, folder: int, cause: str) -> None:
        names, taken = [f"{self.path.name}.damaged-{n + 1}" for n in range(MOST_SET_ASIDE)], os.listdir(folder)
        free = next((name for name in names if name not in taken), names[-1])
        problem = f"{self.path} was damaged or unreadable"
        try:
            os.replace(self.path.name, free, src_dir_fd=folder, dst_dir_fd=folder)
        except OSError as error:
            raise OSError(error.errno, f"{problem}, and cannot be set aside: {error.strerror}") from None
        self._notices.post(f"damaged {self.path}", f"{problem}, and is now {free}: {cause}")


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return str(error.strerror)
    if isinstance(error, json.JSONDecodeError):
        if len(error.doc.encode(errors="replace")) >= MAX_BYTES:
            return f"it is larger than the limit of {MAX_BYTES >> 20} MiB"
        return f"it is not JSON at line {error.lineno}, column {error.colno}"
    if hasattr(error, "errors"):  # pydantic's, which this module does not load
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))[:200]}: {first['msg']}"
    return "it is not a JSON object with a number as its format_version"


def replace_file(folder: int, name: str, data: bytes) -> None:
    draft = f"{name}.new"
    try:
        with open(draft, "wb", opener=functools.partial(os.open, mode=0o666, dir_fd=folder)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, name, src_dir_fd=folder, dst_dir_fd=folder)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft, dir_fd=folder)


def keep_file(folder: int, name: str, data: bytes | None) -> None:
    """Makes the file hold this data, or removes it for None. The flash is spared if that is so already."""
    try:
        with open(name, "rb", opener=lambda *_: os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=folder)) as file:
            found: bytes | None = file.read(MAX_BYTES)
    except OSError as error:
        found = None if isinstance(error, FileNotFoundError) else b""
    if found != data and data is None:
        os.unlink(name, dir_fd=folder)
    elif found != data and data:
        replace_file(folder, name, data)
