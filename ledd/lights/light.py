"""One light: its setting, the holds on top, and the limits last. Every change starts from what shows."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from ledd.lights.curve import Curve
from ledd.lights.dies import ROOM_CELSIUS
from ledd.lights.fade import DONE, Fade, Timing
from ledd.lights.hold import Hold, HoldStack
from ledd.lights.look import Limits, Look, Weights
from ledd.lights.pixels import Pixels
from ledd.lights.setting import Setting
from ledd.lights.state import Frame, LightState, Picture, Ticket
from ledd.settings.lights import LightSettings


class _Before(NamedTuple):
    """The light just before a change."""

    own: Look  # of the setting
    shown: Look
    shortfall: float
    fade: Fade  # the one that was moving what showed
    blend_goal: Look | None  # if a blend was running


class Light:
    """The mechanics of fades and layers. What a request or a sensor means for them is in `Knob`."""

    def __init__(self, name: str, pixels: Pixels, curve: Curve, settings: LightSettings) -> None:
        self.name = name
        self.pixels = pixels
        self.channel_count = pixels.count * settings.pixel_size
        self.settings = settings
        self.curve = curve
        self.holds = HoldStack()
        self.gains: Weights = None
        self.supply_share = 1.0  # what a supply's limit leaves of it
        self.most_level = math.inf  # while it fades into that limit
        self.level_ticket, self.picture_ticket = Ticket(), Ticket()
        brightness, color = (
            max(settings.initial, settings.restore_floor),
            settings.color_order and settings.initial_color,
        )
        auto, floor = settings.ambient is not None, settings.restore_floor
        self.resume(LightState(True, brightness, color, auto, Fade(brightness, brightness), floor=floor), Frame())

    def resume(self, state: LightState, frame: Frame) -> None:
        self.state, self.frame = state, frame
        self._setting = Setting(state, frame, self.pixels)

    # Changes.

    def change(self, timing: Timing, *, level: bool = False, picture: bool = False, color: str | None = None) -> None:
        """Carries out a request: fades to the state's brightness if `level`, and to the colour if `picture`."""
        before = self._begin(timing.now)
        if picture:
            alone = not level or self._is_covered(timing.now)  # a brightness beneath the holds does not show
            self._fade_picture(timing, before, color or self.state.color, None, alone=alone)
        if level:
            self._fade_level(timing, before, alone=not picture)

    def drift(self, timing: Timing) -> None:
        """Fades to the state's brightness for the sensor, which never cuts a request's fade short."""
        state, now, before = self.state, timing.now, self._begin(timing.now)
        fade, target = state.level_fade, state.brightness * state.on
        if now < fade.end and timing.end <= state.requested_until:
            state.level_fade = fade.bent(now, before.own.brightness, target)
        else:
            state.level_fade = fade.interrupted(timing, before.own.brightness, target, same_goal=target == fade.target)
        if before.blend_goal and not state.blend_bound:
            self._blend(before, state.blend.bent(now, before.shown.brightness, 0), keeps_picture=True)
        elif not self._is_covered(now):
            state.shortfall = state.level_fade.bent(now, before.shortfall, 0)

    def set_frame(self, timing: Timing, picture: Picture) -> list[Ticket]:
        """Returns the tickets that the request's `wait` is for."""
        now, timeout_ms = timing.now, self.settings.frame_timeout_ms
        if timing.duration_s:
            self._fade_picture(timing, self._begin(now), self.state.color, picture, alone=True)
        elif now < self.state.picture_fade.end:
            self._begin(now)
            self.state.picture_fade, self.state.old_picture = Fade(1, 1, now, now, since=now), None
            self.picture_ticket = self.picture_ticket.passed_on(now, now, same_goal=False)
        self.frame.picture, self.frame.expires = picture, timing.end + timeout_ms / 1000 if timeout_ms else math.inf
        return [self.picture_ticket]

    def expire_frame(self, now: float) -> None:
        if now >= self.frame.expires:
            self.frame.picture, self.frame.expires = None, math.inf

    def change_holds(self, timing: Timing, added: list[Hold], removed: set[Hold]) -> None:
        before, active = self._before(timing.now), self.holds.active
        self.holds.update(timing.now, added, removed)
        if self.holds.active != active:
            modes = {hold.mode for hold in added} | ({self.state.blend_bound} if before.blend_goal else set())
            self._blend_anew(before, timing, keeps_picture=True)
            if len(modes) == 1 and not removed and not self.holds.replaces:
                [self.state.blend_bound] = modes

    def fade_from_first(self, brightness: float, timing: Timing) -> None:
        """Takes over from a first light, which has the initial colour."""
        state = self.state
        state.blend = Fade(brightness, 0, timing.now, timing.end, timing.easing, timing.now)
        state.blend_weights, state.blend_keeps_animation = self._first_weights(), False
        state.blend_keeps_picture = state.blend_weights == self.pixels.weights(
            None, state.color, self.celsius(timing.now)
        )

    def _fade_picture(
        self, timing: Timing, before: _Before, color: str | None, frame: Picture | None, *, alone: bool
    ) -> None:
        state, source = self.state, before.own.weights
        if alone and before.blend_goal and not state.blend_keeps_picture and not self._covering_hold():
            # The blend goes on with the brightness, and leaves its colour to the picture's fade.
            source, state.blend_keeps_picture = before.shown.weights, True
            state.picture_fade = max(state.blend, state.picture_fade, key=lambda it: it.end).bent(timing.now, 0, 1)
        same_goal = self._setting.fade_picture(timing, source, color, frame)
        self.picture_ticket = self.picture_ticket.passed_on(timing.now, state.picture_fade.end, same_goal=same_goal)

    def _fade_level(self, timing: Timing, before: _Before, *, alone: bool) -> None:
        state, now = self.state, timing.now
        target = state.brightness * state.on
        same_goal = target == state.level_fade.target
        fade = state.level_fade = state.level_fade.interrupted(
            timing, before.own.brightness, target, same_goal=same_goal
        )
        state.requested_until = end = fade.end
        if not self._is_covered(now):
            state.shortfall = fade.bent(now, before.shortfall, 0)
            if self.holds.active or before.blend_goal:  # what shows is not the setting's own look
                own_timing = timing._replace(duration_s=fade.end - now) if now < fade.end else timing
                self._blend_anew(before, own_timing, keeps_picture=alone)
                end = max(end, state.blend.end)
        self.level_ticket = self.level_ticket.passed_on(now, end, same_goal=same_goal)

    def _begin(self, now: float) -> _Before:
        before = self._before(now)
        self._setting.go_on_from(now, before.own)
        return before

    def _before(self, now: float) -> _Before:
        state, own, shown = self.state, self._setting.look(now, self._limits(now)), self._look(now)
        shortfall = shown.brightness - self._supplied(shown, now)
        if now < state.blend.end:
            return _Before(own, shown, shortfall, state.blend, self._goal(now))
        return _Before(own, shown, shortfall, DONE if self.holds.replaces else state.level_fade, None)

    def _blend_anew(self, before: _Before, timing: Timing, *, keeps_picture: bool) -> None:
        same_goal = before.blend_goal == self._goal(timing.now)
        fade = before.fade.interrupted(timing, before.shown.brightness, 0, same_goal=same_goal)
        self._blend(before, fade, keeps_picture=keeps_picture)

    def _blend(self, before: _Before, fade: Fade, *, keeps_picture: bool) -> None:
        """Of the fade's two values only the source counts: the other end is whatever the layers then make."""
        state = self.state
        state.blend, state.blend_bound, state.shortfall = fade, None, fade.bent(fade.since, before.shortfall, 0)
        state.blend_keeps_picture = keeps_picture and before.shown.weights == before.own.weights
        cover = self._covering_hold()
        state.blend_keeps_animation = bool(
            cover and cover.animation and before.shown.weights == self._goal(fade.since).weights
        )
        state.blend_weights = before.shown.weights if fade.since < fade.end and not state.blend_keeps_picture else None

    def _is_covered(self, now: float) -> bool:
        """Whether a change of the setting goes on beneath the holds, and leaves their fade alone."""
        return self.holds.replaces or (now < self.state.blend.end and self.state.blend_bound is not None)

    # What shows.

    def levels(self, now: float) -> tuple[list[float], bool]:
        """Linear light for each channel, before any supply's limit, and whether that is pixels of a colour."""
        limits, frame = self._limits(now), self.frame.picture
        _, level, weights = self._look(now, limits)
        is_color = self.state.color is not None and not (frame and weights is frame.values)
        return limits.levels(level, weights) or [level] * self.channel_count, is_color

    def first_levels(self, brightness: float, cap: float) -> tuple[float, list[float]]:
        """The level of a first light, and that of each of its channels."""
        limits = Limits(self.curve, self.gains, cap, ROOM_CELSIUS)
        _, level, weights = limits.look(brightness, self._first_weights())
        return level, limits.levels(level, weights) or [level] * self.channel_count

    def celsius(self, now: float) -> float:
        return self.state.led_celsius.at(now) if self.state.led_celsius else ROOM_CELSIUS

    def most_share(self, now: float) -> float:
        """The share of `levels` that it may show while a fade leads away from a supply's limit, or into it."""
        shortfall = self.state.shortfall
        if now >= shortfall.end or not (shortfall.source or self.most_level < 1):
            return 1.0
        most_level, level = self.most_level, self._look(now).level
        if shortfall.source:  # it counts from the brightness with no cap, since the cap may have moved
            brightness = self._look(now, self._limits(now)._replace(cap=1)).brightness
            most_level = min(most_level, self.curve.level(max(0.0, brightness - shortfall.at(now))))
        return min(1.0, most_level / level) if level else 1.0

    def foresee(self, now: float, share_at: Callable[[float], float]) -> None:
        """Keeps a fade from passing both its ends, while the supply's share is still on its way down."""
        end, most_level = self.state.shortfall.end, math.inf
        if (
            now < end
            and not any(it.pattern or it.animation for it in self.holds.active)
            and (share := share_at(end)) < 1
        ):
            most_level = max(self.curve.level(self.actual(now)), self._look(end).level * share)
        self.most_level = most_level

    def actual(self, now: float) -> float:
        return self._supplied(self._look(now), now)

    def own_brightness(self, now: float) -> tuple[float, float]:
        """Where the setting is and where it is heading, both after the limits. A hold that hides it is left out."""
        limits = self._limits(now)
        own, goal = self._setting.look(now, limits), self._setting.look(math.inf, limits)
        is_bounded = now >= self.state.blend.end and self.holds.brightness(own.brightness, now) != own.brightness
        if is_bounded or self._is_covered(now):
            return own.brightness, goal.brightness
        supplied = self.curve.brightness(self._look(now).level * self.supply_share) if self.supply_share < 1 else 100
        return self.actual(now), min(goal.brightness, supplied)

    @property
    def shown_color(self) -> str | None:
        """The setting's colour, unless a frame or a hold's colours cover it."""
        if cover := self._covering_hold():
            is_covered = bool(self.holds.active[0].color or (cover.animation and cover.animation.has_colors))
        else:
            is_covered = self.frame.picture is not None and self.frame.picture.kind != "shares"
        return None if is_covered else self.state.color

    @property
    def is_warning(self) -> bool:
        """Whether a hold is lighting it that no test may darken."""
        return self.settings.critical and any(hold.mode != "at_most" for hold in self.holds.active)

    def ceiling(self, now: float) -> float:
        """The most light that even a test may give a channel."""
        return min(self.curve.highest, self._limits(now).cap)

    def is_moving(self, now: float) -> bool:
        cover = self._covering_hold()
        return self.is_fading(now) or bool(cover and cover.animation and not cover.animation.is_still)

    def is_fading(self, now: float) -> bool:
        return self._next_fade_end(now) < math.inf or self.holds.has_smooth_pattern

    def next_event(self, now: float) -> float:
        """When the light next has to be rendered at an exact time."""
        return min(self.frame.expires, self.holds.next_expiry, self.holds.next_step(now), self._next_fade_end(now))

    def _next_fade_end(self, now: float) -> float:
        state, end = self.state, math.inf
        for fade in (state.level_fade, state.picture_fade, state.blend, state.cap, state.led_celsius):
            if fade and now < fade.end < end:
                end = fade.end
        return end

    def _limits(self, now: float) -> Limits:
        return Limits(self.curve, self.gains, self.state.cap.at(now) if self.state.cap else 1.0, self.celsius(now))

    def _first_weights(self) -> Weights:
        return self.pixels.weights(None, self.settings.initial_color, ROOM_CELSIUS)

    def _look(self, now: float, limits: Limits | None = None) -> Look:
        state, limits = self.state, limits or self._limits(now)
        own = self._setting.look(now, limits)
        if now >= state.blend.end:
            return self._under_holds(own, now, limits)
        # The blend heads for where the setting will be by its end, so that the two fades do not add up to a detour.
        ahead = self._setting.look(state.blend.end, limits)
        if state.blend_keeps_picture:
            ahead = limits.look(ahead.brightness, own.weights)
        goal, weights = self._under_holds(ahead, now, limits), state.blend_weights
        weights = goal.weights if state.blend_keeps_animation else own.weights if state.blend_keeps_picture else weights
        blended = limits.between(limits.look(state.blend.source, weights), goal, state.blend.progress(now))
        if not state.blend_bound:
            return blended
        # An at_most on its way in never makes the light brighter than it would be without, nor an at_least dimmer.
        inner, outer = (max, min) if state.blend_bound == "at_most" else (min, max)
        bounded = self._under_holds(own, now, limits)
        free = self.holds.brightness(own.brightness, now, but_mode=state.blend_bound)  # the opposite bounds still count
        without = own if free == own.brightness else limits.look(free, bounded.weights)
        return outer(blended, inner(without, bounded, key=_level), key=_level)

    def _under_holds(self, own: Look, now: float, limits: Limits) -> Look:
        if not self.holds.active:
            return own
        brightness, cover = self.holds.brightness(own.brightness, now), self._covering_hold()
        if not cover:
            return limits.look(brightness, own.weights)
        color = self.holds.active[0].color or self.state.color
        if cover.animation:
            return limits.look(
                brightness, self.pixels.animated(cover.animation, now - cover.began, color, limits.celsius)
            )
        return limits.look(brightness, self.pixels.weights(None, color, limits.celsius))

    def _covering_hold(self) -> Hold | None:
        return self.holds.covering(is_critical=self.settings.critical, has_color=self.state.color is not None)

    def _supplied(self, look: Look, now: float) -> float:
        share = min(self.supply_share, self.most_share(now))
        return look.brightness if share == 1 else min(look.brightness, self.curve.brightness(look.level * share))

    def _goal(self, now: float) -> Look:
        limits = self._limits(now)
        return self._under_holds(self._setting.look(math.inf, limits), now, limits)


_level = operator.attrgetter("level")
