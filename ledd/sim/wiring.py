"""How a chip is connected."""

from dataclasses import dataclass

from ledd.ports import Line


@dataclass(frozen=True)
class Wiring:
    bus: str | None = None
    address: int | None = None
    pwm: tuple[str, int] | None = None
    enable: Line | None = None  # None is tied high
    fault: Line | None = None
    strapped_mode: str | None = None  # MIX/AD on the MPQ3364, MIX on the MPQ3387L
    full_scale_ma: float | None = None  # the MP3372 current that counts as light 1.0; 50 mA if None
