"""Amends asyncua's decoder, so that a few bytes cannot make a huge array and a bad enumeration gets its own status."""

import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.uaerrors import BadDecodingError

_MAX_DIMENSIONS = 8
_CHECKED_BY_SERVICES = (
    ua.BrowseDirection,
    ua.DataChangeTrigger,
    ua.FilterOperator,
    ua.MonitoringMode,
    ua.TimestampsToReturn,
)
_unpack_array = ua_binary.unpack_uatype_array
_reshape = ua_binary._reshape
_enum_decoder = ua_binary.create_enum_deserializer
_read = Buffer.read


def amend_decoder() -> None:
    """Patches it for the whole process, since it has no hooks. It must not have decoded a request yet."""
    ua_binary.unpack_uatype_array = _unpack_bounded_array
    ua_binary._reshape = _reshape_exactly
    ua_binary.create_enum_deserializer = _lenient_enum_decoder
    Buffer.read = _read_forwards  # type: ignore[method-assign]


def _unpack_bounded_array(vtype: ua.VariantType, data: Any) -> list[Any] | None:
    if vtype != ua.VariantType.Null:
        return _unpack_array(vtype, data)
    if ua_binary.Primitives.Int32.unpack(data) > 0:  # nulls take no bytes, so the message size does not bound them
        raise BadDecodingError
    return []


def _reshape_exactly(flat: list[Any], dims: list[int]) -> list[Any]:
    if not flat or not dims:
        return flat
    if len(dims) > _MAX_DIMENSIONS or min(dims) < 1 or math.prod(dims) != len(flat):  # asyncua would pad the array
        raise BadDecodingError
    return _reshape(flat, dims)


def _read_forwards(self: Buffer, size: int) -> bytes:
    if size < 0:  # a string of negative length would step back, so an array could read the same bytes for ever
        raise BadDecodingError
    return _read(self, size)


def _lenient_enum_decoder(uatype: Any) -> Callable[[Any], Any]:
    if uatype not in _CHECKED_BY_SERVICES:
        return _enum_decoder(uatype)
    members: dict[int, IntEnum] = {member.value: member for member in uatype}

    def decode(data: Any) -> int:
        number: int = ua_binary.Primitives.Int32.unpack(data)
        return members.get(number, number)

    return decode
