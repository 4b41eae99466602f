"""Light and temperature through sysfs."""

import errno
import glob
import os
from pathlib import Path


class SysfsSensor:
    """Looks its path up at each reading, so the device may come late, and a pattern survives renumbering."""

    def __init__(self, kind: str, path: str) -> None:
        self._kind = kind
        self._path = path

    def read(self) -> float:
        found = [self._path] if os.path.exists(self._path) else glob.glob(self._path)
        if len(found) != 1:
            raise OSError(
                errno.ENOENT, f"{len(found)} paths match {self._path}" if found else f"{self._path} is missing"
            )
        return _lux(Path(found[0])) if self._kind == "light" else _celsius(Path(found[0]))


def _celsius(path: Path) -> float:
    return _number(_first(path, "temp", "temp*_input") if path.is_dir() else path) / 1000


def _lux(path: Path) -> float:
    file = _first(path, "in_illuminance*_input", "in_illuminance*_raw") if path.is_dir() else path
    if not file.name.endswith("_raw"):
        return _number(file)

    def attribute(name: str, default: float) -> float:
        own, shared = file.with_name(file.name.removesuffix("raw") + name), file.with_name(f"in_illuminance_{name}")
        return next((_number(each) for each in (own, shared) if each.exists()), default)

    return (_number(file) + attribute("offset", 0)) * attribute("scale", 1)


def _first(folder: Path, *patterns: str) -> Path:
    for pattern in patterns:
        if found := min(folder.glob(pattern), key=lambda path: (len(path.name), path.name), default=None):
            return found
    raise OSError(errno.ENOENT, f"{folder} has no {' or '.join(patterns)}")


def _number(file: Path) -> float:
    try:
        with file.open("rb") as opened:
            return float(opened.read(64))
    except ValueError:
        raise OSError(errno.EINVAL, f"{file} holds no number") from None
    except OSError as error:
        raise OSError(error.errno, f"{file}: {error.strerror}") from None
