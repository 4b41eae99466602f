"""A part of an array or a string: the NumericRange of OPC 10000-4, 7.27."""

import re
from typing import Any

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from ledd.opcua.stack.status import Refused

IndexRange = tuple[slice, ...]  # one for each dimension; none means the whole value

_DIMENSION = re.compile(r"([0-9]{1,10})(?::([0-9]{1,10}))?")
_MAX_CHARACTERS = 200
_TEXTS = (ua.VariantType.String, ua.VariantType.ByteString)


def parse_range(text: str | None) -> IndexRange:
    if text and len(text) > _MAX_CHARACTERS:
        raise Refused(StatusCodes.BadIndexRangeInvalid)
    return tuple(map(_parse_dimension, text.split(","))) if text else ()


def part_of(whole: ua.Variant, index_range: IndexRange) -> ua.Variant:
    """A string counts as one more dimension. No value of this server is a matrix."""
    if not index_range:
        return whole
    dimensions = bool(whole.is_array) + (whole.VariantType in _TEXTS)
    part: Any = whole.Value[index_range[0]] if whole.Value and len(index_range) <= dimensions else None
    if part and len(index_range) == 2:
        part = [(text and text[index_range[1]]) or None for text in part]
        part = part if any(part) else None
    if not part:
        raise Refused(StatusCodes.BadIndexRangeNoData)
    return ua.Variant(part, whole.VariantType)


def _parse_dimension(text: str) -> slice:
    match = _DIMENSION.fullmatch(text)
    if not match or (match[2] and int(match[2]) <= int(match[1])):
        raise Refused(StatusCodes.BadIndexRangeInvalid)
    return slice(int(match[1]), int(match[2] or match[1]) + 1)
