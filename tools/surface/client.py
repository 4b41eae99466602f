"""The signatures of ledd.client's classes, and the keys of ledd.client.types."""

import inspect
import types
import typing
from collections.abc import Iterator
from typing import Any

import ledd.client
import ledd.client.types

from .facts import REQUIRED, Fact

_PUBLIC_DUNDERS = {"__init__", "__enter__", "__exit__", "__aenter__", "__aexit__"}


def facts() -> Iterator[Fact]:
    for name in ledd.client.__all__:
        yield from class_facts(getattr(ledd.client, name))
    for name, kind in vars(ledd.client.types).items():
        if typing.is_typeddict(kind):
            yield from dict_facts(kind)
        elif typing.get_origin(kind):
            yield from _type_facts(f"client/types/{name}", kind)


def dict_facts(kind: type) -> Iterator[Fact]:
    name = f"client/types/{kind.__name__}"
    yield name, "dict"
    for key, hint in typing.get_type_hints(kind).items():
        yield from _type_facts(f"{name}/{key}", hint)
        if key in kind.__required_keys__:
            yield f"{name}/{key}", "always there"


def class_facts(kind: type) -> Iterator[Fact]:
    yield f"client/{kind.__name__}", "class"
    for member, function in inspect.getmembers(kind, lambda it: inspect.isfunction(it) or inspect.ismethod(it)):
        if not member.startswith("_") or member in _PUBLIC_DUNDERS:
            yield from _function_facts(f"client/{kind.__name__}/{member}", function)


def _function_facts(name: str, function: Any) -> Iterator[Fact]:
    yield name, "async def" if inspect.iscoroutinefunction(function) else "def"
    hints = typing.get_type_hints(function)
    yield from _type_facts(f"{name}/return", hints.get("return", Any))
    parameters = [it for it in inspect.signature(function).parameters.values() if it.name != "self"]
    for position, parameter in enumerate(parameters, 1):
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind)
        path = f"{name}/{stars or parameter.name}"
        hint = hints.get(parameter.name, Any)
        is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
        for accepted in (hint, *(typing.get_args(hint) if is_union else ())):  # so that a type may gain company
            yield from _type_facts(path, accepted)
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield path, f"position {position}"
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield path, "keyword"
        if parameter.default is parameter.empty and not stars:
            yield path, REQUIRED
        elif isinstance(parameter.default, str | int | float):
            yield path, f"default {parameter.default!r}"


def _type_facts(name: str, hint: Any) -> Iterator[Fact]:
    words = []

    def spell(hint: Any) -> str:
        """Leaves out modules, so that a type may move, and enum words, which get facts of their own."""
        origin, arguments = typing.get_origin(hint), typing.get_args(hint)
        if origin is typing.Literal:
            words.extend(arguments)
            return "enum"
        if origin in (typing.Union, types.UnionType):
            return " | ".join(sorted(map(spell, arguments)))
        if isinstance(hint, list):
            return f"[{', '.join(map(spell, hint))}]"
        if origin:
            return origin.__name__ + spell(list(arguments))
        return "None" if hint in (None, types.NoneType) else getattr(hint, "__name__", str(hint))

    yield name, spell(hint)
    yield from ((name, f'"{word}"') for word in words)
