"""What a daemon would tell of a light on the chip "a"."""

from ledd.calibration.spots import Spots


def present(count, order=None, *, gains=(), dies=(), led=None):
    size = len(order or "-")
    return [
        {"chip": "a", "channel": at + 1, "gain": dict(enumerate(gains)).get(at, 1), "light": "lamp", "led": led}
        | {"primary": order and order[at % size], "pixel": at // size + 1, "die": dict(enumerate(dies)).get(at)}
        for at in range(count)
    ]


def spots(columns, rows, order=None, primary=None):
    light = {"name": "lamp", "columns": columns, "rows": rows, "color_order": order}
    return Spots.of("lamp", [light], present(columns * rows * len(order or "-"), order), primary)


def by_channel(values):
    return {("a", number): value for number, value in enumerate(values, 1) if value is not None}
