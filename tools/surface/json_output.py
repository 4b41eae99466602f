"""The keys of each command's `--json` output, from running it on a demo board that is made to fill every list."""

import errno
import importlib
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any
from unittest import mock

from ledd.client import Client

from .demo import BOARD, LEDD, Demo, ledd, wait_until
from .facts import Fact

_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "number", float: "number"}
# The objects whose keys are names from the board or the machine.
_BY_NAME = {"json/check/chips", "json/check/buses", "json/scan/adapters"}


def facts(demo: Demo) -> Iterator[Fact]:
    outputs = [("check", ledd("check", BOARD, "--json")), *_scan_outputs(), *_daemon_outputs(demo)]
    return output_facts(outputs)


def output_facts(outputs: list[tuple[str, str]]) -> Iterator[Fact]:
    """Takes each command with an output of it. A key that is null in every output gets no type."""
    for command, text in outputs:
        yield from _walk(f"json/{command}", json.loads(text))


def _walk(name: str, value: Any) -> Iterator[Fact]:
    if value is not None:
        yield name, _TYPES[type(value)]
    if isinstance(value, dict):
        for key, member in value.items():
            path = f"{name}/{'*' if name in _BY_NAME else key}"
            yield path, "key"
            yield from _walk(path, member)
    elif isinstance(value, list):
        for member in value:
            yield from _walk(f"{name}/[]", member)


def _daemon_outputs(demo: Demo) -> Iterator[tuple[str, str]]:
    def run(*arguments: object) -> str:
        return ledd(*arguments, "--socket", demo.socket)

    yield "selftest", run("selftest", "--json")
    table = demo.folder / "luminance.csv"
    table.write_text("chip,channel,luminance\nzones9,1,100\nzones9,4,90\n")
    yield "calibrate", run("calibrate", table, "--dry-run", "--json")
    with Client(demo.socket) as client:
        client.set("zones", 50, wait=True)
        yield from _light_outputs(demo)  # before the hold, which hides the light's own colour
        client.hold("door", 50, color="#ff0000", pattern="blink")
        run("sim", "inject", "zones3:5", "open")
        run("sim", "unplug", "zones4")
        run("sim", "sensor", "cabin")
        wait_until(lambda: {"open", "offline"} <= {fault["kind"] for fault in client.faults()})
        wait_until(
            lambda: all(it["detail"] if it["name"] == "cabin" else it["value"] for it in client.status()["sensors"])
        )
        for command, *arguments in (["faults"], ["dump", "zones3"]):
            yield command, run(command, *arguments, "--json")
        yield from _light_outputs(demo)


def _light_outputs(demo: Demo) -> Iterator[tuple[str, str]]:
    yield "status", ledd("status", "--json", "--socket", demo.socket)
    yield from (("watch", line) for line in _first_lines_of_watch(demo))


def _first_lines_of_watch(demo: Demo) -> list[str]:
    """The first line about the lights and the first about the hardware, each of which lists everything."""
    first: dict[bool, str] = {}
    with subprocess.Popen([*LEDD, "watch", "--json", "--socket", demo.socket], stdout=subprocess.PIPE, text=True) as it:
        try:
            while len(first) < 2:
                line = it.stdout.readline()
                first.setdefault("lights" in json.loads(line), line)
        finally:
            it.kill()
    return list(first.values())


def _scan_outputs() -> Iterator[tuple[str, str]]:
    """Scans a mock bus, on which the kernel has claimed every address."""
    bus = mock.Mock(**{"claim_whole_bus.return_value": "/dev/i2c-1", "claim.side_effect": OSError(errno.EBUSY, "busy")})
    sysfs = {"adapters": lambda: {"/dev/i2c-1": "adapter"}, "clock_hz": lambda _: None}
    with (
        mock.patch.object(_module_with("class LinuxI2cBus"), "LinuxI2cBus", return_value=bus),
        mock.patch.multiple(_module_with("def lasting_name"), **sysfs),
    ):
        yield "scan", ledd("scan", "--json")
        yield "scan", ledd("scan", "1", "--json", status=1)


def _module_with(definition: str) -> ModuleType:
    """Finds an internal module by what it defines, since it may have moved since the release."""
    [path] = [path for path in BOARD.parent.rglob("*.py") if f"\n{definition}" in path.read_text()]
    return importlib.import_module(".".join(Path("ledd", path.relative_to(BOARD.parent)).with_suffix("").parts))
