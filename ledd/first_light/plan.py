"""What the daemon works out for the next boot's first light."""

from typing import NamedTuple

from ledd.chips.harness import Wiring
from ledd.chips.scale import Codes


class ChipPlan(NamedTuple):
    name: str
    wiring: Wiring
    codes: Codes | None  # None for a chip that is only darkened, since it shares a supply with one that is lit
    shares_supply: bool  # so it rises only after the others have fallen


class Plan(NamedTuple):
    journal: str  # its path
    buses: dict[str, str]  # the device of each
    chips: tuple[ChipPlan, ...]
    brightness: dict[str, float]  # of each light on those chips, after its limits
