"""An MP3372 in the board file."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from ledd.chips.bits import pack
from ledd.chips.link import Link
from ledd.chips.mp3372 import registers as reg
from ledd.chips.mp3372.driver import Mp3372Spec
from ledd.chips.scale import HybridScale, Scale
from ledd.chips.wire_time import read_clocks, write_clocks
from ledd.settings.chip import Address, PwmWiring
from ledd.settings.circuit import BoostSettings
from ledd.settings.schema import Number, OneOf, Problem

STRINGS = 8
FASTEST_SYNCHRONOUS_KHZ = 950
COUNTER_HZ = 10e6  # measures the signal on the PWM pin, and times the chip's own pulses


def _read_strings(value: Any) -> object:
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    numbers = list(range(1, value + 1)) if type(value) is int and value <= STRINGS else value
    if not (isinstance(numbers, list) and numbers and all(type(n) is int and 1 <= n <= STRINGS for n in numbers)):
        raise ValueError(f"must be a count from 1 to {STRINGS}, or a list of the LED pins in use")
    return numbers


class Mp3372Settings(BoostSettings):
    addresses: ClassVar[range] = range(0x28, 0x2A)
    max_clock_hz: ClassVar[int] = 1_200_000
    max_current_ma: ClassVar[float] = 50
    headroom_v: ClassVar[float] = 0.47
    poll_clocks: ClassVar[int] = 7 * read_clocks(2)
    starter_lines: ClassVar[tuple[str, ...]] = (
        "current_ma = 5  # TODO: each string's current",
        "strings = 6  # TODO: how many there are",
    )

    model: Literal["mp3372"] = Field(description="The part.")
    bus: str = Field(description="The bus that the chip is on.")
    address: Address = Field(description="0x28 with A1 grounded, 0x29 with it floating.")
    current_ma: Number = Field(ge=0.1, le=max_current_ma, description="Each string's current, in steps of 0.196 mA.")
    analog_percent: Number = Field(100, ge=0.1, le=100, description="Scales that current, in 1,023 steps.")
    strings: Annotated[frozenset[int], BeforeValidator(_read_strings, json_schema_input_type=int | list[int])] = Field(
        6, validate_default=True, description="How many strings there are from LED1 on, or a list of the pins in use."
    )
    pwm: PwmWiring | None = Field(None, description="The signal on the PWM pin. Without it, the chip dims over I2C.")
    dimming: Annotated[str, OneOf("mixed", "pwm", "analog", "hybrid")] = Field(
        "mixed",
        description="`mixed` lowers the current down to the transfer point and chops it below. "
        "`hybrid` is `pwm` that also lowers the current, for the deepest dimming.",
    )
    transfer_percent: Annotated[float, OneOf(*reg.DIMT.values)] = Field(
        12.5, description="The transfer point of `mixed`."
    )
    pwm_frequency_hz: Annotated[int | str, OneOf(*reg.FPWM.values)] = Field(
        200, description="How fast the strings are chopped. Faster is silent but dims less deeply."
    )
    min_on_time_us: Number = Field(1.5, ge=0, le=100, description="The shortest pulse that the strings are given.")
    phase_shift: Annotated[str, OneOf(*reg.PS.values)] = Field(
        "none", description="Spreads the pulses of each string, or of strings tied in twos or fours."
    )
    slope_us: Annotated[int, OneOf(*reg.TSLP.values)] = Field(16, description="The time for each 0.049 mA of a change.")
    switching_khz: Annotated[int, OneOf(*reg.FS.values)] = Field(650, description="The converter's frequency.")
    auto_switching_ma: Annotated[int, OneOf(*reg.AFS.values)] = Field(
        0, description="The string current below which the converter slows down; 0 for never."
    )
    synchronous: bool | None = Field(
        None, description="False for an external diode. Defaults to true up to 950 kHz, and must be false above."
    )
    current_limit_a: Annotated[float, OneOf(*reg.ILIM.values)] = Field(2.5, description="The inductor's peak current.")
    ovp_v: Annotated[float, OneOf(*reg.OVP.values, also={38: 37.5})] = Field(
        37.5, description="The output's over-voltage threshold. 38 means 37.5."
    )
    short_threshold_v: Annotated[float, OneOf(*reg.LEDS.values)] = Field(
        5, description="The voltage across a sink above which its string counts as shorted."
    )

    @property
    def bus_name(self) -> str:
        return self.bus

    @property
    def i2c_address(self) -> int:
        return self.address

    @property
    def pwm_wiring(self) -> PwmWiring | None:
        return self.pwm

    @property
    def iset_code(self) -> int:
        return round(self.current_ma * reg.FULL_ISET / self.max_current_ma)

    @property
    def adim_code(self) -> int:
        return round(self.analog_percent / 100 * reg.FULL_ADIM)

    @property
    def string_current_ma(self) -> float:
        return self.iset_code * self.max_current_ma / reg.FULL_ISET * self.adim_code / reg.FULL_ADIM

    @property
    def channel_current_ma(self) -> float:
        return self.string_current_ma * len(self.strings)

    @property
    def actual_switching_khz(self) -> float:
        return self.switching_khz

    @property
    def actual_ovp_v(self) -> float:
        return self.ovp_v

    @property
    def actual_short_threshold_v(self) -> float:
        return self.short_threshold_v

    @property
    def actual_dimming(self) -> str:
        return f"{self.dimming} by {'the PWM pin' if self.pwm else 'I2C'}"

    @property
    def least_current_share(self) -> float:
        shares = {"pwm": 1, "mixed": self.transfer_percent / 100, "hybrid": 1 / self.adim_code}
        return shares.get(self.dimming, 1 / reg.FULL_ADIM)

    @property
    def is_synchronous(self) -> bool:
        return self.switching_khz <= FASTEST_SYNCHRONOUS_KHZ if self.synchronous is None else self.synchronous

    @cached_property
    def scale(self) -> Scale:
        if self.dimming == "analog":
            lowest = step = 1 / reg.FULL_ADIM
        else:
            step = self._level_of_a_tick
            lowest = step * max(1, math.ceil(self.min_on_time_us * 1e-6 * COUNTER_HZ - 1e-6))
        if self.pwm:
            finest_input = max(self.pwm.frequency_hz / COUNTER_HZ, 1 / reg.FULL_DUTY)
            return self.pwm.scale(max(lowest, finest_input), max(step, finest_input))
        duty = Scale.of_levels(reg.FULL_DUTY, lowest, step)
        return HybridScale.of(self.adim_code, duty) if self.dimming == "hybrid" else duty

    def setup_registers(self, used: bool) -> dict[int, int]:
        """Every register but the two that hold the level."""
        mode = "pwm" if self.dimming == "hybrid" else self.dimming
        return pack(
            {
                reg.ISET: self.iset_code,
                reg.CHEN: sum(1 << string - 1 for string in self.strings) if used else 0,
                reg.TSLP: self.slope_us,
                reg.LEDS: self.short_threshold_v,
                reg.FPWM: self.pwm_frequency_hz,
                reg.DIMT: self.transfer_percent,
                reg.AFS: self.auto_switching_ma,
                reg.PS: self.phase_shift,
                # Last, because the mode is what lets the light through.
                reg.OVP: self.ovp_v,
                reg.SYNC: self.is_synchronous,
                reg.MOD: f"{mode}, {'pin' if self.pwm else 'I2C'}",
                reg.ILIM: self.current_limit_a,
                reg.FS: self.switching_khz,
            }
        )

    def compile(self, used_channels: frozenset[int]) -> Mp3372Spec:
        setup = tuple(self.setup_registers(bool(used_channels)).items())
        return Mp3372Spec(setup, self.scale, self.adim_code, self.string_current_ma)

    @staticmethod
    def could_be(link: Link) -> bool:
        """Goes by reserved bits and codes, because its ID shares a register with the faults."""
        found = {register: link.read_word(register) for register in reg.WRITABLE}
        reserved = any(value & ~reg.WRITABLE[register] for register, value in found.items())
        known = all(field.decode(found[field.register]) is not None for field in (reg.MOD, reg.TSLP, reg.FPWM))
        return known and not reserved and any(found.values())

    def frame_clocks(self, used_channels: frozenset[int]) -> int:
        return write_clocks(2) if used_channels and not self.pwm else 0

    def problems(self) -> Iterator[Problem]:
        yield from self._address_problems(self.address)
        if self.synchronous and self.switching_khz > FASTEST_SYNCHRONOUS_KHZ:
            yield Problem("synchronous", f"must be false above {FASTEST_SYNCHRONOUS_KHZ} kHz, with an external diode")
        if self.pwm and self.dimming == "hybrid":
            yield Problem("dimming", '"hybrid" dims over I2C: remove pwm, or use "mixed", "pwm" or "analog"')
        if not self.pwm and self.pwm_frequency_hz == reg.FOLLOW_INPUT:
            yield Problem("pwm_frequency_hz", f'"{reg.FOLLOW_INPUT}" follows the PWM pin, so it needs pwm')
        if self.phase_shift != "none" and max(self.strings) != len(self.strings):
            yield Problem("strings", "must run from 1 without a gap when phase_shift is on")
        tied = {"pairs": 2, "quads": 4}.get(self.phase_shift, 1)
        if len(self.strings) % tied:
            yield Problem("strings", f'must be a multiple of {tied} with phase_shift = "{self.phase_shift}"')

    @property
    def _level_of_a_tick(self) -> float:
        follows = self.pwm and self.pwm_frequency_hz == reg.FOLLOW_INPUT
        chopping_hz = self.pwm.frequency_hz if self.pwm and follows else float(self.pwm_frequency_hz)
        # Below the transfer point the pulse is stretched, at a lower current.
        amplitude = self.transfer_percent / 100 if self.dimming == "mixed" else 1
        return amplitude / round(COUNTER_HZ / chopping_hz)
