"""An MPQ3387L in the board file."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ledd.chips.mpq3387l.driver import Mpq3387lSpec
from ledd.chips.scale import Scale
from ledd.settings.chip import Kiloohms, PwmWiring
from ledd.settings.circuit import ResistorBoostSettings
from ledd.settings.schema import Integer, Number, OneOf, Problem

FREQ_KHZ_KOHM = 62_100
SHORT_THRESHOLD_V = 5.5
TRANSFER_POINT = 0.25
FASTEST_MIXED_HZ = 27_500


class Mpq3387lSettings(ResistorBoostSettings):
    max_current_ma: ClassVar[float] = 45
    iset_ma_kohm: ClassVar[float] = 1210
    ovp_pin_v: ClassVar[float] = 1.2
    headroom_v: ClassVar[float] = 0.5

    model: Literal["mpq3387l"] = Field(description="The part.")
    r_iset_kohm: Kiloohms = Field(description="The resistor on ISET: 1210 / R is the current in mA.")
    strings: Integer = Field(6, ge=1, le=6, description="How many strings there are.")
    pwm: PwmWiring = Field(description="The signal on PWMI.")
    dimming: Annotated[str, OneOf("mixed", "pwm")] = Field(
        "mixed", description="How MIX is strapped: high or floating for `mixed`, low for `pwm`."
    )
    min_on_time_us: Number = Field(0.1, ge=0, le=100, description="The shortest pulse that the strings are given.")
    r_freq_kohm: Kiloohms | None = Field(None, description="The resistor on FREQ: 62100 / R is the frequency in kHz.")

    @property
    def pwm_wiring(self) -> PwmWiring:
        return self.pwm

    @property
    def strapped_dimming(self) -> str:
        return self.dimming

    @property
    def actual_switching_khz(self) -> float | None:
        return FREQ_KHZ_KOHM / self.r_freq_kohm if self.r_freq_kohm else None

    @property
    def actual_short_threshold_v(self) -> float:
        return SHORT_THRESHOLD_V

    @property
    def actual_dimming(self) -> str:
        return self.dimming

    @property
    def least_current_share(self) -> float:
        return TRANSFER_POINT if self.dimming == "mixed" else 1

    @cached_property
    def scale(self) -> Scale:
        stretched_hz = FASTEST_MIXED_HZ * TRANSFER_POINT if self.dimming == "mixed" else 0
        return self.pwm.scale(self.min_on_time_us * 1e-6 * max(self.pwm.frequency_hz, stretched_hz))

    def compile(self, used_channels: frozenset[int]) -> Mpq3387lSpec:
        return Mpq3387lSpec(self.scale, is_used=bool(used_channels))

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if (khz := self.actual_switching_khz) and not 495 <= khz <= 2500:
            yield Problem("r_freq_kohm", f"gives {khz:.0f} kHz; use 24.9 to 124 (2500 to 500 kHz)")
