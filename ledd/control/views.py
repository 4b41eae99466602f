"""The daemon's things as the types of the Varlink interfaces."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from ledd.api.ranges import MOST_HOLDS_LISTED
from ledd.chips.evidence import Kind
from ledd.engine.chip import Chip
from ledd.engine.dump import Entry
from ledd.engine.faults import Fault
from ledd.engine.meter import BusMeter
from ledd.engine.sensor_reader import SensorSource
from ledd.engine.supply import Supply
from ledd.lights.hold import Hold
from ledd.lights.light import Light
from ledd.varlink.wire import Parameters


def light(light: Light, now: float, *, offline: bool) -> Parameters:
    state = light.state
    return {
        "name": light.name,
        "channels": light.channel_count,
        "on": state.on,
        "brightness": float(state.brightness),
        "actual": float(light.actual(now)),
        "color": light.shown_color,
        "auto": state.auto if light.settings.ambient else None,
        "holds": [_holder(hold) for hold in light.holds.all[: -MOST_HOLDS_LISTED - 1 : -1]],
        "has_frame": light.frame.picture is not None,
        "offline": offline,
        "critical": light.settings.critical,
        "color_order": light.settings.color_order,
        "columns": light.pixels.layout.columns,
        "rows": light.pixels.layout.rows,
        "set_color": state.color,
    }


def _holder(hold: Hold) -> Parameters:
    return {
        "hold": hold.id,
        "priority": hold.priority,
        "brightness": float(hold.brightness),
        "color": hold.color,
        "pattern": hold.pattern.name if hold.pattern else None,
        **hold.owner._asdict(),
        "mode": hold.mode,
        "animation": hold.animation.name if hold.animation else None,
    }


def bus(meter: BusMeter) -> Parameters:
    return {
        "name": meter.name,
        "clock_hz": meter.clock_hz,
        "frame_rate_hz": round(meter.frame_rate_hz, 1),
        "load_percent": round(meter.load_percent, 1),
        "skipped_frames": meter.skipped_frames,
        "errors": meter.errors,
    }


def register(entry: Entry) -> Parameters:
    return vars(entry) | {"fields": [{"name": name, "value": value} for name, value in entry.fields.items()]}


def sensor(sensor: SensorSource) -> Parameters:
    return {"name": sensor.name, "kind": sensor.kind, "value": sensor.value, "detail": sensor.problem}


def supply(supply: Supply, *, is_asleep: bool) -> Parameters:
    return {
        "name": supply.name,
        "current_ma": round(supply.current_ma, 3),
        "max_current_ma": supply.plan.max_current_ma,
        "limiting": supply.share < 1 and not is_asleep,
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
    return _undated_fault(fault) | {"first_seen": rfc3339(fault.first_seen), "last_seen": rfc3339(fault.last_seen)}


def recorded_fault(fault: Fault) -> Parameters:
    unknown: Parameters = {"operating_hours": None, "output_percent": None, "sensors": {}}
    first, last = fault.first or {"time": fault.first_seen} | unknown, fault.last or {"time": fault.last_seen} | unknown
    return _undated_fault(fault) | {"first": dated(first), "last": dated(last)}


def _undated_fault(fault: Fault) -> Parameters:
    return {
        "chip": fault.chip,
        "channel": fault.channel,
        "kind": str(fault.kind),
        "active": fault.active,
        "count": fault.count,
    }


def dated(stored: Mapping[str, Any]) -> Parameters:
    return {**stored, "time": rfc3339(stored["time"])}


def rfc3339(unix_time: float) -> str:
    return datetime.fromtimestamp(unix_time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
