"""Building blocks for the tables of a board file."""

import math
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    StringConstraints,
)
from pydantic_core import CoreSchema, core_schema


class Problem(NamedTuple):
    key: str
    text: str


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def problems(self) -> Iterator[Problem]:
        """What is wrong between this table's keys. Not a validator, so that one bad key hides no other problem."""
        return iter(())


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


# Not strict, because an override from the environment is text.
Number = Annotated[float, BeforeValidator(_not_boolean)]
Integer = Annotated[int, BeforeValidator(_not_boolean)]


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
    """Marks a key as a choice: `Annotated[str, OneOf("hold", "off")]`. Words match in any case."""

    def __init__(self, *values: Any, also: dict[Any, Any] | None = None, told_as: str | None = None) -> None:
        """`told_as` stands for a list that is too long to read."""
        self.told_as = told_as
        self.values = [value for value in dict.fromkeys(values) if value is not None]
        self._meanings = {value: value for value in self.values} | (also or {})

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._choose)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"enum": list(self._meanings)}

    def _choose(self, given: object) -> Any:
        for spelling, value in self._meanings.items():
            if _same(given, spelling):
                return value
        raise ValueError(f"must be {self.told_as}" if self.told_as else f"must be one of {listed(self.values)}")


def listed(values: Iterable[object]) -> str:
    return ", ".join(spell(value) for value in values)


def _same(given: object, choice: object) -> bool:
    if isinstance(choice, str):
        return isinstance(given, str) and given.strip().lower() == choice
    if isinstance(given, bool) or not isinstance(given, int | float | str) or not isinstance(choice, int | float):
        return False
    try:
        return math.isclose(float(given), choice)
    except (ValueError, OverflowError):
        return False
