"""The tables that describe an animation."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, PlainValidator

from ledd.settings.lights import Milliseconds
from ledd.settings.schema import Integer, InUnit, Problem, Table
from ledd.settings.units import UNITS, read_number
from ledd.text.colors import could_be_percent, read_color


def _read_shade(value: object) -> str | float:
    if isinstance(value, str):
        if could_be_percent(value):
            percent = f'"{float(value):g}%" or ' if float(value) <= 100 else ""
            raise ValueError(f'could be a percent or a colour: write {percent}"{read_color(value)}"')
        if color := read_color(value):
            return color
        with contextlib.suppress(ValueError):
            value = read_number(value, UNITS["percent"])
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 100:
        raise ValueError('must be a colour in quotes, like "#ff7a00", or a percent from 0 to 100')
    return float(value)


Position = Annotated[float, InUnit("percent"), Field(ge=-10_000, le=10_000)]
Shade = Annotated[str | float, PlainValidator(_read_shade, json_schema_input_type=str | float)]


class Keyframe(Table):
    at_ms: Milliseconds = Field(description="The time from the animation's start.")
    stops: list[tuple[Position, Shade]] = Field(
        min_length=1,
        max_length=256,
        description="`[position, colour]` or `[position, percent of the hold's light]` pairs, from left to right. "
        "The first pixel is at 0 and the last at 100.",
    )


class AnimationSettings(Table):
    keyframes: list[Keyframe] = Field(min_length=1, max_length=256, description="Gradients, in the order of time.")
    repeat: Integer = Field(1, ge=0, le=1_000_000, description="How often it plays; 0 for ever.")

    @property
    def duration_s(self) -> float:
        """Of all its rounds. One that takes no time is a still picture, and lasts as long as its hold."""
        return self.repeat * self.keyframes[-1].at_ms / 1000 or math.inf

    def problems(self) -> Iterator[Problem]:
        for before, after in itertools.pairwise(self.keyframes):
            if after.at_ms < before.at_ms:
                yield Problem("keyframes", f"the one at {after.at_ms} ms must come before that at {before.at_ms} ms")
            if len(after.stops) != len(before.stops):
                counts = (
                    f"the one at {before.at_ms} ms has {len(before.stops)}, that at {after.at_ms} ms {len(after.stops)}"
                )
                yield Problem("keyframes", f"all need the same number of stops, but {counts}")
        for keyframe in self.keyframes:
            if any(left[0] > right[0] for left, right in itertools.pairwise(keyframe.stops)):
                yield Problem("keyframes", f"the stops at {keyframe.at_ms} ms must go from left to right")
