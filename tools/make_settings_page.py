"""Writes settings.md from the descriptions in the code: `make docs`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledd.settings.board import Board
from ledd.settings.mpq3326a import Mpq3326aSettings
from ledd.settings.mpq3364 import ADDRESS_WINDOWS_V, STRAP_V_PER_KOHM
from ledd.settings.schema import listed, spell

PAGE = Path(__file__).parents[1] / "docs/settings.md"
INTRODUCTION = """# Settings

Every key of the [board file](board-file.md). `make docs` writes this page from the code.

Each heading is the TOML table that its keys go in, and words in capitals stand for names of your own. A table within
another may also be written inline. These two mean the same:

```toml
[chips.centre.enable]
line = "CENTRE_EN"
```

```toml
[chips.centre]
enable = { line = "CENTRE_EN" }
```

For the resistor that gives an I2C address, see [Addresses](#addresses).
"""
NOTES = {
    "": "These go at the top of the file, before any table.",
    "chips.NAME.enable": "For any part. `[chips.NAME.fault]` has the same keys.",
    "chips.NAME.pwm": "For an MP3372, an MPQ3364 or an MPQ3387L.",
    "scenes.NAME.LIGHT": "LIGHT is a light or a group.",
}
EXAMPLE_ISET_KOHM = (15, 24, 30, 60.4)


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


def _heading(path: str, model: str | None, is_list: bool) -> str:
    title = f"`[[{path}]]`" if is_list else f"`[{path}]`" if path else "Top level"
    title += f" for an {model.upper()}" if model else ""
    return f"## {title}\n" + (f"\n{NOTES[path]}\n" if path in NOTES else "")


def _sections(
    table_path: str, table: dict[str, Any], tables: dict[str, Any], seen: set[str], is_list: bool = False
) -> Iterator[str]:
    rows, inner = [], []
    for key, schema in sorted(
        table["properties"].items(), key=lambda it: "`ledd check`:" in it[1].get("description", "")
    ):
        innermost, path = schema, f"{table_path}.{key}".lstrip(".")
        while named := _variants(innermost)[0].get("additionalProperties"):
            innermost, path = named, path + (".LIGHT" if path == "scenes.NAME" else ".NAME")
        for variant in _variants(innermost.get("items", innermost)):
            name = variant.get("$ref", "").rpartition("/")[2]
            if "properties" in tables.get(name, {}) and name not in seen:
                seen.add(name)
                inner.append((path, tables[name], "items" in innermost))
        if "description" in schema:
            default = "required" if key in table.get("required", ()) else schema.get("default")
            shown = "" if default in (None, [], {}) else default if default == "required" else spell(default)
            values = " or ".join(dict.fromkeys(_values(schema | each) for each in _variants(schema)))
            rows.append(f"| `{key}` | {values} | {shown} | {schema['description']} |")
    heading = _heading(table_path, table["properties"].get("model", {}).get("const"), is_list)
    yield "\n".join([heading, "| Key | Values | Default | Meaning |", "|---|---|---|---|", *rows]) + "\n"
    for path, each, are_many in inner:
        yield from _sections(path, each, tables, seen, are_many)


def _nearest_e96(kohm: float) -> str:
    return f"{10 ** (round(96 * math.log10(kohm)) / 96):.3g} kΩ" if kohm else "0"


def _addresses() -> Iterator[str]:
    yield "## Addresses\n"
    yield "Give a chip its `address`, or give `r_addr_kohm` and ledd works the address out.\n"
    yield "An **MPQ3326A** goes by the ratio of the resistors on ADDR and ISET. These are 1 % values for ADDR:\n"
    yield "| Address | `r_addr_kohm` / `r_iset_kohm` |" + "".join(f" ISET {it:g} kΩ |" for it in EXAMPLE_ISET_KOHM)
    yield "|---" * (2 + len(EXAMPLE_ISET_KOHM)) + "|"
    for tenths, address in enumerate(Mpq3326aSettings.addresses):
        window = f"{tenths / 10:g} ± 0.05" if tenths else "below 0.05"
        examples = "".join(f" {_nearest_e96(it * tenths / 10)} |" for it in EXAMPLE_ISET_KOHM)
        yield f"| {address:#04x} | {window} |{examples}"
    yield "\nAn **MPQ3364** goes by the resistor from ADR to ground:\n"
    yield "| Address | Resistor |\n|---|---|\n| 0x38 | None. Give `address = 0x38` |"
    for address, window_v in sorted(ADDRESS_WINDOWS_V.items()):
        low, high = (volts / STRAP_V_PER_KOHM for volts in window_v)
        best = _nearest_e96((low + high) / 2 if low else 0)
        yield f"| 0x{address:X} | {math.ceil(10 * low) / 10:g} to {math.floor(10 * high) / 10:g} kΩ; best is {best} |"
    yield "\nAn **MP3372** has no resistor: it is at 0x28 with A1 grounded, and at 0x29 with A1 floating.\n"


def page() -> str:
    schema = Board.model_json_schema()
    return "\n".join([INTRODUCTION, *_sections("", schema, schema["$defs"], set()), *_addresses()])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
