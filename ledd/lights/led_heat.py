"""What a temperature does to a true-colour light: its colours are mixed for the dies as they are at that heat."""

from ledd.lights.dies import ROOM_CELSIUS
from ledd.lights.fade import Fade
from ledd.lights.light import Light

DEADBAND_CELSIUS = 0.3  # so that the noise in a reading does not keep the bus busy
FADE_S_PER_DEGREE = 0.1
LONGEST_FADE_S = 1.5


def follow(light: Light, celsius: float | None, now: float, *, at_once: bool = False) -> bool:
    """Says whether the light changed. For None, a sensor that has failed, the last temperature stands."""
    fade = light.state.led_celsius or Fade(ROOM_CELSIUS, ROOM_CELSIUS)
    if celsius is None or abs(celsius - fade.target) < DEADBAND_CELSIUS:
        return False
    duration_s = 0 if at_once else min(abs(celsius - fade.at(now)) * FADE_S_PER_DEGREE, LONGEST_FADE_S)
    light.state.led_celsius = Fade(fade.at(now), celsius, now, now + duration_s)
    return True
