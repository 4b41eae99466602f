"""Enable lines that systemd's descriptor store keeps driven while no daemon runs."""

import fcntl
import os
import struct
import zlib
from collections.abc import Iterable

from ledd.host import systemd
from ledd.ports import Line

# From linux/gpio.h. gpiod cannot take over a request that it did not make.
_VALUES = struct.Struct("QQ")  # gpio_v2_line_values: bits, mask
_CONFIG = struct.Struct("QI20xI4xQQ216x")  # gpio_v2_line_config: flags, one attribute, and its id, values and mask
_GET_VALUES = 0xC000B40E | _VALUES.size << 16
_SET_CONFIG = 0xC000B40D | _CONFIG.size << 16
_FLAG_OUTPUT = 1 << 3
_ATTRIBUTE_OUTPUT_VALUES = 2


class KeptRequest:
    """An earlier daemon's request for one line."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def is_high(self) -> bool:
        bits, _ = _VALUES.unpack(fcntl.ioctl(self._descriptor, _GET_VALUES, _VALUES.pack(0, 1)))
        return bool(bits & 1)

    def drive(self, high: bool) -> None:
        fcntl.ioctl(self._descriptor, _SET_CONFIG, _CONFIG.pack(_FLAG_OUTPUT, 1, _ATTRIBUTE_OUTPUT_VALUES, high, 1))

    def release(self) -> None:
        os.close(self._descriptor)


def stored_name(line: Line) -> str:
    """A checksum of how the board file names the line, which needs no device to be present."""
    return f"{systemd.STORED_PREFIX}enable-{zlib.crc32(repr((line.chip, line.line)).encode()):08x}"


def take_kept(descriptors: dict[str, int], lines: Iterable[Line]) -> dict[Line, KeptRequest]:
    """Releases the lines that the board no longer has as enable lines, so that they can be requested for other uses."""
    wanted = {stored_name(line): line for line in lines}
    for name in descriptors.keys() - wanted.keys():
        os.close(descriptors[name])
        systemd.remove_stored(name)
    return {line: KeptRequest(descriptors[name]) for name, line in wanted.items() if name in descriptors}
