"""A light's lowest layer: a brightness and a picture, each with a fade of its own."""

from ledd.lights.fade import Timing
from ledd.lights.look import Limits, Look, Weights, mixed
from ledd.lights.pixels import Pixels
from ledd.lights.state import Frame, LightState, Picture


class Setting:
    """The picture is the frame, or else the colour, or else uniform."""

    def __init__(self, state: LightState, frame: Frame, pixels: Pixels) -> None:
        self._state = state
        self._frame = frame
        self._pixels = pixels

    def look(self, now: float, limits: Limits) -> Look:
        """Each stretch between two ends of the fades is one crossfade, so a channel never strays outside its ends."""
        level, picture = self._state.level_fade, self._state.picture_fade
        if now >= level.end and now >= picture.end:
            return self._nominal(now, limits)
        ends = (level.end, picture.end)
        begin = max(level.since, picture.since, *(end for end in ends if end <= now))
        end = min(end for end in ends if end > now)
        pace = level if now < level.end else picture
        first, last = pace.progress(begin), pace.progress(end)
        progress = (pace.progress(now) - first) / (last - first) if last > first else 1.0
        return limits.between(self._nominal(begin, limits), self._nominal(end, limits), progress)

    def go_on_from(self, now: float, look: Look) -> None:
        """Has the running fades go on from this look. Call before changing either."""
        state = self._state
        if now < state.level_fade.end:
            state.level_fade = state.level_fade.bent(now, look.brightness, state.level_fade.target)
        if now < state.picture_fade.end:
            state.picture_fade = state.picture_fade.bent(now, 0, 1)
        state.old_picture = look.weights if now < state.picture_fade.end else None

    def fade_picture(self, timing: Timing, source: Weights, color: str | None, frame: Picture | None) -> bool:
        """Replaces any frame. Says whether the picture was heading there already."""
        state = self._state
        same_goal = self._frame.picture == frame and color == state.color
        state.color, self._frame.picture, self._frame.expires = color, frame, Frame.expires
        state.picture_fade = state.picture_fade.interrupted(timing, 0, 1, same_goal=same_goal)
        state.old_picture = source if timing.now < state.picture_fade.end else None
        return same_goal

    def _nominal(self, time: float, limits: Limits) -> Look:
        state = self._state
        picture = self._pixels.weights(self._frame.picture, state.color, limits.celsius)
        if time < state.picture_fade.end:
            picture = mixed(state.old_picture, picture, state.picture_fade.progress(time))
        return limits.look(state.level_fade.at(time), picture)
