"""Reads a .varlink file, so that the interface that clients see is the one that checks their calls."""

import functools
import math
import re
from collections.abc import Callable, Mapping
from importlib.resources.abc import Traversable
from typing import Any

from ledd.varlink.wire import Parameters, VarlinkError

Check = Callable[[Any], bool]
Ranges = Mapping[str, tuple[float, float]]

ANY_NUMBER = (-(2**63), 2**63 - 1)


def invalid(parameter: str) -> VarlinkError:
    return VarlinkError("org.varlink.service.InvalidParameter", parameter=parameter)


class Interface:
    """One parsed .varlink file, which checks calls. `ranges` bounds each number, by the name of its field."""

    def __init__(self, file: Traversable, ranges: Ranges) -> None:
        self.name = file.name.removesuffix(".varlink")
        self.description = file.read_text("utf-8")
        self.methods: dict[str, dict[str, Check]] = {}
        self._ranges = ranges
        self._types: dict[str, Check] = {}
        text = re.sub(r"#.*", "", self.description)
        self._tokens = re.findall(r"\[\]|->|[\w.]+|\S", text)[::-1]
        while self._tokens:
            keyword, name = self._tokens.pop(), self._tokens.pop()
            if keyword == "method":
                self.methods[name] = self._fields()
                self._tokens.pop()
            if keyword != "interface":
                self._types[name] = self._type(name)

    def check(self, method: str, parameters: Parameters) -> None:
        fields = self.methods[method]
        for name in parameters:
            if name not in fields:
                raise invalid(name[:64])
        for name, accepts in fields.items():
            if not accepts(parameters.get(name)):
                raise invalid(name)

    def _fields(self) -> dict[str, Check]:
        fields = {}
        while self._tokens.pop() != ")" and self._tokens[-1] != ")":
            name, _colon = self._tokens.pop(), self._tokens.pop()
            fields[name] = self._type(name)
        if not fields:
            self._tokens.pop()
        return fields

    def _type(self, field: str) -> Check:
        if self._tokens[-1] == "(":
            return self._enum() if self._tokens[-2] != ")" and self._tokens[-3] != ":" else self._struct()
        token = self._tokens.pop()
        if token == "?":
            given = self._type(field)
            return lambda value: value is None or given(value)
        if token == "[]" and self._tokens[-1] == "float":
            self._tokens.pop()
            return functools.partial(_are_numbers, *self._ranges.get(field, ANY_NUMBER))
        if token == "[]":
            item = self._type(field)
            return lambda value: type(value) is list and all(map(item, value))
        if token in ("int", "float"):
            kinds = (int,) if token == "int" else (int, float)
            low, high = self._ranges.get(field, ANY_NUMBER)
            return lambda value: type(value) in kinds and low <= value <= high  # false for NaN
        if token in ("bool", "string"):
            kind = bool if token == "bool" else str
            return lambda value: type(value) is kind
        return self._types[token]

    def _struct(self) -> Check:
        fields = self._fields()
        return lambda value: (
            type(value) is dict
            and value.keys() <= fields.keys()
            and all(accepts(value.get(name)) for name, accepts in fields.items())
        )

    def _enum(self) -> Check:
        words = []
        while self._tokens.pop() != ")":
            words.append(self._tokens.pop())
        return lambda value: value in words


def _are_numbers(low: float, high: float, values: Any) -> bool:
    """With no call for each, since a frame is such a list. The sum is NaN if one of them is."""
    if type(values) is not list or not {int, float}.issuperset(map(type, values)):
        return False
    return not values or (low <= min(values) and max(values) <= high and sum(values) > -math.inf)
