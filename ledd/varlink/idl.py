"""Reads a .varlink file, so that the interface that clients see is the one that checks their calls."""

import re
from collections.abc import Mapping
from importlib.resources.abc import Traversable

from ledd.varlink import checks
from ledd.varlink.checks import Check
from ledd.varlink.wire import INVALID_PARAMETER, Parameters, VarlinkError

Ranges = Mapping[str, tuple[float, float]]


def invalid(parameter: str, problem: str) -> VarlinkError:
    """`problem` goes on from the parameter's name, as in "must be a number"."""
    return VarlinkError(
        INVALID_PARAMETER, parameter=parameter, reason=f"{parameter}{' ' * (problem[0] != '[')}{problem}"
    )


class Interface:
    """One parsed .varlink file, which checks calls. `ranges` bounds each number, by the name of its field."""

    def __init__(self, file: Traversable, ranges: Ranges) -> None:
        self.name = file.name.removesuffix(".varlink")
        self.description = file.read_text("utf-8")
        self.methods: dict[str, dict[str, Check]] = {}
        self._ranges = ranges
        self._types: dict[str, Check] = {}
        text = re.sub(r"#.*", "", self.description)
        self._tokens = re.findall(r"\[(?:string)?\]|->|[\w.]+|\S", text)[::-1]
        while self._tokens:
            keyword, name = self._tokens.pop(), self._tokens.pop()
            if keyword == "method":
                self.methods[name] = self._fields()
                self._tokens.pop()
            if keyword != "interface":
                self._types[name] = self._type(name)

    def check(self, method: str, parameters: Parameters) -> None:
        if problem := checks.first_problem(self.methods[method], parameters):
            raise invalid(*problem)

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
            is_enum = self._tokens[-2] != ")" and self._tokens[-3] != ":"
            return self._enum() if is_enum else checks.struct(self._fields())
        token, bounds = self._tokens.pop(), self._ranges.get(field, checks.ANY_NUMBER)
        if token == "?":
            return checks.optional(self._type(field))
        if token == "[]" and self._tokens[-1] == "float":
            self._tokens.pop()
            return checks.numbers(*bounds)
        if token == "[string]":
            return checks.mapping(self._type(field))
        if token == "[]":
            return checks.array(self._type(field))
        if token in ("int", "float"):
            return checks.number(*bounds, whole=token == "int")
        if token in ("bool", "string"):
            return checks.exactly(bool, "true or false") if token == "bool" else checks.exactly(str, "a string")
        return self._types[token]

    def _enum(self) -> Check:
        words = []
        while self._tokens.pop() != ")":
            words.append(self._tokens.pop())
        return checks.one_of(words)
