"""Writes settings.md from the descriptions in the code: `make docs`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledd.settings.board import Board
from ledd.settings.schema import listed, spell

PAGE = Path(__file__).parents[1] / "docs/settings.md"
INTRODUCTION = """# Settings

Every key of the [board file](board-file.md). `make docs` writes this page from the code.
"""


def _variants(schema: dict[str, Any]) -> list[dict[str, Any]]:
    return [each for each in schema.get("anyOf") or schema.get("oneOf") or [schema] if each.get("type") != "null"]


def _values(schema: dict[str, Any]) -> str:
    if len(schema.get("enum", ())) > 20:
        return listed(schema["enum"][:8]) + " and so on"
    if "enum" in schema or "const" in schema:
        return listed(schema.get("enum") or [schema["const"]])
    low = schema.get("minimum", schema.get("ge"))
    high = schema.get("maximum", schema.get("le"))
    if low is not None:
        return f"{spell(low)} or more" if high is None else f"{spell(low)} to {spell(high)}"
    words = {"boolean": "true, false", "string": "text", "array": "list", "integer": "number"}
    kind: str = schema.get("type", "table")
    return words.get(kind, kind).replace("object", "table")


def _sections(title: str, table: dict[str, Any], tables: dict[str, Any], seen: set[str]) -> Iterator[str]:
    rows, inner = [], []
    for key, schema in sorted(
        table["properties"].items(), key=lambda it: "`ledd check`:" in it[1].get("description", "")
    ):
        innermost, path = schema, key
        while named := _variants(innermost)[0].get("additionalProperties"):
            innermost, path = named, path + ".NAME"
        for variant in _variants(innermost.get("items", innermost)):
            name = variant.get("$ref", "").rpartition("/")[2]
            if "properties" in tables.get(name, {}) and name not in seen:
                seen.add(name)
                inner.append((path, tables[name]))
        if "description" in schema:
            default = "required" if key in table.get("required", ()) else schema.get("default")
            shown = "" if default in (None, [], {}) else default if default == "required" else spell(default)
            values = " or ".join(dict.fromkeys(_values(schema | each) for each in _variants(schema)))
            rows.append(f"| `{key}` | {values} | {shown} | {schema['description']} |")
    yield "\n".join([f"## {title}\n", "| Key | Values | Default | Meaning |", "|---|---|---|---|", *rows]) + "\n"
    for key, each in inner:
        model = each["properties"].get("model", {}).get("const")
        heading = f"`[{key}]`" if title == "Top level" else f"`{key}`"
        yield from _sections(heading + (f" for an {model.upper()}" if model else ""), each, tables, seen)


def page() -> str:
    schema = Board.model_json_schema()
    return "\n".join([INTRODUCTION, *_sections("Top level", schema, schema["$defs"], set())])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
