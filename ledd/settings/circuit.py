"""The sums that the datasheets give for a design, and the optional values that they need."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from pydantic import Field

from ledd.settings.chip import ChipSettings, Kiloohms
from ledd.settings.schema import Integer, Number, Problem

MAX_JUNCTION_C = 150
OVP_MARGIN = 1.1
SWITCH_RATING_V = 50


class DesignedSettings(ChipSettings):
    """These keys change nothing on the chip. With them, `ledd check` can warn about the circuit."""

    theta_ja_c_per_w: ClassVar[float]

    supply_v: Number | None = Field(
        None,
        gt=0,
        le=100,
        description="For `ledd check`: the voltage at an MPQ3326A's LEDs, or a boost driver's input.",
    )
    leds_per_string: Integer = Field(
        1, ge=1, le=50, description="For `ledd check` and a supply: how many LEDs are in series."
    )
    led_forward_v: Number | None = Field(
        None, gt=0, le=100, description="For `ledd check` and a supply: one LED's voltage."
    )
    ambient_c: Number = Field(25, ge=-60, lt=MAX_JUNCTION_C, description="For `ledd check`: the hottest surroundings.")

    @property
    def string_v(self) -> float | None:
        return self.led_forward_v and self.led_forward_v * self.leds_per_string

    @abstractmethod
    def figures(self, used_channels: int) -> Iterator[tuple[str, str]]:
        """Each (name, value with its unit)."""

    @abstractmethod
    def warnings(self, used_channels: int) -> Iterator[str]: ...

    def _dimming_figure(self, mode: str) -> tuple[str, str]:
        return "dimming", f"{mode}, {self.scale.full / self.scale.lowest:,.0f}:1"

    @property
    def _package_limit_w(self) -> float:
        return (MAX_JUNCTION_C - self.ambient_c) / self.theta_ja_c_per_w

    def _dissipation_figure(self, watts: float) -> tuple[str, str]:
        return "sinks' dissipation", f"{watts:.2f} W of {self._package_limit_w:.2f} W"

    def _dissipation_warnings(self, watts: float) -> Iterator[str]:
        if watts > self._package_limit_w:
            yield (
                f"the sinks dissipate {watts:.2f} W at full light, above the package's {self._package_limit_w:.2f} W "
                f"at {self.ambient_c:g} °C"
            )


class BoostSettings(DesignedSettings):
    headroom_v: ClassVar[float]  # what the converter leaves across the sinks

    inductor_uh: Number | None = Field(None, gt=0, description="For `ledd check`: the inductor.")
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
    def output_v(self) -> float | None:
        return self.string_v and self.string_v + self.headroom_v

    def supply_current_ma(self, supply_v: float | None) -> float:
        """The converter's input current. If the strings' voltage is unknown, OVP bounds it."""
        output_v = self.output_v or self.actual_ovp_v or SWITCH_RATING_V
        step_up = output_v / supply_v * 100 / self.efficiency_percent if supply_v else 1
        return self.channel_current_ma * max(1, step_up)

    @property
    def min_inductance_uh(self) -> float | None:
        """For continuous conduction at full light. The three datasheets give the same equation."""
        output_v, khz = self.output_v, self.actual_switching_khz
        if not (output_v and khz and self.supply_v and self.supply_v < output_v):
            return None
        duty = 1 - self.supply_v / output_v
        volts = self.efficiency_percent / 100 * output_v * duty * (1 - duty) ** 2
        return 1e6 * volts / (2 * khz * self.channel_current_ma)

    def figures(self, used_channels: int) -> Iterator[tuple[str, str]]:
        yield "current", f"{self.string_current_ma:.1f} mA a string, {self.channel_current_ma:.0f} mA in all"
        yield self._dimming_figure(self.actual_dimming)
        for name, value, unit in (
            ("switching", self.actual_switching_khz, "kHz"),
            ("OVP", self.actual_ovp_v, "V"),
            ("short threshold", self.actual_short_threshold_v, "V"),
            ("output", self.output_v, "V"),
            ("minimum inductance", self.min_inductance_uh, "µH"),
        ):
            if value:
                yield name, f"{value:.4g} {unit}"
        if self.output_v:
            yield self._dissipation_figure(self._sinks_w)

    def warnings(self, used_channels: int) -> Iterator[str]:
        output_v, ovp_v, least_uh = self.output_v, self.actual_ovp_v, self.min_inductance_uh
        if not output_v:
            return
        if self.supply_v and self.supply_v >= output_v:
            yield f"the strings need {output_v:.1f} V, and a boost cannot go below its {self.supply_v:g} V input"
        if ovp_v and ovp_v < OVP_MARGIN * output_v:
            yield f"OVP at {ovp_v:.1f} V has too little margin: use at least {OVP_MARGIN * output_v:.1f} V"
        if least_uh and self.inductor_uh and self.inductor_uh < least_uh:
            yield f"{self.inductor_uh:g} µH is below the minimum inductance of {least_uh:.1f} µH"
        if self.inductor_uh and not self.actual_switching_khz:
            yield "the inductance cannot be checked without r_freq_kohm"
        yield from self._dissipation_warnings(self._sinks_w)

    @property
    def _sinks_w(self) -> float:
        """With equal strings. An input above the strings' voltage goes straight through to the sinks."""
        excess_v = (self.supply_v or 0) - (self.string_v or 0)
        return max(self.headroom_v, excess_v) * self.channel_current_ma / 1000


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
