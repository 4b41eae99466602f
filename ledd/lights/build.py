"""Makes the lights, patterns and animations that a board file describes."""

import functools

from ledd.lights.animation import Animation
from ledd.lights.curve import Curve
from ledd.lights.light import Light
from ledd.lights.pattern import BUILT_IN, Pattern
from ledd.lights.pixels import Pixels
from ledd.settings.board import Board


def build_lights(board: Board) -> dict[str, Light]:
    shared_curve = functools.cache(Curve)
    lights = {}
    for name, settings in board.lights.items():
        channels = board.channels_of(name)
        scales = [board.chips[channel.chip].scale for channel in channels]
        lowest, highest = settings.min_output_percent / 100, settings.max_output_percent / 100
        pixels = Pixels(scales, board.layout_of(name), settings.color_order, board.leds.get(settings.led or ""))
        lights[name] = Light(name, pixels, shared_curve(settings.curve, frozenset(scales), lowest, highest), settings)
    return lights


def build_patterns(board: Board) -> dict[str, Pattern]:
    own = [Pattern(name, settings.steps, smooth=settings.smooth) for name, settings in board.patterns.items()]
    return {pattern.name: pattern for pattern in [*BUILT_IN, *own]}


def build_animations(board: Board) -> dict[str, Animation]:
    return {name: Animation(name, settings) for name, settings in board.animations.items()}
