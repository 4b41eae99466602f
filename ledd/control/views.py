"""The daemon's things as the types of the Varlink interfaces."""

from datetime import UTC, datetime

from ledd.chips.evidence import Kind
from ledd.control.wire import Parameters
from ledd.engine.chip import Chip
from ledd.engine.faults import Fault
from ledd.lights.light import Light


def light(light: Light, now: float) -> Parameters:
    return {
        "name": light.name,
        "channels": light.channel_count,
        "on": light.on,
        "brightness": float(light.brightness),
        "actual": float(light.actual(now)),
        "color": None,
    }


def chip(chip: Chip) -> Parameters:
    failure = chip.failure
    return {
        "name": chip.name,
        "model": chip.settings.model,
        "health": chip.health,
        "resets": chip.book.count((None, Kind.RESET)),
        "retries": chip.retries.count,
        "lit_hours": round(chip.lit_hours, 6),
        "channels": chip.settings.channels,
        "bus": chip.settings.bus_name,
        "address": chip.settings.i2c_address,
        "output": [round(100 * level, 6) for level in chip.shown_levels],
        "detail": failure and failure.strerror,
    }


def fault(fault: Fault) -> Parameters:
    return {
        "chip": fault.chip,
        "channel": fault.channel,
        "kind": str(fault.kind),
        "active": fault.active,
        "count": fault.count,
        "first_seen": _rfc3339(fault.first_seen),
        "last_seen": _rfc3339(fault.last_seen),
    }


def _rfc3339(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
