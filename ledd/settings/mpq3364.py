"""An MPQ3364 in the board file."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ledd.chips.bits import pack
from ledd.chips.link import Link
from ledd.chips.mpq3364 import registers as reg
from ledd.chips.mpq3364.driver import Mpq3364Spec, StrappedMpq3364Spec
from ledd.chips.scale import Scale
from ledd.chips.wire_time import read_clocks
from ledd.settings.chip import Address, Kiloohms, PwmWiring, StrapTolerance
from ledd.settings.circuit import ResistorBoostSettings
from ledd.settings.schema import Integer, Number, OneOf, Problem

FREQ_KHZ_KOHM = 22_000  # Equation 5
STRAP_V_PER_KOHM = 0.018  # MIX/AD, ADR and STH each source 18 µA
PWM_RATIO = 15_000  # at 200 Hz or less
ANALOG_RATIO = 200

MODE_WINDOWS_V = {"mixed": (0, 0.3), "pwm": (0.5, 0.8), "analog": (1.0, 1.3)}
ADDRESS_WINDOWS_V = {0x3A: (0, 0.4), 0x39: (0.4, 1.4)}
_ONLY_OVER_I2C = (
    "address",
    "dimming",
    "transfer_percent",
    "mixed_frequency_hz",
    "switching_khz",
    "spread_divider",
    "spread_percent",
    "short_threshold_v",
    "all_short_protection",
    "thermal_decrement",
)


class Mpq3364Settings(ResistorBoostSettings):
    addresses: ClassVar[range] = range(0x38, 0x3B)
    max_clock_hz: ClassVar[int] = 400_000
    max_current_ma: ClassVar[float] = 150
    iset_ma_kohm: ClassVar[float] = 1245  # Equation 4
    ovp_pin_v: ClassVar[float] = 2
    headroom_v: ClassVar[float] = 0.85
    poll_clocks: ClassVar[int] = 3 * read_clocks(1)
    starter_lines: ClassVar[tuple[str, ...]] = (
        "r_iset_kohm = 24.9  # TODO: the resistor on ISET",
        'pwm = { chip = "/sys/class/pwm/pwmchipN", channel = CHANNEL }  # TODO: the output that goes to DIM',
    )

    model: Literal["mpq3364"] = Field(description="The part.")
    bus: str | None = Field(None, description="The bus that the chip is on. Leave it out if the I2C pins are strapped.")
    address: Address | None = Field(None, description="0x38 (ADR floating) to 0x3A. Give this or `r_addr_kohm`.")
    r_addr_kohm: Number | None = Field(
        None, ge=0, le=100_000, description="The resistor on ADR: 0 for 0x3A, 49.9 for 0x39."
    )
    r_iset_kohm: Kiloohms = Field(description="The resistor on ISET: 1245 / R is the current in mA.")
    strings: Integer = Field(4, ge=1, le=4, description="How many strings there are from LED1 on.")
    pwm: PwmWiring = Field(description="The signal on DIM.")
    dimming: Annotated[str, OneOf(*reg.MODE.values)] = Field(
        "mixed", description="`mixed` lowers the current down to the transfer point and chops it below."
    )
    r_mix_kohm: Number | None = Field(None, ge=0, description="The resistor on MIX/AD, in place of `dimming`.")
    transfer_percent: Annotated[float, OneOf(*reg.MIXTP.values)] = Field(
        25, description="The transfer point of `mixed`."
    )
    mixed_frequency_hz: Annotated[int, OneOf(*reg.MIXFR.values)] = Field(
        200, description="How fast `mixed` chops. Faster is silent but dims less deeply."
    )
    min_on_time_us: Number = Field(
        0.333, ge=0, le=100, description="The shortest pulse that the strings are given: 15,000:1 at 200 Hz."
    )
    phase_shift: bool = Field(False, description="Spreads the strings' pulses. Without a bus, the PSE strap does.")
    switching_khz: Annotated[int, OneOf(*reg.FSW.values)] = Field(400, description="The converter's frequency.")
    r_freq_kohm: Kiloohms | None = Field(None, description="The resistor on FREQ/SYNC, in place of `switching_khz`.")
    sync_khz: Number | None = Field(
        None, ge=200, le=2200, description="The clock on FREQ/SYNC, in place of `switching_khz`."
    )
    spread_divider: Annotated[int | str, OneOf(*reg.FSPMF.values)] = Field(
        150, description="Spread spectrum sweeps at the switching frequency divided by this."
    )
    spread_percent: Annotated[float, OneOf(*reg.FSPR.values)] = Field(10, description="How far spread spectrum sweeps.")
    short_threshold_v: Annotated[float, OneOf(*reg.TH_S.values)] = Field(
        5, description="The voltage across a sink above which its string counts as shorted."
    )
    r_sth_kohm: Kiloohms | None = Field(None, description="The resistor on STH, in place of `short_threshold_v`.")
    all_short_protection: bool = Field(True, description="Also switches off when every string is shorted (SEN).")
    thermal_decrement: bool = Field(True, description="Lowers the current above 140 °C.")
    topology: Annotated[str, OneOf("boost", "sepic")] | None = Field(
        None, description="For `ledd check`: the converter. Defaults to `boost`, unless the input is above the output."
    )
    resistor_tolerance_percent: StrapTolerance = 1

    @property
    def bus_name(self) -> str | None:
        return self.bus

    @property
    def i2c_address(self) -> int | None:
        if self.bus is None:
            return None
        return self._strapped_address if self.address is None else self.address

    @property
    def pwm_wiring(self) -> PwmWiring:
        return self.pwm

    @property
    def may_share_fault(self) -> bool:
        return self.bus is not None

    @property
    def strapped_dimming(self) -> str | None:
        if self.r_mix_kohm is None:
            return None
        volts = self.r_mix_kohm * STRAP_V_PER_KOHM  # Equation 1
        return next((mode for mode, (low, high) in MODE_WINDOWS_V.items() if low <= volts <= high), None)

    @property
    def actual_switching_khz(self) -> float:
        return FREQ_KHZ_KOHM / self.r_freq_kohm if self.r_freq_kohm else self.sync_khz or self.switching_khz

    @property
    def actual_short_threshold_v(self) -> float:
        return 10 * STRAP_V_PER_KOHM * self.r_sth_kohm if self.r_sth_kohm else self.short_threshold_v  # Equation 3

    @property
    def actual_dimming(self) -> str:
        return self.strapped_dimming or self.dimming

    @property
    def least_current_share(self) -> float:
        return {"pwm": 1, "mixed": self.transfer_percent / 100, "analog": 1 / ANALOG_RATIO}[self.actual_dimming]

    @property
    def is_sepic(self) -> bool:
        """Unless the board file says, an input above the output means a SEPIC: no other circuit could work."""
        if self.topology:
            return self.topology == "sepic"
        output_v = self.output_v or self.actual_ovp_v
        return bool(self.supply_v and output_v and self.supply_v >= output_v)

    @cached_property
    def scale(self) -> Scale:
        mode, shortest_s = self.actual_dimming, self.min_on_time_us * 1e-6
        floors = [1 / PWM_RATIO, shortest_s * self.pwm.frequency_hz]
        if mode == "analog":
            floors.append(1 / ANALOG_RATIO)
        elif mode == "mixed":
            floors.append(shortest_s * self.mixed_frequency_hz * self.transfer_percent / 100)
        return self.pwm.scale(max(floors))

    def setup_registers(self, used: bool) -> dict[int, int]:
        registers = pack(
            {
                reg.OTID: self.thermal_decrement,
                reg.MODE: self.actual_dimming,
                reg.MIXTP: self.transfer_percent,
                reg.MIXFR: self.mixed_frequency_hz,
                reg.FSPMF: self.spread_divider,
                reg.FSPR: self.spread_percent,
                reg.PSE: self.phase_shift,
                reg.TH_S: self.short_threshold_v,
                reg.FSW: self.switching_khz,
                reg.CH: self.strings,
                reg.SEN: self.all_short_protection,
                reg.DISABLE_IC: not used,
            }
        )
        if registers == reg.DEFAULTS:
            registers[reg.CH.register] |= 1  # four strings too, but a reset now shows
        return registers

    def compile(self, used_channels: frozenset[int]) -> Mpq3364Spec | StrappedMpq3364Spec:
        if self.bus is None:
            return StrappedMpq3364Spec(self.scale, is_used=bool(used_channels))
        return Mpq3364Spec(tuple(self.setup_registers(bool(used_channels)).items()), self.scale)

    @staticmethod
    def could_be(link: Link) -> bool:
        return link.read_byte(reg.ID.register) in reg.DEVICE_IDS

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self._exclusive("dimming", "r_mix_kohm")
        yield from self._exclusive("switching_khz", "r_freq_kohm", "sync_khz")
        yield from self._exclusive("short_threshold_v", "r_sth_kohm")
        if self.r_mix_kohm is not None and self.strapped_dimming is None:
            yield Problem("r_mix_kohm", "selects no mode: up to 16.6 is mixed, 27.8 to 44.4 pwm, 55.6 to 72.2 analog")
        if not 200 <= self.actual_switching_khz <= 2200:
            yield Problem("r_freq_kohm", f"gives {self.actual_switching_khz:.0f} kHz; use 10 to 110 (2200 to 200 kHz)")
        if self.bus is None:
            for key in _ONLY_OVER_I2C:
                if key in self.model_fields_set:
                    yield Problem(key, "is set over I2C, so it needs a bus")
        else:
            windows = "selects no address: up to 22.2 is 0x3a, up to 77.7 is 0x39; float for 0x38"
            yield from self._strap_problems(self.address, self.r_addr_kohm, self._strapped_address, windows)

    @property
    def _strapped_address(self) -> int | None:
        if self.r_addr_kohm is None:
            return None
        volts = self.r_addr_kohm * STRAP_V_PER_KOHM
        return next((address for address, (low, high) in ADDRESS_WINDOWS_V.items() if low <= volts < high), None)
