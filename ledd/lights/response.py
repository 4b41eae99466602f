"""What a sensor's reading does to a light. A reading of None means that the sensor has failed."""

import bisect
from collections.abc import Sequence

from ledd.lights.fade import Fade, Timing
from ledd.lights.light import Light

DERATE_FADE_S = 1.5
DERATE_DEADBAND = 0.002  # so that the noise in a reading does not keep the bus busy
DARKNESS_LUX = 1.0  # hysteresis in percent would vanish near 0


def interpolate(points: Sequence[tuple[float, float]], x: float) -> float:
    """Straight between the points, and flat beyond them."""
    after = bisect.bisect_right(points, x, key=lambda point: point[0])
    if after in (0, len(points)):
        return points[max(after - 1, 0)][1]
    (x0, y0), (x1, y1) = points[after - 1], points[after]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def follow_ambient(light: Light, lux: float | None, now: float, *, timing: Timing | None = None) -> bool:
    """Says whether the light changed. With `timing`, it goes to the curve whatever the hysteresis."""
    ambient = light.settings.ambient
    if ambient is None or not light.auto:
        return False
    wanted = ambient.failed_brightness if lux is None else interpolate(ambient.points, lux)
    margin_lux = 0 if lux is None else max(lux * ambient.hysteresis_percent / 100, DARKNESS_LUX)
    band = (
        [wanted]
        if lux is None
        else [wanted, *(interpolate(ambient.points, lux + d) for d in (-margin_lux, margin_lux))]
    )
    if timing is None and min(band) <= light.brightness <= max(band):
        return False
    fade_ms = ambient.brighten_ms if wanted > light.fade.at(now) else ambient.dim_ms
    light.follow(timing or Timing(now, fade_ms / 1000), wanted)
    return True


def derate(light: Light, celsius: float | None, now: float, *, at_once: bool = False) -> bool:
    """Says whether the light changed."""
    settings = light.settings.derate
    if settings is None:
        return False
    percents = [percent for _, percent in settings.points]
    safe = min(percents) if settings.failed_percent is None else settings.failed_percent
    percent = safe if celsius is None else interpolate(settings.points, celsius)
    change = abs(percent / 100 - light.cap.target)
    if change == 0 or (change < DERATE_DEADBAND and percent not in percents):
        return False
    light.cap = Timing(now, 0 if at_once else DERATE_FADE_S).fade(light.cap.at(now), percent / 100)
    return True


def assume_hot(light: Light) -> None:
    """For a first light that comes before the first reading."""
    if light.settings.derate:
        lowest = min(percent for _, percent in light.settings.derate.points) / 100
        light.cap = Fade(lowest, lowest)
