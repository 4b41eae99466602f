"""Values as people type them."""

import re
from typing import TYPE_CHECKING, Any

import click

from ledd.text.colors import read_color

_NUMBER = r"\s*([+-]?(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+))\s*"

if TYPE_CHECKING:
    ParamType = click.ParamType
    Choice = click.Choice[str]
else:
    Choice = click.Choice

    class ParamType(click.ParamType):
        """Accepts `ParamType[T]`, which older releases of click do not."""

        def __class_getitem__(cls, _):
            return cls


class SignedCommand(click.Command):
    """Takes -5 for a number, and still reports a misspelt option as one."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.ignore_unknown_options = any(re.match(r"-[.,]?\d", each) for each in args)
        return super().parse_args(ctx, args)


class Word(Choice):
    """A choice in any case, and with - for _."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return str(choice).lower().replace("-", "_")


class Percent(ParamType[float]):
    name = "percent"

    def __init__(self, lowest: float = 0) -> None:
        self._lowest = lowest

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        match = re.fullmatch(_NUMBER + r"%?\s*", str(value))
        if not match or not self._lowest <= (percent := float(match[1].replace(",", "."))) <= 100:
            self.fail(f"{value!r} is not a percentage from {self._lowest:g} to 100, such as 40 or 40.5%", param, ctx)
        return percent


class Level(Percent):
    """A brightness. It has no sign, since whoever types +5 means a step."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        signed = re.fullmatch(_NUMBER + r"%?\s*", str(value))
        if signed and (signed[1][0] == "+" or float(signed[1].replace(",", ".")) < 0):
            light = ctx.params.get("light", "LIGHT") if ctx else "LIGHT"
            step = f"to change the brightness by that much, use `ledd step {light} {signed[1]}`"
            self.fail(f"{value!r} has a sign, and a level is from 0 to 100; {step}", param, ctx)
        return super().convert(value, param, ctx)


class Duration(ParamType[int]):
    """A time such as 2s or 500ms, in milliseconds. Only 0 may go without a unit."""

    name = "duration"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        from ledd.api.ranges import MAX_FADE_MS

        match = re.fullmatch(_NUMBER + r"(ms|s|min|h|)\s*", str(value).lower())
        if match and (match[2] or not float(match[1].replace(",", "."))):
            unit_ms = {"ms": 1, "": 1, "s": 1000, "min": 60_000, "h": 3_600_000}[match[2]]
            milliseconds = round(float(match[1].replace(",", ".")) * unit_ms)
            if 0 <= milliseconds <= MAX_FADE_MS:
                return milliseconds
        self.fail(f"{value!r} is not a time of up to 24h with its unit, such as 2s or 500ms", param, ctx)


class ChipChannel(ParamType[tuple[str, int | None]]):
    name = "chip[:channel]"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, int | None]:
        match = re.fullmatch(r"([^:]+)(?::(\d{1,4}))?", str(value))
        if not match:
            self.fail(f"{value!r} is not a chip or a channel, such as zones3 or zones3:5", param, ctx)
        return match[1], int(match[2]) if match[2] else None


class Color(ParamType[str]):
    name = "rrggbb"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not (color := read_color(str(value))):
            self.fail(f"{value!r} is not a colour such as ff7a00 or f70", param, ctx)
        return color
