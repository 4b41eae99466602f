"""Turns what an app has at hand, such as a numpy array, into the arguments of a call."""

from collections.abc import Iterable, Mapping
from typing import Any

from ledd.client.types import Die

Channel = tuple[str, int]


def numbers(values: Iterable[Any]) -> list[float]:
    """Takes rows too, as lists or as an array."""
    items = _items(values)
    try:
        return [*map(float, items)]
    except TypeError:
        return [number for row in items for number in (numbers(row) if _is_row(row) else [float(row)])]


def colors(given: Iterable[Any]) -> list[Any]:
    """Takes "#rrggbb" or (red, green, blue) from 0 to 255, and rows of either. The daemon refuses anything else."""
    found: list[Any] = []
    for item in _items(given):
        if not _is_row(item):
            found.append(item)
        elif (parts := _items(item)) and not any(isinstance(part, str) or _is_row(part) for part in parts):
            if len(parts) != 3 or not all(0 <= part <= 255 for part in parts):
                raise ValueError(f"a colour must be three numbers from 0 to 255, not {parts!r:.60}")
            found.append("#" + bytes([round(part) for part in parts]).hex())
        else:
            found += colors(parts)
    return found


def calibration(gains: Mapping[Channel, float], dies: Mapping[Channel, Die] | None) -> list[dict[str, Any]]:
    dies = dies or {}
    return [
        {"chip": chip, "channel": number, "gain": gains.get((chip, number), 1.0)}
        | ({"die": dies[chip, number]} if (chip, number) in dies else {})
        for chip, number in {**gains, **dies}
    ]


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0


def _items(values: Any) -> list[Any]:
    if isinstance(values, str):
        raise TypeError(f"give a list with an item for each pixel or channel, not the one string {values!r:.60}")
    return values.tolist() if hasattr(values, "tolist") else [*values]
