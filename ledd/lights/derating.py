"""What a temperature does to a light's cap."""

from ledd.lights.fade import Fade
from ledd.lights.light import Light
from ledd.lights.points import interpolate
from ledd.settings.lights import LightSettings

FADE_S = 1.5
DEADBAND = 0.002  # so that the noise in a reading does not keep the bus busy


def derate(light: Light, celsius: float | None, now: float, *, at_once: bool = False) -> bool:
    """Takes None for a sensor that has failed, and says whether the light changed."""
    settings, cap = light.settings.derate, light.state.cap
    assert settings
    percents = [percent for _, percent in settings.points]
    safe = min(percents) if settings.failed_percent is None else settings.failed_percent
    percent = safe if celsius is None else interpolate(settings.points, celsius)
    if cap is None or at_once:
        light.state.cap = Fade(percent / 100, percent / 100)
        return True
    change = abs(percent / 100 - cap.target)
    if change == 0 or (change < DEADBAND and percent not in percents):
        return False
    light.state.cap = Fade(cap.at(now), percent / 100, now, now + FADE_S)
    return True


def assume_hot(light: Light) -> None:
    """For a first light that comes before the first reading."""
    if light.settings.derate and light.state.cap is None:
        lowest = min(percent for _, percent in light.settings.derate.points) / 100
        light.state.cap = Fade(lowest, lowest)


def lowest_cap(settings: LightSettings) -> float:
    """The least that any reading, or none, leaves of the light."""
    if not (derate := settings.derate):
        return 1.0
    failed = 100 if derate.failed_percent is None else derate.failed_percent
    return min(failed, *(percent for _, percent in derate.points)) / 100
