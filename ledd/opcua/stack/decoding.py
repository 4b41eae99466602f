"""Amends asyncua's decoder, so that a few bytes cannot make a huge array and a bad enumeration gets its own status."""

import math
import struct
from collections.abc import Callable
from enum import IntEnum
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors import BadDecodingError, UaError

from ledd.opcua.stack.status import Refused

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
    """Patches it for the whole process, since it has no hooks."""
    ua_binary.unpack_uatype_array = _unpack_bounded_array
    ua_binary._reshape = _reshape_exactly
    ua_binary.create_enum_deserializer = _lenient_enum_decoder
    Buffer.read = _read_forwards  # type: ignore[method-assign]
    for name in ("dataclass", "type", "list"):  # decoders that were built before now would not have the patches
        getattr(ua_binary, f"_create_{name}_deserializer").cache_clear()


def decode(structure: type, body: Buffer) -> Any:
    try:
        return ua_binary.struct_from_binary(structure, body)
    except (UaError, ValueError, TypeError, RecursionError, struct.error):  # asyncua reports bad bytes in many ways
        raise Refused(StatusCodes.BadDecodingError) from None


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

    def member_or_number(data: Any) -> int:
        number: int = ua_binary.Primitives.Int32.unpack(data)
        return members.get(number, number)

    return member_or_number
