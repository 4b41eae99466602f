"""An MPQ3326A in the board file."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from ledd.chips.bits import pack
from ledd.chips.link import Link
from ledd.chips.mpq3326a import levels
from ledd.chips.mpq3326a import registers as reg
from ledd.chips.mpq3326a.driver import Mpq3326aSpec
from ledd.chips.scale import HybridScale, Scale
from ledd.chips.wire_time import read_clocks, write_clocks
from ledd.settings.chip import Address, Kiloohms, StrapTolerance
from ledd.settings.circuit import DesignedSettings
from ledd.settings.schema import Number, OneOf, Problem

ISET_MA_KOHM = 1200  # Equation 4
FIRST_SHARED_ADDRESS = 0x38  # with the MPQ3364


class Mpq3326aSettings(DesignedSettings):
    channels: ClassVar[int] = reg.CHANNELS
    addresses: ClassVar[range] = range(0x30, 0x3A)
    max_clock_hz: ClassVar[int] = 1_000_000
    max_current_ma: ClassVar[float] = 80
    wakes_up_dark: ClassVar[bool] = True
    poll_clocks: ClassVar[int] = read_clocks(9)
    starter_lines: ClassVar[tuple[str, ...]] = ("r_iset_kohm = 24  # TODO: the resistor on ISET",)

    model: Literal["mpq3326a"] = Field(description="The part.")
    bus: str = Field(description="The bus that the chip is on.")
    address: Address | None = Field(None, description="0x30 to 0x39. Give this or `r_addr_kohm`.")
    r_addr_kohm: Number | None = Field(
        None, ge=0, le=100_000, description="The resistor on ADDR: 0.1 × `r_iset_kohm` for each address above 0x30."
    )
    r_iset_kohm: Kiloohms = Field(description="The resistor on ISET: 1200 / R is the current in mA.")
    current_ma: Number | None = Field(
        None, gt=0, description="The current at full light, in 63 steps. Defaults to what the resistor sets."
    )
    dimming: Annotated[str, OneOf("pwm", "hybrid")] = Field(
        "pwm", description="`hybrid` also lowers the current, for the deepest dimming."
    )
    pwm_frequency_hz: Annotated[int, OneOf(*reg.FPWM.values)] = Field(
        250, description="How fast the channels are chopped."
    )
    slew_us: Annotated[int, OneOf(*reg.SLEW.values)] = Field(
        0, description="The rise and fall time of each pulse, and so the shortest one."
    )
    phase_shift: bool = Field(False, description="Starts each channel's pulse 40 µs after the one before.")
    short_threshold_v: Annotated[int, OneOf(*reg.STH.values)] = Field(
        2, description="The voltage across a sink above which its LED counts as shorted."
    )
    latch: bool = Field(False, description="Keeps a faulty channel off until `ClearFaults`, instead of retrying it.")
    refresh_hz: Number | None = Field(
        None,
        ge=0,
        description="The signal on RFSH/FLT; 0 for none. Defaults to 0 with a `fault` pin, else to 1.2 × the PWM rate.",
    )
    fault_output: bool | None = Field(
        None, description="Lets a fault pull RFSH/FLT low. Defaults to whether there is a `fault` pin."
    )
    burst: bool = Field(True, description="False moves one register per transfer, without trying bursts.")
    vin_v: Number | None = Field(None, gt=0, le=100, description="For `ledd check`: the voltage at the VIN pin.")
    resistor_tolerance_percent: StrapTolerance = 1

    @property
    def bus_name(self) -> str:
        return self.bus

    @property
    def i2c_address(self) -> int | None:
        return self._strapped_address if self.address is None else self.address

    @property
    def may_share_fault(self) -> bool:
        return True

    @property
    def resistor_current_ma(self) -> float:
        return ISET_MA_KOHM / self.r_iset_kohm

    @property
    def current_code(self) -> int:
        share = (self.current_ma or self.resistor_current_ma) / self.resistor_current_ma
        return math.floor(share * reg.FULL_CURRENT + 1e-6)

    @property
    def channel_current_ma(self) -> float:
        return self.resistor_current_ma * self.current_code / reg.FULL_CURRENT

    @property
    def refresh_code(self) -> int:
        if self.refresh_hz is None:
            return 0 if self.fault else reg.DEFAULT_FRFSH
        return round(self._fastest_refresh_hz / self.refresh_hz) if self.refresh_hz else 0

    @property
    def actual_refresh_hz(self) -> float:
        return self._fastest_refresh_hz / self.refresh_code if self.refresh_code else 0

    @cached_property
    def scale(self) -> Scale:
        # A pulse that is shorter than the slew time never reaches its current.
        duty = Scale.of_levels(reg.FULL_DUTY, self.slew_us * 1e-6 * self.pwm_frequency_hz)
        return HybridScale.of(self.current_code, duty) if self.dimming == "hybrid" else duty

    def setup_registers(self, used_channels: frozenset[int]) -> dict[int, int]:
        """Registers 00h to 05h of the running chip."""
        enabled = sum(1 << channel - 1 for channel in used_channels)
        return pack(
            {
                reg.FPWM: self.pwm_frequency_hz,
                reg.FLTEN: bool(self.fault or self.fault_output),
                reg.LATCH: self.latch,
                reg.STH: self.short_threshold_v,
                reg.SLEW: self.slew_us,
                reg.PS_EN: self.phase_shift,
                reg.EN: True,
                reg.FRFSH_LOW: self.refresh_code & 3,
                reg.FRFSH_HIGH: self.refresh_code >> 2,
                reg.ENABLED_HIGH: enabled >> 8,
                reg.ENABLED_LOW: enabled & 0xFF,
            }
        )

    def compile(self, used_channels: frozenset[int]) -> Mpq3326aSpec:
        setup = tuple(self.setup_registers(used_channels).items())
        return Mpq3326aSpec(setup, self.scale, self.current_code, may_burst=self.burst)

    @staticmethod
    def could_be(link: Link) -> bool:
        """There is no ID. Its reserved bits read 0, but unlike a chip with fewer registers, not everything does."""
        if link.read_byte(reg.FPWM.register) > reg.FPWM.mask or link.read_byte(reg.LEVELS + 1) > 0x0F:
            return False
        rarely_zero = (reg.ENABLED_HIGH.register, reg.ENABLED_LOW.register, reg.LEVELS + 3)
        return link.address < FIRST_SHARED_ADDRESS or any(map(link.read_byte, rarely_zero))

    def frame_clocks(self, used_channels: frozenset[int]) -> int:
        def image(code: int) -> bytes:
            codes = tuple(code * (at + 1 in used_channels) for at in range(reg.CHANNELS))
            return levels.encoder(self.scale, self.current_code)(codes)

        writes = levels.writes(image(self.scale.full // 2), image(self.scale.full // 3), bursts=self.burst)
        return sum(write_clocks(len(data)) if self.burst else len(data) * write_clocks(1) for _, data in writes)

    def problems(self) -> Iterator[Problem]:
        yield from self._strap_problems(
            self.address,
            self.r_addr_kohm,
            self._strapped_address,
            f"is {(self.r_addr_kohm or 0) / self.r_iset_kohm:.3g} × r_iset_kohm, which selects no one address; "
            "use 0, 0.1, 0.2 and so on up to 0.9 ×",
        )
        yield from self._iset_problems(ISET_MA_KOHM, self.r_iset_kohm)
        full_ma = self.resistor_current_ma
        if self.current_ma and not full_ma / reg.FULL_CURRENT <= self.current_ma + 1e-9 <= full_ma + 2e-9:
            limits = f"{full_ma / reg.FULL_CURRENT:.3g} to {full_ma:.4g} mA"
            yield Problem("current_ma", f"must be from {limits}, which r_iset_kohm sets")
        slowest_hz = self._fastest_refresh_hz / reg.MAX_FRFSH
        if self.refresh_hz and not slowest_hz <= self.refresh_hz <= self._fastest_refresh_hz:
            yield Problem("refresh_hz", f"must be 0, or from {math.ceil(slowest_hz)} to {self._fastest_refresh_hz:g}")
        if self.fault and self.refresh_hz:
            yield Problem("refresh_hz", "must be 0 with a fault pin: the refresh signal comes out of the same pin")
        if self.fault and self.fault_output is False:
            yield Problem("fault_output", "must be true with a fault pin")

    @property
    def _fastest_refresh_hz(self) -> float:
        return 127_500 * self.pwm_frequency_hz / 250  # Equation 3

    @property
    def _strapped_address(self) -> int | None:
        if self.r_addr_kohm is None:
            return None
        tenths = 10 * self.r_addr_kohm / self.r_iset_kohm  # Table 5
        on_a_boundary = math.isclose(tenths % 1, 0.5, abs_tol=1e-6)
        return None if on_a_boundary or tenths > 9.5 else self.addresses[round(tenths)]
