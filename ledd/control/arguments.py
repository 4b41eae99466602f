"""Checks the arguments of io.ledd.Lights against the lights that they are for."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

from ledd.lights.animation import Animation
from ledd.lights.light import Light
from ledd.lights.state import Picture
from ledd.text.suggest import suggest
from ledd.varlink.checks import spelled
from ledd.varlink.idl import invalid

T = TypeVar("T")

_is_color = re.compile("#[0-9a-fA-F]{6}").fullmatch
_NO_COLOR = "needs a light with a color_order in the board file"


def color(given: str | None, lights: Sequence[Light]) -> str | None:
    """In a group, a colour is for the lights that have one."""
    if given is None:
        return None
    if not any(light.settings.color_order for light in lights):
        raise invalid("color", _NO_COLOR)
    if not _is_color(given):
        raise invalid("color", f'must be like "#ff7a00", not {spelled(given)}')
    return given.lower()


def named(parameter: str, name: str | None, known: Mapping[str, T]) -> T | None:
    if name is not None and name not in known:
        raise invalid(parameter, f"{spelled(name)} is not in the board file; {suggest(name[:64], known)}")
    return None if name is None else known[name]


def animation(name: str | None, known: Mapping[str, Animation], lights: Sequence[Light]) -> Animation | None:
    found = named("animation", name, known)
    if found and found.has_colors and not any(light.settings.color_order for light in lights):
        raise invalid("animation", f'"{name}" has colours, so it {_NO_COLOR}')
    return found


def frames(values: Sequence[float], lights: Sequence[Light]) -> dict[Light, Picture]:
    parts = _shared_out("values", values, {light: light.channel_count for light in lights}, "channel")
    return {light: Picture("channels", [value / 100.0 for value in own]) for light, own in parts.items()}


def pixels(
    values: Sequence[float] | None, colors: Sequence[str] | None, lights: Sequence[Light]
) -> dict[Light, Picture]:
    counts = {light: light.pixels.count for light in lights}
    if colors is None:
        if values is None:
            raise invalid("values", "is missing: give either values or colors")
        return {it: it.pixels.of_percents(own) for it, own in _shared_out("values", values, counts, "pixel").items()}
    if values is not None:
        raise invalid("colors", "does not go with values: give only one of them")
    if plain := [light.name for light in lights if not light.settings.color_order]:
        raise invalid("colors", f"{_NO_COLOR}, and {plain[0]} has none: give values")
    for wrong in itertools.filterfalse(_is_color, colors):
        raise invalid("colors", f'[{colors.index(wrong)}] must be like "#ff7a00", not {spelled(wrong)}')
    return {it: it.pixels.of_colors(own) for it, own in _shared_out("colors", colors, counts, "pixel").items()}


def _shared_out(parameter: str, items: Sequence[T], counts: dict[Light, int], noun: str) -> dict[Light, Sequence[T]]:
    """A group's lights take their items one after another."""
    if len(items) != (total := sum(counts.values())):
        raise invalid(parameter, f"must have {total} items, one for each {noun}, not {len(items)}")
    parts, start = {}, 0
    for light, count in counts.items():
        parts[light], start = items[start : start + count], start + count
    return parts
