"""What a calibration file holds, whatever its form."""

from dataclasses import dataclass, field
from typing import NamedTuple

QUANTITIES = ("gain", "luminance")

Channel = tuple[str, int]


class Color(NamedTuple):
    """Of one die. An exported table has the last two as well."""

    x: float
    y: float
    intensity: float | None = None
    celsius: float | None = None


@dataclass(frozen=True)
class Table:
    quantity: str
    values: dict[Channel, float] = field(default_factory=dict)
    places: dict[Channel, str] = field(default_factory=dict)  # such as "camera.csv: line 3"
    colors: dict[Channel, Color] = field(default_factory=dict)
    left_out: set[Channel] = field(default_factory=set)  # on purpose, in a list
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # reasons to refuse it that a user may override


def label(channel: Channel) -> str:
    return f"{channel[0]}:{channel[1]}"


def listed(channels: list[Channel], most: int = 4) -> str:
    return ", ".join(map(label, channels[:most])) + f" and {len(channels) - most} more" * (len(channels) > most)
