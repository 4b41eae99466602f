"""Keeps a few bytes of a request from making asyncua's decoder build a huge array."""

import math
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary
from asyncua.ua.uaerrors import BadDecodingError

_MAX_DIMENSIONS = 8
_unpack_array = ua_binary.unpack_uatype_array
_reshape = ua_binary._reshape


def bound_arrays() -> None:
    """Patches asyncua's decoder for the whole process, since it has no hooks."""
    ua_binary.unpack_uatype_array = _unpack_bounded_array
    ua_binary._reshape = _reshape_exactly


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
