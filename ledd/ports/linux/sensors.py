"""Light and temperature through sysfs: IIO, hwmon and thermal zones."""

import errno
import glob
import os
import re
from pathlib import Path

# The files to look for in a folder, best first.
_FILES = {
    "light": ("in_illuminance*_input", "in_illuminance*_raw"),
    "temperature": ("temp", "temp*_input", "in_temp*_input", "in_temp*_raw"),
}
_PER_UNIT = {"light": 1, "temperature": 1000}  # the kernel gives lux, and thousandths of a degree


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
        path = Path(found[0])
        file = _first(path, *_FILES[self._kind]) if path.is_dir() else path
        value = _number(file)
        if file.name.endswith("_raw"):
            value = (value + _attribute(file, "offset", 0)) * _attribute(file, "scale", 1)
        return value / _PER_UNIT[self._kind]


def _attribute(raw_file: Path, name: str, default: float) -> float:
    """IIO gives it for one channel, as in in_temp0_scale, or for all of a type, as in in_temp_scale."""
    channel = raw_file.name.removesuffix("_raw")
    channel_type = re.sub(r"^(in_[a-z]+).*", r"\1", channel)
    files = (raw_file.with_name(f"{prefix}_{name}") for prefix in (channel, channel_type))
    return next((_number(file) for file in files if file.exists()), default)


def _first(folder: Path, *patterns: str) -> Path:
    for pattern in patterns:
        if found := min(folder.glob(pattern), key=lambda path: (len(path.name), path.name), default=None):
            return found
    raise OSError(errno.ENOENT, f"{folder} has no {' or '.join(patterns)}")


def _number(file: Path) -> float:
    try:
        descriptor = os.open(file, os.O_RDONLY)
        try:
            return float(os.read(descriptor, 64))  # a file object would turn a busy driver's EAGAIN into None
        finally:
            os.close(descriptor)
    except ValueError:
        raise OSError(errno.EINVAL, f"{file} holds no number") from None
    except OSError as error:
        raise OSError(error.errno, f"{file}: {error.strerror}") from None
