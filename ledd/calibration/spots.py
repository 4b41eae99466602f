"""Which channel is at each spot of a light."""

from collections.abc import Sequence
from dataclasses import dataclass

from ledd.calibration.readings import Channel
from ledd.client.types import Gain, Light
from ledd.text.suggest import suggest

PRIMARIES = {"r": "red", "g": "green", "b": "blue", "w": "white"}


@dataclass(frozen=True)
class Spots:
    """A spot is a pixel, numbered from 1 in reading order."""

    light: str
    columns: int
    rows: int
    color_order: str | None
    channels: dict[tuple[int, str | None], Channel]
    primary: str | None  # of every spot that names none

    @classmethod
    def of(cls, name: str, lights: Sequence[Light], present: Sequence[Gain], primary: str | None = None) -> "Spots":
        by_name = {light["name"]: light for light in lights}
        if name not in by_name:
            raise ValueError(f"there is no light {name!r}; {suggest(name, by_name)}")
        light = by_name[name]
        order = light["color_order"]
        channels = {
            (it["pixel"] or 0, it["primary"]): (it["chip"], it["channel"]) for it in present if it["light"] == name
        }
        letter = _letter(primary, name, order) if primary else None
        return cls(name, light["columns"], light["rows"], order, channels, letter)

    @property
    def count(self) -> int:
        return self.columns * self.rows

    def channel(self, spot: int, primary: str = "") -> Channel:
        if not 1 <= spot <= self.count:
            raise ValueError(f"{self.light} has no spot {spot}; it has 1 to {self.count}, in reading order")
        letter = _letter(primary, self.light, self.color_order) if primary and self.color_order else self.primary
        if self.color_order and not letter:
            raise ValueError(f"{self.light} is a colour light: say which die with --primary, such as --primary red")
        if self.primary and letter != self.primary:
            raise ValueError(f"its primary is {primary}, but --primary says {PRIMARIES[self.primary]}")
        return self.channels[spot, letter]


def name_of(light: str, primary: str | None) -> str:
    return f"{light} ({PRIMARIES[primary]})" if primary else light


def _letter(primary: str, light: str, color_order: str | None) -> str:
    if not color_order:
        raise ValueError(f"{light} is not a colour light: leave out --primary")
    for letter in color_order:
        if primary.lower() in (letter, PRIMARIES[letter]):
            return letter
    raise ValueError(
        f"{light} has no primary {primary[:20]!r}; it has {', '.join(map(PRIMARIES.__getitem__, color_order))}"
    )
