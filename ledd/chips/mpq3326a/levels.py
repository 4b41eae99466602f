"""The 48 level registers of an MPQ3326A, and the cheapest writes from one content to another."""

import functools
import re
import struct
from collections.abc import Callable

from ledd.chips.mpq3326a import registers as reg
from ledd.chips.scale import Codes, HybridScale, Scale

_pack_duties = struct.Struct("<" + "xH" * reg.CHANNELS).pack
_LOW_BITS = int.from_bytes(b"\x00\x0f\x00" * reg.CHANNELS, "little")
_HIGH_BITS = int.from_bytes(b"\x00\x00\xff" * reg.CHANNELS, "little")
_LOW_DUTY_BYTES = int.from_bytes(b"\x00\xff\x00" * reg.CHANNELS)
# A new transfer costs two bytes and two clocks, so it is cheaper to write through a gap of up to two.
_BURST = re.compile(rb"[^\0]+(?:\0{1,2}[^\0]+)*")
_TOO_LONG_A_GAP = bytes(3)
_RUN = re.compile(rb"[^\0]+")


@functools.cache
def encoder(scale: Scale, current_code: int) -> Callable[[Codes], bytes]:
    """A channel is three bytes: its current, the low four bits of its duty, and the high eight."""
    if isinstance(scale, HybridScale):
        channel = functools.cache(lambda code: _hybrid_channel(*scale.split(code)))
        return lambda codes: b"".join(map(channel, codes))
    currents = int.from_bytes(bytes((current_code, 0, 0)) * reg.CHANNELS, "little")

    def image(codes: Codes) -> bytes:
        """All sixteen at once, as one long number."""
        duties = int.from_bytes(_pack_duties(*codes), "little")
        return (currents | duties & _LOW_BITS | duties << 4 & _HIGH_BITS).to_bytes(reg.LEVEL_BYTES, "little")

    return image


def _hybrid_channel(current: int, duty: int) -> bytes:
    return bytes((current, duty & 0x0F, duty >> 4))


def currents_and_duties(image: bytes) -> list[tuple[int, int]]:
    return [(image[at] & 0x3F, image[at + 2] << 4 | image[at + 1] & 0x0F) for at in range(0, len(image), 3)]


def with_lower_currents(image: bytes, other: bytes) -> bytes:
    lowered = bytearray(image)
    lowered[::3] = bytes(map(min, image[::3], other[::3]))
    return bytes(lowered)


def writes(old: bytes, new: bytes, *, bursts: bool) -> tuple[tuple[int, bytes], ...]:
    """The writes that change one image of the levels to another, each as (first register, data)."""
    changed = int.from_bytes(old) ^ int.from_bytes(new)
    changed |= (changed & _LOW_DUTY_BYTES) >> 8  # new low bits take effect only when the high byte is written
    mask = changed.to_bytes(reg.LEVEL_BYTES)
    first, end = reg.LEVEL_BYTES - len(mask.lstrip(b"\0")), len(mask.rstrip(b"\0"))
    if bursts and changed and _TOO_LONG_A_GAP not in mask[first:end]:  # as in most frames, and far quicker
        return ((reg.LEVELS + first, new[first:end]),)
    spans = (_BURST if bursts else _RUN).finditer(mask)
    return tuple([(reg.LEVELS + span.start(), new[span.start() : span.end()]) for span in spans])
