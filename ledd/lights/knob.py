"""What requests, the ambient sensor and a stored setting mean for a light's setting."""

from typing import Any

from ledd.lights.ambient import Ambient
from ledd.lights.fade import Timing
from ledd.lights.light import Light
from ledd.lights.state import Ticket

LOWEST_STEP = 1.0  # where stepping down stops, and how far a bias can lower the curve


class Knob:
    """A request's methods return the tickets that its `wait` is for."""

    def __init__(self, light: Light) -> None:
        self._light = light
        self._ambient = Ambient(light.settings.ambient) if light.settings.ambient else None

    def set(
        self,
        timing: Timing,
        *,
        on: bool | None = None,
        brightness: float | None = None,
        color: str | None = None,
        auto: bool | None = None,
    ) -> list[Ticket]:
        """Changes only what is given, and of that only what the light has."""
        light, state = self._light, self._light.state
        color, auto = color if state.color else None, auto if self._ambient else None
        given = {"on": on, "brightness": brightness, "color": color, "auto": auto}
        state.asked = tuple(sorted({*state.asked, *(name for name, value in given.items() if value is not None)}))
        if auto is not None:
            state.auto, state.bias, state.floor, state.is_pinned = auto, 0.0, 0.0, False
        if brightness is not None:
            self._take_brightness(brightness)
        elif auto:
            state.brightness = self._automatic()
        state.lux = self._ambient.lux if self._ambient else None
        state.on = state.on if on is None else on
        # A new level for a light that is off leaves its fade to dark alone.
        moves = on is not None or (state.on and (brightness is not None or bool(auto)))
        light.change(timing, level=moves, picture=color is not None, color=color)
        return [light.level_ticket] * moves + [light.picture_ticket] * (color is not None)

    def step(self, timing: Timing, by: float) -> list[Ticket]:
        """Counts from where the light is heading, so that quick steps add up, unless that would move it backwards."""
        state = self._light.state
        start = state.brightness
        if state.on:
            shown, goal = self._light.own_brightness(timing.now)
            start = min(start, goal) if by < 0 else start
            start = shown if (start + by - shown) * by <= 0 and by else start
        bias, is_off_the_curve = state.bias, start != state.brightness or state.is_pinned or state.floor >= start
        tickets = self.set(timing, brightness=min(max(start + by, min(state.brightness, LOWEST_STEP)), 100))
        if state.auto and self._ambient and is_off_the_curve:  # the curve is shifted by no more than the step
            state.bias, state.is_pinned, state.floor_lux = bias + state.brightness - start, True, self._ambient.lux
        return tickets

    def clear_frame(self, timing: Timing) -> list[Ticket]:
        if self._light.frame.picture is None:
            return []
        self._light.change(timing, picture=True)
        return [self._light.picture_ticket]

    def read_lux(self, lux: float | None, now: float, *, at_once: bool = False) -> bool:
        """Takes None for a sensor that has failed, and says whether the light's state changed."""
        ambient, state = self._ambient, self._light.state
        assert ambient
        ambient.read(lux, now)
        before = state.floor_lux, state.is_pinned
        if (state.floor or state.is_pinned) and state.floor_lux is None:
            state.floor_lux = ambient.lux
        elif state.floor_lux is not None and ambient.has_left(state.floor_lux):
            state.floor, state.floor_lux, state.is_pinned = 0.0, None, False
        nearby = [self._shifted(each) for each in ambient.nearby()]
        if not state.auto or state.is_pinned or (not at_once and min(nearby) <= state.brightness <= max(nearby)):
            return before != (state.floor_lux, state.is_pinned)
        brightens = nearby[0] > state.level_fade.at(now)
        fade_ms = 0 if at_once else ambient.settings.brighten_ms if brightens else ambient.settings.dim_ms
        state.brightness, state.lux = nearby[0], ambient.lux
        self._light.drift(Timing(now, fade_ms / 1000))
        return True

    def forget_lux(self, now: float, *, is_resumed: bool) -> None:
        """The next reading counts at once, unless the light goes on from before a restart."""
        if self._ambient:
            state = self._light.state
            self._ambient.forget()
            if is_resumed and state.auto and state.lux is not None:
                self._ambient.read(state.lux, now)

    def stored(self) -> dict[str, Any]:
        """The setting as the state file has it."""
        state = self._light.state
        auto = state.auto if self._ambient else None
        setting = {"on": state.on, "brightness": state.brightness, "color": state.color, "auto": auto}
        return setting | ({"bias": state.bias} if state.bias else {})

    def adopt(self, stored: dict[str, Any], timing: Timing) -> None:
        """Takes a stored setting as at a boot, except for what has been asked of the light since."""
        light, state = self._light, self._light.state
        floor = light.settings.restore_floor
        if "on" not in state.asked:
            state.on = stored["on"] or floor > 0
        if "brightness" not in state.asked:
            if "auto" not in state.asked and self._ambient:
                state.auto = stored.get("auto") is not False
                state.bias = stored.get("bias", 0.0) if self._ambient.settings.manual == "bias" else 0.0
            state.brightness = max(stored["brightness"], floor)
            state.brightness = self._automatic() if state.auto else state.brightness
        light.drift(timing)
        if state.color and stored.get("color") and "color" not in state.asked:
            if light.frame.picture:
                state.color = stored["color"]  # the frame is newer, and stays
            else:
                light.change(timing, picture=True, color=stored["color"])

    def _take_brightness(self, brightness: float) -> None:
        ambient, state = self._ambient, self._light.state
        if state.auto and ambient and ambient.settings.manual == "bias":
            on_curve = state.brightness - state.bias if ambient.brightness is None else ambient.brightness
            state.bias = brightness - on_curve
        else:
            state.auto = False
        state.brightness, state.floor, state.is_pinned = brightness, 0.0, False

    def _automatic(self) -> float:
        """The brightness for the sensor, or the present one while the sensor has yet to answer."""
        on_curve = self._ambient.brightness if self._ambient else None
        return self._light.state.brightness if on_curve is None else self._shifted(on_curve)

    def _shifted(self, on_curve: float) -> float:
        state = self._light.state
        return min(max(on_curve + state.bias, min(on_curve, state.brightness, LOWEST_STEP), state.floor), 100)
