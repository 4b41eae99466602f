"""The kernel's tracer, which misses nothing between two looks."""

import contextlib
import os
import re
from pathlib import Path

from shell import run

TRACING = Path("/sys/kernel/tracing")


def mount_tracing():
    run(f"mountpoint -q {TRACING} || mount -t tracefs none {TRACING}")


def add_probe(name, definition, kind="p"):
    """Returns the event for `traced`. The kind is p for a function's entry, and r for its return."""
    mount_tracing()
    if not (TRACING / "events/kprobes" / name).exists():
        # Python's append mode seeks, which this file refuses, and truncating it would remove the other probes.
        descriptor = os.open(TRACING / "kprobe_events", os.O_WRONLY | os.O_APPEND)
        os.write(descriptor, f"{kind}:{name} {definition}\n".encode())
        os.close(descriptor)
    return f"kprobes/{name}"


@contextlib.contextmanager
def traced(*events):
    """Gives a list that, once the block has ended, holds each event's name and numeric fields."""
    mount_tracing()
    (TRACING / "trace").write_text("")
    found = []
    for event in events:
        (TRACING / "events" / event / "enable").write_text("1")
    try:
        yield found
    finally:
        for event in events:
            (TRACING / "events" / event / "enable").write_text("0")
    for name, fields in re.findall(r"\d+\.\d+: (\w+): (.*)", (TRACING / "trace").read_text()):
        found.append({"event": name} | {key: int(value) for key, value in re.findall(r"(\w+)=(-?\d+)", fields)})
