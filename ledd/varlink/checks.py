"""Checks of a JSON value against a Varlink type. Each says what is wrong with the value, or returns None."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Check = Callable[[Any], str | None]

ANY_NUMBER = (-(2**63), 2**63 - 1)
LONGEST_ECHO = 40


def spelled(value: object) -> str:
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    text = json.dumps(value[: LONGEST_ECHO + 1] if isinstance(value, str) else value)
    return text if len(text) <= LONGEST_ECHO else text[:LONGEST_ECHO] + "..."


def _wrong(expected: str, value: object) -> str:
    return f"is missing: it must be {expected}" if value is None else f"must be {expected}, not {spelled(value)}"


def optional(given: Check) -> Check:
    return lambda value: None if value is None else given(value)


def exactly(kind: type, expected: str) -> Check:
    return lambda value: None if type(value) is kind else _wrong(expected, value)


def number(low: float, high: float, *, whole: bool) -> Check:
    kinds = (int,) if whole else (int, float)
    expected = "a whole number" if whole else "a number"
    expected += f" from {low} to {high}" if (low, high) != ANY_NUMBER else " that fits 64 bits"
    return lambda value: None if type(value) in kinds and low <= value <= high else _wrong(expected, value)  # NaN too


def one_of(words: Sequence[str]) -> Check:
    return lambda value: None if value in words else _wrong(f"one of {', '.join(words)}", value)


def array(item: Check) -> Check:
    def check(values: Any) -> str | None:
        if type(values) is not list:
            return _wrong("an array", values)
        return next((f"[{at}] {problem}" for at, problem in enumerate(map(item, values)) if problem), None)

    return check


def mapping(item: Check) -> Check:
    return lambda value: array(item)([*value.values()]) if type(value) is dict else _wrong("an object", value)


def numbers(low: float, high: float) -> Check:
    """Makes no call for each number of a sound list, since a frame is such a list."""
    one_by_one = array(number(low, high, whole=False))
    low, high = float(low), float(high)  # Python compares two floats quickest

    def check(values: Any) -> str | None:
        if type(values) is not list:
            return one_by_one(values)
        for value in values:
            if not ((type(value) is float or type(value) is int) and low <= value <= high):  # NaN too
                return one_by_one(values)
        return None

    return check


def first_problem(fields: Mapping[str, Check], given: Mapping[str, Any]) -> tuple[str, str] | None:
    """A field's name, and what is wrong with it."""
    for name in given:
        if name not in fields:
            return name[:64], f"is unknown: the fields are {', '.join(fields) or 'none'}"
    for name, check in fields.items():
        if problem := check(given.get(name)):
            return name, problem
    return None


def struct(fields: Mapping[str, Check]) -> Check:
    def check(value: Any) -> str | None:
        if type(value) is not dict:
            return _wrong("an object", value)
        return " ".join(problem) if (problem := first_problem(fields, value)) else None

    return check
