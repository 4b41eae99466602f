"""Makes the lights that a board file describes."""

import functools

from ledd.config.board import Board
from ledd.lights.curve import Curve
from ledd.lights.light import Light


def build_lights(board: Board) -> dict[str, Light]:
    shared_curve = functools.cache(Curve)
    lights = {}
    for name, settings in board.lights.items():
        channels = board.channels_of(name)
        scales = frozenset(board.chips[channel.chip].scale for channel in channels)
        lights[name] = Light(name, len(channels), shared_curve(settings.curve, scales), settings.initial)
    return lights
