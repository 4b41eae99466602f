"""What a light shows at one moment, and the way from one such look to another."""

from collections.abc import Sequence
from typing import NamedTuple

from ledd.lights.curve import Curve

Weights = Sequence[float] | None  # a share of the level for each channel; None is all of it for every one


class Look(NamedTuple):
    brightness: float
    level: float  # in linear light
    weights: Weights


class Limits(NamedTuple):
    """Makes looks that keep the derating cap. Any mix of two such looks keeps it too."""

    curve: Curve
    gains: Weights
    cap: float  # the most light on any channel
    celsius: float  # of the dies, which decides the weights of a true colour

    def look(self, brightness: float, weights: Weights) -> Look:
        """Lowers the whole light until its brightest channel is at the cap, which keeps its colour and evenness."""
        level = self.curve.level(brightness)
        if level > self.cap:
            peak = max(self.levels(1.0, weights) or (1.0,))
            if level * peak > self.cap:
                level = self.cap / peak
                brightness = min(brightness, self.curve.brightness(level))
        return Look(brightness, level, weights)

    def levels(self, level: float, weights: Weights) -> list[float] | None:
        """Each channel's light, with its gain; None if that is `level` for all."""
        if weights and self.gains:
            return [level * (weight * gain) for weight, gain in zip(weights, self.gains, strict=True)]
        shares = weights or self.gains
        return [level * share for share in shares] if shares else None

    def between(self, old: Look, new: Look, progress: float) -> Look:
        """Every channel goes the same share of its way in linear light, so each stays between its ends and the sum has
        no dip. That share is paced so that the perceived brightness follows `progress`."""
        brightness = old.brightness + (new.brightness - old.brightness) * progress
        first, last = self.curve.level(old.brightness), self.curve.level(new.brightness)
        share = progress if first == last else (self.curve.level(brightness) - first) / (last - first)
        level = old.level + (new.level - old.level) * share
        return Look(brightness, level, mixed(old.weights, new.weights, share * new.level / level if level else share))


def mixed(old: Weights, new: Weights, share: float) -> Weights:
    """Returns one of the two itself where it can, so that a caller can tell a live frame by its identity."""
    if old is new or share >= 1:
        return new
    if share <= 0:
        return old
    ones = [1.0] * len(old or new or ())
    return [before + (after - before) * share for before, after in zip(old or ones, new or ones, strict=True)]
