"""The settings that every chip has: its model and how it is wired."""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, StrictInt, StrictStr

from ledd.chips.driver import DriverSpec
from ledd.chips.link import Link
from ledd.chips.scale import Scale
from ledd.ports import Line
from ledd.settings.schema import Integer, Number, PathOrName, Problem, Table


def _read_address(value: object) -> object:
    if isinstance(value, str) and (match := re.fullmatch(r"0x([0-9a-f]+)|([0-9a-f]+)h", value.strip().lower())):
        return int(match[1] or match[2], 16)
    return value


Address = Annotated[Integer, BeforeValidator(_read_address)]
Kiloohms = Annotated[Number, Field(ge=0.001, le=100_000)]
StrapTolerance = Annotated[
    Number, Field(ge=0, le=20, description="For `ledd check`: the tolerance of the resistors that strap it.")
]


class PwmWiring(Table):
    chip: PathOrName = Field(
        description="The pwmchip folder, a pattern for it, or the sysfs folder of the device that it belongs to.",
    )
    channel: Integer = Field(0, ge=0, le=1023, description="The output of that chip.")
    frequency_hz: Number = Field(200, ge=100, le=20_000, description="The frequency of the signal.")
    inverted: bool = Field(False, description="Whether the board inverts the signal on its way to the chip.")
    steps: Integer | None = Field(
        None, ge=2, description="How many steps the controller has in a period at this frequency. Sysfs does not tell."
    )

    @property
    def period_ns(self) -> int:
        return round(1e9 / self.frequency_hz)

    @property
    def full_code(self) -> int:
        """A code is one of the controller's steps, or else a nanosecond."""
        return min(self.steps or self.period_ns, self.period_ns)

    def scale(self, lowest_level: float, step_level: float = 0) -> Scale:
        """Levels that must differ are kept 14 bits apart, since no chip tells finer ones from each other."""
        return Scale.of_levels(self.full_code, lowest_level, max(step_level, 1 / 16383))


def _read_line(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | str) or value == "" or str(value).startswith("-"):
        raise ValueError("must be a line's number or its name")
    return int(value) if isinstance(value, str) and value.isdecimal() else value


class PinWiring(Table):
    chip: PathOrName | None = Field(
        None, description="The gpiochip's device, label or sysfs folder. A line that is given by name needs none."
    )
    line: Annotated[StrictInt | StrictStr, BeforeValidator(_read_line)] = Field(
        description="The line's number on that chip, or its name."
    )
    inverted: bool = Field(False, description="Whether the board inverts the signal between the chip and the line.")

    def problems(self) -> Iterator[Problem]:
        if isinstance(self.line, int) and self.chip is None:
            yield Problem("chip", "is needed for a line that is given by number")


class ChipSettings(Table):
    channels: ClassVar[int] = 1
    addresses: ClassVar[range] = range(0)
    max_clock_hz: ClassVar[int] = 0
    max_current_ma: ClassVar[float]
    poll_clocks: ClassVar[int] = 0
    starter_lines: ClassVar[tuple[str, ...]] = ()  # for what `ledd scan` cannot see
    wakes_up_dark: ClassVar[bool] = False  # so its enable line may rise and fall for other chips at any time

    model: str
    enable: PinWiring | None = Field(None, description="The line to the chip's EN pin, if it is not tied high.")
    fault: PinWiring | None = Field(None, description="The line from the chip's fault pin, with the keys of `enable`.")

    @property
    def bus_name(self) -> str | None:
        return None

    @property
    def i2c_address(self) -> int | None:
        return None

    @property
    def pwm_wiring(self) -> PwmWiring | None:
        return None

    @property
    def may_share_fault(self) -> bool:
        """Only if its registers tell every fault, so that the pin is just a call to read them."""
        return False

    @property
    def strapped_dimming(self) -> str | None:
        """The dimming mode, if a pin chooses it."""
        return None

    @property
    def pwm_output(self) -> tuple[str, int] | None:
        return (self.pwm_wiring.chip, self.pwm_wiring.channel) if self.pwm_wiring else None

    @property
    def enable_line(self) -> Line | None:
        return Line(self.enable.chip, self.enable.line, active_low=self.enable.inverted) if self.enable else None

    @property
    def fault_line(self) -> Line | None:
        return Line(self.fault.chip, self.fault.line, active_low=not self.fault.inverted) if self.fault else None

    @property
    @abstractmethod
    def channel_current_ma(self) -> float:
        """What one channel draws at full light. For a boost driver, that is all its strings."""

    def supply_current_ma(self, supply_v: float | None) -> float:
        """What one channel takes from a supply of this voltage at full light."""
        return self.channel_current_ma

    @property
    @abstractmethod
    def scale(self) -> Scale: ...

    @abstractmethod
    def compile(self, used_channels: frozenset[int]) -> DriverSpec: ...

    def frame_clocks(self, used_channels: frozenset[int]) -> int:
        """The bus time of a change to every used channel."""
        return 0

    @staticmethod
    def could_be(link: Link) -> bool:
        """Whether the chip at one of this part's addresses reads like one. It must read no fault register."""
        return False

    def _address_problems(self, address: int | None) -> Iterator[Problem]:
        if address is None or address in self.addresses:
            return
        allowed = ", ".join(f"{each:#04x}" for each in self.addresses)
        hint = ""
        if address >> 1 in self.addresses:
            hint = f"; {address:#04x} looks like the 8-bit form of {address >> 1:#04x}"
        elif 0 < address < 100 and int(str(address), 16) in self.addresses:
            hint = f"; {address} is decimal, did you mean 0x{address}?"
        yield Problem("address", f"the {self.model.upper()} cannot take {address:#04x}, only {allowed}{hint}")

    def _strap_problems(
        self, address: int | None, r_addr_kohm: float | None, strapped: int | None, if_none_strapped: str
    ) -> Iterator[Problem]:
        """For a part whose address is given as such, or by the resistor that straps it."""
        yield from self._address_problems(address)
        if r_addr_kohm is None:
            if address is None:
                first, *_, last = self.addresses
                yield Problem("address", f"is missing: give {first:#04x} to {last:#04x}, or r_addr_kohm")
        elif strapped is None:
            yield Problem("r_addr_kohm", if_none_strapped)
        elif address not in (None, strapped):
            yield Problem("address", f"is {address:#04x}, but r_addr_kohm selects {strapped:#04x}")

    def _iset_problems(self, ma_kohm: float, r_iset_kohm: float) -> Iterator[Problem]:
        if r_iset_kohm >= 5000:  # a quarter of a milliampere
            yield Problem("r_iset_kohm", f"{r_iset_kohm:g} looks like ohms; did you mean {r_iset_kohm / 1000:g}?")
        if ma_kohm / r_iset_kohm > self.max_current_ma + 1e-9:
            smallest_kohm = math.ceil(100 * ma_kohm / self.max_current_ma - 1e-9) / 100
            yield Problem(
                "r_iset_kohm",
                f"{r_iset_kohm:g} kΩ gives {ma_kohm / r_iset_kohm:.1f} mA, above the {self.model.upper()}'s "
                f"{self.max_current_ma:g} mA; use {smallest_kohm:g} kΩ or more",
            )

    def _exclusive(self, *keys: str) -> Iterator[Problem]:
        given = [key for key in keys if key in self.model_fields_set]
        if len(given) > 1:
            yield Problem(given[0], f"has no effect beside {given[1]}: give only one of them")
