"""Every change since boot, written at once beside the control socket.

That folder is in memory, so this costs no flash and ends with the boot. It lets a daemon that was killed between two
saves go on exactly where it was.
"""

import array
import base64
import contextlib
import errno
import json
import os
import threading
from pathlib import Path
from typing import Any

from ledd.host import boot_id
from ledd.host.notices import Notices
from ledd.ports.clock import Clock
from ledd.store.file import MAX_BYTES, Content
from ledd.text import quick_json

FORMAT_VERSION = 2
COMPACT_AFTER_BYTES = 1 << 20


class Journal:
    """A header line, then one line of [section, key, value] for each change. A failure is only a notice."""

    def __init__(self, path: Path, state_dir: Path, clock: Clock, notices: Notices) -> None:
        self.content: Content = {}
        self._path = path
        self._clock = clock
        self._notices = notices
        self._header = {"format_version": FORMAT_VERSION, "boot_id": boot_id.read(), "state_dir": str(state_dir)}
        self._descriptor: int | None = None
        self._appended_bytes = 0
        self._lock = threading.Lock()

    def read(self) -> Content:
        content: Content = {}
        version = None
        with contextlib.suppress(OSError, ValueError, TypeError, RecursionError), self._path.open("rb") as file:
            header, *lines = file.read(MAX_BYTES).splitlines()
            version = next((n for n in (1, 2) if json.loads(header) == self._header | {"format_version": n}), None)
            for line in lines if version else ():  # the last may be cut short, which ends the loop
                _apply(content, *json.loads(line))
        if version == 1:
            _upgrade_from_1(content, suspended_s=self._clock.now() - self._clock.running_s())
        return content

    def replace(self, content: Content) -> None:
        with self._lock:
            self.content = content
            self.close()
            self._append([])

    def put(self, section: str, key: str, value: Any) -> None:
        """None removes the key. Any thread may call this."""
        with self._lock:
            _apply(self.content, section, key, value)
            self._append([[section, key, value]])

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _discard(self) -> None:
        self.close()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _append(self, lines: list[Any]) -> None:
        try:
            if self._descriptor is None or self._appended_bytes > COMPACT_AFTER_BYTES:
                self._rewrite()
                self._notices.withdraw("journal")
            else:
                self._appended_bytes += self._write(lines)
        except OSError as error:
            self._discard()  # one that has missed a change would bring back an old level
            self._notices.post("journal", f"cannot write {self._path}: {error.strerror}; a restart may change lights")

    def _rewrite(self) -> None:
        self.close()
        draft = self._path.with_name(self._path.name + ".new")
        self._descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW, 0o600)
        self._write([self._header, *([name, *entry] for name, part in self.content.items() for entry in part.items())])
        draft.replace(self._path)
        self._appended_bytes = 0

    def _write(self, lines: list[Any]) -> int:
        assert self._descriptor is not None
        data = b"".join([quick_json.encode(line) + b"\n" for line in lines])
        if os.write(self._descriptor, data) < len(data):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return len(data)


def _apply(content: Content, section: str, key: str, value: Any) -> None:
    content.setdefault(section, {})[key] = value
    if value is None:
        del content[section][key]


def _upgrade_from_1(content: Content, suspended_s: float) -> None:
    """Its times stood still while the system was suspended, and its lights had other fields."""

    def later(fade: list[Any] | None) -> list[Any] | None:
        return fade and [*fade[:2], fade[2] + suspended_s, fade[3] + suspended_s, fade[4]]

    caps, live = content.pop("caps", {}), content.setdefault("live", {})
    untouched = {"on": True, "brightness": 0, "color": None, "auto": False, "was_set": False, "old_weights": ""}
    for name in caps.keys() | live.keys():
        old: dict[str, Any] = untouched | {"fade": [0, 0, -1, -1, "linear"]} | live.get(name, {})
        live[name] = {key: old[key] for key in ("on", "brightness", "color")} | {
            "auto": bool(old["auto"]),
            "asked": ["auto", "brightness", "color", "on"] * old["was_set"],
            "level_fade": later(old["fade"]),
            "cap": later(caps.get(name)),
        }
        if old_picture := array.array("d", base64.b64decode(old["old_weights"])).tolist():
            live[name] |= {"old_picture": old_picture, "picture_fade": later(old["color_fade"])}
    content["frames"] = {name: [packed, None, "channels"] for name, packed in content.get("frames", {}).items()}
    for hold in content.get("holds", {}).values():
        hold["epoch"] += suspended_s
        hold["expires"] += suspended_s
