"""The direction of imports. Lazy imports and those for types count like any other."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASE = ["text", "host"]
MAY_IMPORT = {
    "text": [],
    "host": ["text"],
    "api": [],
    "ports": ["host"],
    "tasks": ["ports"],
    "varlink": BASE,
    "client": ["varlink", "host"],
    "chips": ["ports"],
    "settings": [*BASE, "chips", "ports"],
    "board_file": [*BASE, "settings", "chips", "ports"],
    "first_light": [*BASE, "chips", "ports"],
    "sim": [*BASE, "ports", "settings"],
    "lights": ["settings", "chips"],
    "store": [*BASE, "tasks", "ports", "chips"],
    "engine": [*BASE, "first_light", "tasks", "store", "lights", "settings", "chips", "ports"],
    "control": [*BASE, "api", "varlink", "tasks", "engine", "lights", "settings", "chips", "ports", "sim"],
    "calibration": [*BASE, "client"],
    "view": ["client", "text", "host"],
    "opcua": [*BASE, "api", "calibration", "client", "settings", "chips"],
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "ledd").rglob("*.py")
}


def imported_by(path):
    """Ours as the module that the name is in, and any other as it is written."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {module: set(imported_by(path)) for module, path in MODULES.items()}
OURS = [(module, other) for module, others in IMPORTS.items() for other in others if other in MODULES]


def is_within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def place_of(module):
    """Its folder. The package's own three modules stand above and below all folders, so each is a place by itself."""
    folder = MODULES[module].parent
    return module if folder == ROOT / "ledd" else ".".join(folder.relative_to(ROOT).parts)


@pytest.mark.parametrize(
    "node_of", [str, place_of, lambda module: module.split(".")[:2][-1]], ids=["module", "folder", "room"]
)
def test_imports_form_no_circle(node_of):
    graph = graphlib.TopologicalSorter()
    for module, other in OURS:
        if node_of(module) != node_of(other):
            graph.add(node_of(module), node_of(other))
    graph.prepare()  # raises CycleError, with the circle


@pytest.mark.parametrize(
    "room", sorted({name.split(".")[1] for name in MODULES if name.count(".") > 1} - {"cli", "daemon"})
)
def test_a_room_imports_only_what_is_below_it(room):
    allowed = [f"ledd.{each}" for each in (room, *MAY_IMPORT[room])]
    inside = [(module, other) for module, other in OURS if is_within(module, f"ledd.{room}")]
    assert [(module, other) for module, other in inside if other != "ledd" and not is_within(other, *allowed)] == []


def test_lights_do_no_io_and_read_no_clock():
    imported = {other for module, others in IMPORTS.items() if is_within(module, "ledd.lights") for other in others}
    assert not imported & {"anyio", "asyncio", "os", "pathlib", "socket", "threading", "time"}


def test_the_protocol_names_none_of_ledds_interfaces():
    assert [path.name for path in (ROOT / "ledd/varlink").glob("*.py") if "io.ledd" in path.read_text()] == []


def loaded_by(*modules, flags=()):
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, *flags, "-c", code], cwd=ROOT, text=True).split())


def test_the_drivers_load_neither_pydantic_nor_asyncio():
    loaded = loaded_by(*(module for module in MODULES if is_within(module, "ledd.chips")))
    assert "ledd.chips.mp3372.driver" in loaded
    assert not loaded & {"pydantic", "asyncio", "anyio", "structlog"}


def test_the_blocking_client_needs_only_the_standard_library():
    assert "ledd.client.blocking" in loaded_by("ledd.client", flags=["-S"])  # -S hides every installed package


def test_the_command_names_a_package_that_is_missing():
    done = subprocess.run([sys.executable, "-S", "-m", "ledd", "status"], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "package click" in done.stderr) == (1, 1, True)
