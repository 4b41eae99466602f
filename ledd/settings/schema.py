"""Building blocks for the tables of a board file."""

import functools
import math
import re
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    StringConstraints,
)
from pydantic_core import CoreSchema, core_schema

from ledd.settings.units import Unit, read_number, unit_of


class Problem(NamedTuple):
    key: str
    text: str


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def problems(self) -> Iterator[Problem]:
        """What is wrong between this table's keys. Not a validator, so that one bad key hides no other problem."""
        return iter(())


class InUnit:
    """Lets a number be text with a unit. The unit is that of the key's name, unless one of UNITS is named here."""

    def __init__(self, name: str | None = None) -> None:
        self._name = name

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        unit = unit_of(self._name or handler.field_name or "")

        def read(value: object) -> object:
            if isinstance(value, bool):
                raise ValueError("must be a number")
            return read_number(value, unit) if isinstance(value, str) else value

        return core_schema.no_info_before_validator_function(read, handler(source))


Number = Annotated[float, InUnit()]
Integer = Annotated[int, InUnit()]
Celsius = Annotated[float, InUnit("c")]


board_folder: ContextVar[Path] = ContextVar("board_folder")


def _from_board_folder(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("must not contain a NUL character")
    return board_folder.get(Path()) / path


def _path_or_name(text: str) -> str:
    path = _from_board_folder(Path(text))
    return str(path) if text.startswith(("/", "./", "../")) else text


FilePath = Annotated[Path, AfterValidator(_from_board_folder)]
PathOrName = Annotated[str, StringConstraints(min_length=1), AfterValidator(_path_or_name)]


def spell(value: object) -> str:
    """A value as a board file has it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return f'"{value}"' if isinstance(value, str) else str(value)


class OneOf:
    """Marks a key as a choice: `Annotated[str, OneOf("hold", "off")]`. Words match in any case, and with - for _."""

    def __init__(self, *values: Any, also: dict[Any, Any] | None = None, told_as: str | None = None) -> None:
        """`told_as` stands for a list that is too long to read."""
        self.told_as = told_as
        self.values = [value for value in dict.fromkeys(values) if value is not None]
        self._meanings = {value: value for value in self.values} | (also or {})

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        unit = unit_of(handler.field_name or "")
        return core_schema.no_info_plain_validator_function(functools.partial(self._choose, unit))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"enum": list(self._meanings)}

    def _choose(self, unit: Unit, given: object) -> Any:
        has_numbers = not all(isinstance(value, str) for value in self.values)
        if has_numbers and isinstance(given, str) and re.match(r"\s*[+-]?[.,]?\d", given):
            given = read_number(given, unit)
        for spelling, value in self._meanings.items():
            if _same(given, spelling):
                return value
        raise ValueError(f"must be {self.told_as}" if self.told_as else f"must be one of {listed(self.values)}")


def listed(values: Iterable[object]) -> str:
    return ", ".join(spell(value) for value in values)


def _same(given: object, choice: object) -> bool:
    if isinstance(choice, str):
        word = given.strip().lower() if isinstance(given, str) else ""
        return choice in (word, word.replace("-", "_").replace(" ", "_"))
    if isinstance(given, bool) or not isinstance(given, int | float) or not isinstance(choice, int | float):
        return False
    try:
        return math.isclose(float(given), choice)
    except OverflowError:
        return False
