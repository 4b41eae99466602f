"""Turns pydantic's errors into the words of a board file."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from ledd.settings.board import Board
from ledd.settings.parts import PARTS
from ledd.settings.schema import Problem, listed, spell
from ledd.settings.units import unit_of
from ledd.text.suggest import suggest

Location = tuple[str | int, ...]

_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "list": "a list in [ ]",
    "tuple": "a list in [ ]",
    "dict": "a table",
    "model": "a table",
}
_PIN = ' such as { chip = "/dev/gpiochip0", line = 17 }'
_EXAMPLES = {
    "layout": " such as { columns = 12, rows = 8 }",
    "enable": _PIN,
    "fault": _PIN,
    "pwm": ' such as { chip = "/sys/class/pwm/pwmchip0", channel = 0 }',
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def location(error: ErrorDetails) -> Location:
    """An error's path in the file, without the steps that pydantic adds for a chip's model and a table's name."""
    steps = error["loc"]
    if steps[:1] == ("chips",) and len(steps) > 2:
        steps = steps[:2] + steps[3:]
    if error["type"].startswith("union_tag"):
        steps += ("model",)
    return tuple(step for step in steps if step != "[key]")


def dotted(steps: Location) -> str:
    return ".".join(step for step in steps if isinstance(step, str))


def describe(error: ErrorDetails) -> Problem:
    return Problem(dotted(location(error)), _text(error))


def _text(error: ErrorDetails) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    fields, key = _fields_at(error["loc"])
    if kind == "extra_forbidden":
        return f"is not a key here; {suggest(str(error['loc'][-1]), fields)}"
    if kind == "missing" and isinstance(error["loc"][-1], str):
        return f"is missing. {fields[key].description}"
    if kind == "union_tag_not_found":
        return f"is missing; use one of {listed(PARTS)}"
    if kind == "union_tag_invalid":
        return f"there is no part {spell(context['tag'][:40])}; {suggest(context['tag'], PARTS)}"
    if kind == "value_error":
        rule = str(context["error"])
    elif kind.startswith(("greater_than", "less_than")):
        bounds = dict(_bounds([*fields[key].metadata, fields[key].annotation])) if key in fields else {}
        bounds = bounds if context.keys() <= bounds.keys() and isinstance(error["loc"][-1], str) else context
        rule = "must be " + " and ".join(f"{words} {spell(bounds[b])}" for b, words in _BOUNDS.items() if b in bounds)
        rule = f"{rule} {unit_of(key).symbol}".rstrip()
    elif kind == "string_too_long":
        rule = f"must have at most {context['max_length']} characters"
    elif kind in ("too_short", "too_long", "string_too_short", "missing"):
        rule = "has too few items" if given else "must not be empty"
        if kind == "too_long":
            rule = f"has too many items: {len(given)}, and the limit is {context['max_length']}"
        if not (isinstance(error["loc"][-1], int) and key in fields):
            return rule
        commas = " Write numbers with no comma, as 1500 or 12.5." if kind == "too_long" else ""
        return f"a row {rule}. {fields[key].description}{commas}"
    elif expected := _EXPECTED.get(kind.split("_")[0]):
        rule = f"must be {expected}{_EXAMPLES.get(key, '') if expected == 'a table' else ''}"
    else:
        rule = error["msg"]
    secret = "password" in key
    return rule if secret or isinstance(given, dict | list) else f"{rule}, not {spell(given)[:60]}"


def _bounds(annotations: Sequence[Any]) -> Iterator[tuple[str, float]]:
    for each in annotations:
        yield from ((bound, getattr(each, bound)) for bound in _BOUNDS if getattr(each, bound, None) is not None)
        yield from _bounds(each.metadata if isinstance(each, FieldInfo) else get_args(each))


def _fields_at(steps: Location) -> tuple[dict[str, FieldInfo], str]:
    """The fields of the innermost table on the path `steps`, and the key that the path takes in that table."""
    table: type[BaseModel] = Board
    names = [step for step in steps if isinstance(step, str)]
    while True:
        key, *rest = names or [""]
        field = table.model_fields.get(key)
        inner = next(_tables_in(field.annotation), None) if field else None
        annotation = field.annotation if field else None
        while get_origin(annotation) is dict:  # skip the step that is a name chosen by the user
            annotation, rest = get_args(annotation)[1], rest[1:]
        if key == "chips" and table is Board and rest:
            inner, rest = PARTS.get(rest[0]), rest[1:]
        if inner is None or not rest:
            return table.model_fields, key
        table, names = inner, rest


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _tables_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
