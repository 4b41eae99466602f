"""What a table of gains or measurements changes on a unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ledd.calibration.table import Channel, Color
from ledd.calibration.uniformity import Evened, even_out
from ledd.client.types import Die, Gain


@dataclass
class Plan:
    gains: dict[Channel, float]
    dies: dict[Channel, Die] = field(default_factory=dict)
    lights: list[Evened] = field(default_factory=list)


def from_gains(gains: Mapping[Channel, float], colors: Mapping[Channel, Color]) -> Plan:
    """For a table that was exported, whose dies have their luminance in a column of its own."""
    dies = {channel: _die(color, color.intensity) for channel, color in colors.items() if color.intensity}
    return Plan(dict(gains), dies)


def from_measurements(
    luminances: Mapping[Channel, float], colors: Mapping[Channel, Color], present: Sequence[Gain], *, refine: bool
) -> Plan:
    """With `refine`, the luminances were measured with the present gains, and otherwise with none."""
    gains, report = even_out(luminances, present, refine=refine)
    applied = {(each["chip"], each["channel"]): each["gain"] or 1 for each in present} if refine else {}
    dies = {channel: _die(color, luminances[channel] / applied.get(channel, 1)) for channel, color in colors.items()}
    return Plan(gains, dies, report)


def _die(color: Color, luminance: float) -> Die:
    return {"x": color.x, "y": color.y, "luminance": luminance, "celsius": color.celsius}
