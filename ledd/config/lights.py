"""The tables that describe lights."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field, PlainValidator

from ledd.schema import Number, Table

Percent = Annotated[Number, Field(ge=0, le=100)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError("a name has up to 64 letters, digits, _ and -, and starts with a letter or a digit")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


class ChannelRange(NamedTuple):
    chip: str
    numbers: range | None  # None for the whole chip


def _read_channels(value: object) -> ChannelRange:
    pattern = r"\s*([\w-]+)\s*(?::\s*(\d{1,4})\s*(?:[-–]\s*(\d{1,4})\s*)?)?"
    match = re.fullmatch(pattern, value) if isinstance(value, str) else None
    if not match:
        raise ValueError('must be "chip", "chip:5" or "chip:1-12"')
    if match[2] is None:
        return ChannelRange(match[1], None)
    first, last = int(match[2]), int(match[3] or match[2])
    step = 1 if first <= last else -1
    return ChannelRange(match[1], range(first, last + step, step))


def _read_curve(value: object) -> str | float:
    word = str(value).strip().lower()
    if word in ("cie", "linear"):
        return word
    if re.fullmatch(r"\d(\.\d+)?", word) and 1 <= float(word) <= 4:
        return float(word)
    raise ValueError('must be "cie", "linear" or a gamma from 1 to 4')


class LightSettings(Table):
    channels: list[Annotated[ChannelRange, PlainValidator(_read_channels, json_schema_input_type=str)]] = Field(
        min_length=1, description='In frame order: `"chip"`, `"chip:5"`, `"chip:1-12"` or, backwards, `"chip:12-1"`.'
    )
    curve: Annotated[str | float, PlainValidator(_read_curve, json_schema_input_type=str | float)] = Field(
        "cie", description='From brightness to light: `"cie"`, `"linear"` or a gamma from 1 to 4.'
    )
    initial: Percent = Field(0, description="The brightness when none is stored.")
    restore: bool = Field(True, description="False starts at `initial` after every boot.")
    restore_floor: Percent = Field(
        0, description="Above 0, the light comes back from a boot on, and no dimmer than this."
    )
