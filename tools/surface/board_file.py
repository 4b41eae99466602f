"""The board file's keys, from `ledd schema`."""

import json
from collections.abc import Iterator
from typing import Any

from .demo import ledd
from .facts import REQUIRED, Fact


def facts() -> Iterator[Fact]:
    return schema_facts(json.loads(ledd("schema")))


def schema_facts(root: dict[str, Any]) -> Iterator[Fact]:
    def walk(name: str, schema: dict[str, Any]) -> Iterator[Fact]:
        if isinstance(default := schema.get("default"), str | int | float):  # a table's keys have their own
            yield name, f"default {default if isinstance(default, str | bool) else float(default)}"
        if "$ref" in schema:
            yield from walk(name, root["$defs"][schema["$ref"].rpartition("/")[2]])
        elif "discriminator" in schema:
            yield name, "object"
            for word, reference in schema["discriminator"]["mapping"].items():
                yield from walk(f"{name}/({word})", {"$ref": reference})
        elif choices := schema.get("anyOf") or schema.get("oneOf"):
            for choice in choices:
                yield from walk(name, choice)
        elif "enum" in schema or "const" in schema:
            yield from ((name, json.dumps(word)) for word in schema.get("enum") or [schema["const"]])
        elif schema.get("type") != "null":  # TOML has no null
            yield name, schema.get("type", "any")
            yield from ((f"{name}/{key}", REQUIRED) for key in schema.get("required", ()))
            members = {
                **schema.get("properties", {}),
                **dict(enumerate(schema.get("prefixItems", ()))),
                "[]": schema.get("items"),
                "*": next(iter(schema.get("patternProperties", {}).values()), schema.get("additionalProperties")),
            }
            for key, member in members.items():
                if isinstance(member, dict):
                    yield from walk(f"{name}/{key}", member)

    return walk("board", root)
