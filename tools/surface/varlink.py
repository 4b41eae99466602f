"""The Varlink interfaces' members, from their .varlink files. A named type is spelt out wherever it is used."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ledd

from .facts import REQUIRED, Fact


def facts() -> Iterator[Fact]:
    for path in Path(ledd.__file__).parent.rglob("*.varlink"):
        yield from interface_facts(path.read_text())


def interface_facts(text: str) -> Iterator[Fact]:
    tokens = re.findall(r"\[\w*\]|->|[\w.]+|\S", re.sub(r"#.*", "", text))[::-1]
    _, interface = tokens.pop(), f"varlink/{tokens.pop()}"
    types: dict[str, Any] = {}

    def walk(name: str, kind: tuple[str, Any], is_input: bool) -> Iterator[Fact]:
        prefix, body = kind
        if isinstance(body, str) and body in types:
            body = types[body]
        if is_input and not prefix.startswith("?") and not name.endswith("/in"):
            yield name, REQUIRED
        shape = prefix.removeprefix("?") if is_input else prefix  # a reply that may newly be null breaks its readers
        if isinstance(body, str):
            yield name, shape + body
        elif body and None in body.values():
            yield name, f"{shape}enum"
            yield from ((name, f'"{word}"') for word in body)
        else:
            yield name, f"{shape}object"
            for field, member in body.items():
                yield from walk(f"{name}/{field}", member, is_input)

    uses = []
    while tokens:
        keyword, member, first = tokens.pop(), tokens.pop(), _parse_type(tokens)
        name = f"{interface}/{member}"
        yield name, keyword
        if keyword == "type":
            types[member] = first[1]
        elif keyword == "error":
            uses.append((f"{name}/out", first, False))
        else:
            tokens.pop()  # the arrow
            uses += [(f"{name}/in", first, True), (f"{name}/out", _parse_type(tokens), False)]
    for use in uses:
        yield from walk(*use)


def _parse_type(tokens: list[str]) -> tuple[str, Any]:
    """Returns the prefix, such as `?[]`, and a type's name or the fields. An enum's words are fields without a type."""
    prefix = ""
    while tokens[-1][0] in "?[":
        prefix += tokens.pop()
    if (token := tokens.pop()) != "(":
        return prefix, token
    fields = {}
    while (field := tokens.pop()) != ")":
        if tokens[-1] == ":":
            tokens.pop()
            fields[field] = _parse_type(tokens)
        elif field != ",":
            fields[field] = None
    return prefix, fields
