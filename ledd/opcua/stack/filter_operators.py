"""The operators of a where clause (OPC 10000-4, 7.7.3), on plain values. None is NULL, which is not true or false."""

import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua import FilterOperator

MAX_PATTERN_CHARACTERS = 1_000

_PATTERN_TOKEN = re.compile(r"\\(?P<escaped>.)|\[(?P<list>(?:\\.|[^\]\\])+)\]|(?P<single>[^\[\\])|(?P<stray>.)", re.S)
_LIST_TOKEN = re.compile(r"\\(.)|(.)", re.S)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class Operator(NamedTuple):
    apply: Callable[..., Any]
    least_operands: int
    most_operands: float


@functools.lru_cache(maxsize=64)
def like_pattern(pattern: str) -> re.Pattern[str] | None:
    """The regular expression for a pattern of Like, or None if it is malformed."""
    if len(pattern) > MAX_PATTERN_CHARACTERS:
        return None
    runs = [""]  # what stands between the % signs
    for token in _PATTERN_TOKEN.finditer(pattern):
        if token["stray"]:
            return None
        if token["single"] == "%":
            runs.append("")
        elif token["list"]:
            runs[-1] += _character_class(token["list"])
        else:
            runs[-1] += "." if token["single"] == "_" else re.escape(token["single"] or token["escaped"])
    # Each inner run takes its first match and keeps it, or a pattern with many % could backtrack for ever.
    inner = "".join(f"(?>.*?{run})" for run in runs[1:-1])
    try:
        return re.compile(runs[0] + inner + (f".*{runs[-1]}" if runs[1:] else ""), re.S)
    except re.error:
        return None


def _character_class(listed: str) -> str:
    tokens = _LIST_TOKEN.findall(listed)
    return "[" + "".join(bare if bare in ("^", "-") else re.escape(bare or escaped) for escaped, bare in tokens) + "]"


def _plain(value: Any) -> Any:
    match value:
        case ua.LocalizedText():
            return value.Text or ""
        case ua.QualifiedName():
            return value.Name or ""
        case ua.StatusCode():
            return value.value
    return value


def _text(value: Any) -> Any:
    return value.to_string() if isinstance(value, ua.NodeId) else _plain(value)


def _converted_for(value: Any, other: Any) -> Any:
    """The implicit conversions between strings and other types. Python compares numbers of any two types itself."""
    if isinstance(value, str) and isinstance(other, bool):
        return _TRUTHS[value.lower()]
    if isinstance(value, str) and isinstance(other, int | float):
        return float(value)
    return _text(value) if isinstance(other, str) else value


def _compare(relation: Callable[[Any, Any], bool], first: Any, second: Any) -> bool | None:
    if first is None or second is None:
        return None
    first, second = _plain(first), _plain(second)
    try:
        return relation(_converted_for(first, second), _converted_for(second, first))
    except (KeyError, ValueError, TypeError, AttributeError):  # they have no common type, or it has no order
        return False


def truth(value: Any) -> bool | None:
    if isinstance(value, str):
        return _TRUTHS.get(value.lower())
    return value if isinstance(value, bool) else None


def _not(value: Any) -> bool | None:
    return None if truth(value) is None else not truth(value)


def _or(*values: Any) -> bool | None:
    truths = set(map(truth, values))
    return True if True in truths else None if None in truths else False


def _and(*values: Any) -> bool | None:
    return _not(_or(*map(_not, values)))


def _is_null(value: Any) -> bool:
    return value is None or (isinstance(value, ua.NodeId) and value.is_null())


def _like(text: Any, pattern: Any) -> bool | None:
    if text is None or pattern is None:
        return None
    text, pattern = _text(text), _text(pattern)
    expression = like_pattern(pattern) if isinstance(text, str) and isinstance(pattern, str) else None
    return bool(expression and expression.fullmatch(text))


def _between(value: Any, low: Any, high: Any) -> bool | None:
    return _and(_compare(operator.ge, value, low), _compare(operator.le, value, high))


def _in_list(value: Any, *choices: Any) -> bool | None:
    return _or(*(_compare(operator.eq, value, choice) for choice in choices))


def _bitwise(combine: Callable[[int, int], int], first: Any, second: Any) -> int | None:
    first, second = _plain(first), _plain(second)
    return combine(first, second) if isinstance(first, int) and isinstance(second, int) else None


OPERATORS = {
    FilterOperator.Equals: Operator(functools.partial(_compare, operator.eq), 2, 2),
    FilterOperator.GreaterThan: Operator(functools.partial(_compare, operator.gt), 2, 2),
    FilterOperator.LessThan: Operator(functools.partial(_compare, operator.lt), 2, 2),
    FilterOperator.GreaterThanOrEqual: Operator(functools.partial(_compare, operator.ge), 2, 2),
    FilterOperator.LessThanOrEqual: Operator(functools.partial(_compare, operator.le), 2, 2),
    FilterOperator.IsNull: Operator(_is_null, 1, 1),
    FilterOperator.Like: Operator(_like, 2, 2),
    FilterOperator.Not: Operator(_not, 1, 1),
    FilterOperator.Between: Operator(_between, 3, 3),
    FilterOperator.InList: Operator(_in_list, 2, math.inf),
    FilterOperator.And: Operator(_and, 2, 2),
    FilterOperator.Or: Operator(_or, 2, 2),
    FilterOperator.BitwiseAnd: Operator(functools.partial(_bitwise, operator.and_), 2, 2),
    FilterOperator.BitwiseOr: Operator(functools.partial(_bitwise, operator.or_), 2, 2),
}
