"""The optional keys that describe a chip's circuit, and the voltages and currents that follow from them."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from pydantic import Field

from ledd.settings.chip import ChipSettings, Kiloohms
from ledd.settings.schema import Integer, Number, Problem

MAX_JUNCTION_C = 150
SWITCH_RATING_V = 50


class DesignedSettings(ChipSettings):
    """These keys change nothing on the chip. With them, `ledd check` can warn about the circuit."""

    supply_v: Number | None = Field(
        None,
        gt=0,
        le=100,
        description="For `ledd check`: the voltage at an MPQ3326A's LEDs, or a boost driver's input. "
        "Defaults to its supply's `voltage_v`.",
    )
    leds_per_string: Integer = Field(
        1, ge=1, le=50, description="For `ledd check` and a supply: how many LEDs are in series."
    )
    led_forward_v: Number | None = Field(
        None, gt=0, le=100, description="For `ledd check` and a supply: one LED's voltage."
    )
    r_series_ohm: Number = Field(
        0, ge=0, le=100_000, description="For `ledd check` and a supply: a resistor in series with each string."
    )
    ambient_c: Number = Field(25, ge=-60, lt=MAX_JUNCTION_C, description="For `ledd check`: the hottest surroundings.")

    @property
    def string_v(self) -> float | None:
        return self.led_forward_v and self.led_forward_v * self.leds_per_string

    def resistor_v(self, string_ma: float) -> float:
        return self.r_series_ohm * string_ma / 1000


class BoostSettings(DesignedSettings):
    headroom_v: ClassVar[float]  # what the converter leaves across the sinks

    inductor_uh: Number | None = Field(None, gt=0, description="For `ledd check`: the inductor.")
    inductor_rating_a: Number | None = Field(None, gt=0, description="For `ledd check`: the inductor's DC rating.")
    efficiency_percent: Number = Field(
        90, ge=10, le=100, description="For `ledd check` and a supply: the converter's efficiency."
    )

    @property
    @abstractmethod
    def string_current_ma(self) -> float: ...

    @property
    @abstractmethod
    def actual_switching_khz(self) -> float | None: ...

    @property
    @abstractmethod
    def actual_ovp_v(self) -> float | None: ...

    @property
    @abstractmethod
    def actual_short_threshold_v(self) -> float: ...

    @property
    @abstractmethod
    def actual_dimming(self) -> str: ...

    @property
    @abstractmethod
    def least_current_share(self) -> float:
        """How far dimming lowers the strings' current, as opposed to chopping it."""

    @property
    def least_string_current_ma(self) -> float:
        return self.string_current_ma * self.least_current_share

    @property
    def is_sepic(self) -> bool:
        return False

    @property
    def output_v(self) -> float | None:
        return self.string_v and self.string_v + self.resistor_v(self.string_current_ma) + self.headroom_v

    def supply_current_ma(self, supply_v: float | None) -> float:
        """The converter's input current. If the strings' voltage is unknown, OVP bounds it."""
        output_v = self.output_v or self.actual_ovp_v or SWITCH_RATING_V
        step_up = output_v / supply_v * 100 / self.efficiency_percent if supply_v else 1
        return self.channel_current_ma * max(1, step_up)


class ResistorBoostSettings(BoostSettings):
    """A boost driver whose current and OVP are set by resistors. Each part declares the first two keys in its words."""

    iset_ma_kohm: ClassVar[float]
    ovp_pin_v: ClassVar[float]

    r_iset_kohm: Kiloohms
    strings: Integer
    r_ovp_high_kohm: Kiloohms | None = Field(None, description="The upper resistor of the OVP divider.")
    r_ovp_low_kohm: Kiloohms | None = Field(None, description="The lower resistor of the OVP divider.")

    @property
    def string_current_ma(self) -> float:
        return self.iset_ma_kohm / self.r_iset_kohm

    @property
    def channel_current_ma(self) -> float:
        return self.string_current_ma * self.strings

    @property
    def actual_ovp_v(self) -> float | None:
        high, low = self.r_ovp_high_kohm, self.r_ovp_low_kohm
        return self.ovp_pin_v * (1 + high / low) if high and low else None

    def problems(self) -> Iterator[Problem]:
        yield from self._iset_problems(self.iset_ma_kohm, self.r_iset_kohm)
        if bool(self.r_ovp_high_kohm) != bool(self.r_ovp_low_kohm):
            yield Problem("r_ovp_low_kohm" if self.r_ovp_high_kohm else "r_ovp_high_kohm", "is needed for the divider")
        if (ovp_v := self.actual_ovp_v) and ovp_v > SWITCH_RATING_V:
            yield Problem("r_ovp_high_kohm", f"gives {ovp_v:.1f} V, above the switch's {SWITCH_RATING_V} V")
