"""Finds the chips on a bus. It only reads, and never a fault register, since that would clear it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

from ledd.chips.link import NO_ANSWER, Link
from ledd.ports import I2cBus
from ledd.ports.clock import Clock
from ledd.settings.parts import PARTS

SLOWEST_CLOCK_HZ = 100_000


@dataclass(frozen=True)
class Finding:
    address: int
    models: list[str]  # the models that the chip could be
    text: str


def scan(bus: I2cBus, clock: Clock) -> Iterator[Finding]:
    for address in sorted({address for part in PARTS.values() for address in part.addresses}):
        link = Link(bus, address, clock)
        try:
            link.claim()
        except OSError as error:
            yield Finding(address, [], str(error.strerror))
            continue
        try:
            models = [model for model, part in PARTS.items() if address in part.addresses and part.could_be(link)]
        except OSError as error:
            if error.errno in NO_ANSWER:
                continue
            raise
        names = " or an ".join(model.upper() for model in models)
        text = {0: "another kind of chip", 1: names}.get(len(models), f"cannot tell whether this is an {names}")
        yield Finding(address, models, text)


def starter_board(device: str, clock_hz: int | None, findings: list[Finding]) -> str:
    lines = [
        "# From `ledd scan`. Check each line marked TODO against the schematic, then run `ledd check`.",
        "",
        "[buses.main]",
        f"device = {json.dumps(device, ensure_ascii=False)}",
        f"clock_hz = {clock_hz or SLOWEST_CLOCK_HZ:_}" + ("" if clock_hz else "  # TODO: what the board runs it at"),
    ]
    for finding in findings:
        lines += ["", f"# {finding.address:#04x}: {finding.text}"]
        for model in finding.models:
            name = f"{model}-{finding.address:x}"
            table = [f"[chips.{name}]", f'model = "{model}"', 'bus = "main"', f"address = {finding.address:#04x}"]
            table += [line.replace("CHANNEL", str(finding.address % 4)) for line in PARTS[model].starter_lines]
            table += ["", f"[lights.{name}]", f'channels = ["{name}"]']
            lines += table if len(finding.models) == 1 else [f"# {line}".rstrip() for line in [*table, ""]]
    return "\n".join(lines) + "\n"
