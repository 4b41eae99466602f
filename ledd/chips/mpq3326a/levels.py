"""The 48 level registers of an MPQ3326A, and the cheapest writes from one content to another."""

import functools
import re
from collections.abc import Callable

from ledd.chips.mpq3326a import registers as reg
from ledd.chips.scale import Codes, HybridScale, Scale

RECENT = 128  # the chips of a light mostly show the same, and each frame starts from the one before

_LOW_DUTY_BYTES = int.from_bytes(b"\x00\xff\x00" * reg.CHANNELS)
# A new transfer costs two bytes and two clocks, so it is cheaper to write through a gap of up to two.
_BURST = re.compile(rb"[^\0]+(?:\0{1,2}[^\0]+)*")
_RUN = re.compile(rb"[^\0]+")


def _channel(current: int, duty: int) -> bytes:
    return bytes((current, duty & 0x0F, duty >> 4))


@functools.cache
def encoder(scale: Scale, current_code: int) -> Callable[[Codes], bytes]:
    @functools.cache
    def channel(code: int) -> bytes:
        return _channel(*scale.split(code)) if isinstance(scale, HybridScale) else _channel(current_code, code)

    @functools.lru_cache(RECENT)
    def image(codes: Codes) -> bytes:
        return b"".join(map(channel, codes))

    return image


def currents_and_duties(image: bytes) -> list[tuple[int, int]]:
    return [(image[at] & 0x3F, image[at + 2] << 4 | image[at + 1] & 0x0F) for at in range(0, len(image), 3)]


def with_lower_currents(image: bytes, other: bytes) -> bytes:
    lowered = bytearray(image)
    lowered[::3] = bytes(map(min, image[::3], other[::3]))
    return bytes(lowered)


@functools.lru_cache(RECENT)
def writes(old: bytes, new: bytes, *, bursts: bool) -> tuple[tuple[int, bytes], ...]:
    """The writes that change one image of the levels to another, each as (first register, data)."""
    changed = int.from_bytes(old) ^ int.from_bytes(new)
    changed |= (changed & _LOW_DUTY_BYTES) >> 8  # new low bits take effect only when the high byte is written
    spans = (_BURST if bursts else _RUN).finditer(changed.to_bytes(reg.LEVEL_BYTES))
    return tuple([(reg.LEVELS + span.start(), new[span.start() : span.end()]) for span in spans])
