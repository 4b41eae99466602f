"""The direction of imports."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ledd"
SHARED = ["log", "notices", "paths", "printable", "schema", "suggest", "systemd", "textfile", "wakeup", "__version__"]
WIRE = ["control.wire", "control.async_connection", "control.blocking_connection"]
MAY_IMPORT = {
    "ports": [],
    "sim": ["ports"],
    "chips": ["ports"],
    "config": ["chips", "opcua.settings"],
    "lights": ["config", "chips.scale"],
    "engine": ["lights", "config", "chips", "ports"],
    "store": ["engine", "lights", "config", "chips", "ports"],
    "control": ["store", "engine", "lights", "config", "chips", "ports", "sim"],
    "client": WIRE,
    "calibration": ["client.types"],
    "opcua": ["client", "chips.evidence", "control.limits", *WIRE],
}
DOES_IO = {"anyio", "asyncio", "os", "pathlib", "socket", "threading", "time", "ledd.log"}


def imports(part):
    for path in (PACKAGE / part).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


def is_within(name, modules):
    return any(f"{name}.".startswith(f"{module}.") for module in modules)


@pytest.mark.parametrize(
    "part", [path.parent.name for path in PACKAGE.glob("*/__init__.py") if path.parent.name != "cli"]
)
def test_a_part_imports_only_what_is_below_it(part):
    allowed = [f"ledd.{module}" for module in (part, *MAY_IMPORT[part], *SHARED)]
    assert [each for each in imports(part) if is_within(each[1], ["ledd"]) and not is_within(each[1], allowed)] == []


def test_lights_do_no_io_and_read_no_clock():
    assert [each for each in imports("lights") if is_within(each[1], DOES_IO)] == []
