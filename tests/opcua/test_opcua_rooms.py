"""What each part of ledd.opcua may touch, so that an upgrade of asyncua is a change to the stack alone."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "ledd/opcua"
DATA_TYPES = {"asyncua.ua", "asyncua.ua.attribute_ids", "asyncua.ua.object_ids", "asyncua.ua.status_codes"}
FACADE = [f"ledd.opcua.stack.{name}" for name in ("actions", "declarations", "events", "space", "status")]


def imported_names(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def internal_imports(source):
    def is_data_type(name):
        module, _, last = name.rpartition(".")
        return name in DATA_TYPES or (module in DATA_TYPES and last[0].isupper())

    return [name for name in imported_names(source) if is_within(name, "asyncua") and not is_data_type(name)]


def private_attributes(source):
    attributes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute)]
    private = [node for node in attributes if node.attr.startswith("_") and not node.attr.startswith("__")]
    return [ast.unparse(node) for node in private if ast.unparse(node.value) not in ("self", "os")]


def outside_the_stack(folder, find):
    paths = [path for path in folder.rglob("*.py") if not path.is_relative_to(PACKAGE / "stack")]
    assert paths
    return {str(path.relative_to(ROOT)): found for path in paths if (found := find(path.read_text()))}


def test_only_the_stack_imports_asyncuas_internals():
    assert outside_the_stack(ROOT / "ledd", internal_imports) == {}


def test_only_the_stack_uses_another_objects_private_attributes():
    assert outside_the_stack(PACKAGE, private_attributes) == {}


@pytest.mark.parametrize(
    "source",
    [
        "import asyncua",
        "from asyncua import Server",
        "from asyncua.ua import ua_binary",
        "def lazy():\n    from asyncua.crypto import uacrypto",
        "self._space._server.aspace",
    ],
)
def test_each_way_to_an_internal_is_noticed(source):
    assert internal_imports(source) + private_attributes(source)


@pytest.mark.parametrize(("room", "below"), [("security", []), ("stack", []), ("model", FACADE)])
def test_a_room_imports_only_security_and_the_stacks_facade(room, below):
    names = {name for path in (PACKAGE / room).glob("*.py") for name in imported_names(path.read_text())}
    ours = {name for name in names if is_within(name, "ledd.opcua")}
    assert ours
    assert {name for name in ours if not is_within(name, f"ledd.opcua.{room}", "ledd.opcua.security", *below)} == set()
