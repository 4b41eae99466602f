"""Register fields. One table of them gives a setting its choices, encodes it, and decodes a dump."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

FLAG = (False, True)


@dataclass(frozen=True, eq=False)
class Bits:
    """`values` gives each code's meaning, with None for a reserved code. Without it the field is a plain number."""

    name: str
    register: int
    high: int
    low: int
    values: tuple[Any, ...] = ()
    unit: str = ""

    @property
    def mask(self) -> int:
        return (2 << self.high) - (1 << self.low)

    def encode(self, value: Any) -> int:
        code: int = self.values.index(value) if self.values else value
        if code << self.low & ~self.mask:
            raise ValueError(f"{value} does not fit {self.name}")
        return code << self.low

    def decode(self, register_value: int) -> Any:
        code = (register_value & self.mask) >> self.low
        if not self.values:
            return code
        return self.values[code] if code < len(self.values) else None

    def describe(self, register_value: int) -> str:
        value = self.decode(register_value)
        if isinstance(value, bool):
            return str(int(value))
        return "reserved" if value is None else value if isinstance(value, str) else f"{value} {self.unit}".strip()


def fields_of(register_map: ModuleType) -> tuple[Bits, ...]:
    return tuple(value for value in vars(register_map).values() if isinstance(value, Bits))


def pack(fields: Mapping[Bits, Any]) -> dict[int, int]:
    """Register values by address. Bits that no field covers are 0."""
    registers: dict[int, int] = {}
    for field, value in fields.items():
        registers[field.register] = registers.get(field.register, 0) | field.encode(value)
    return registers
