"""What each pixel looks like, from the levels that its chips last took."""

from ledd.chips.evidence import Kind
from ledd.engine.chip import OFFLINE, Chip
from ledd.engine.engine import Engine
from ledd.lights import color
from ledd.lights.light import Light
from ledd.varlink.wire import Parameters

_DARKENING = (Kind.OPEN, Kind.SHORT)


class PixelWatch:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._channels = {light: engine.board.channels_of(name) for name, light in engine.lights.items()}
        self._sources: dict[Light, object] = {}  # what each light's colours were last worked out from
        self._colors: dict[Light, list[str]] = {}

    def news(self) -> list[Parameters]:
        """The lights that look different since the last call."""
        now, news = self._engine.clock.now(), []
        for light, chips in self._engine.renderer.chips_of.items():
            palette = light.pixels.palette(light.celsius(now))
            source = palette, light.gains, [(it.output.shown, it.book.active, it.health) for it in chips]
            if source != self._sources.get(light):
                self._sources[light] = source
                colors = light.pixels.in_reading_order([*map(color.spelled, palette.seen(self._levels(light, chips)))])
                if colors != self._colors.get(light):
                    self._colors[light] = colors
                    news.append({"name": light.name, "colors": colors})
        return news

    def _levels(self, light: Light, chips: list[Chip]) -> list[float]:
        """Without their gains, which make up for LEDs that are brighter than the rest."""
        lit = {chip.name: _lit_levels(chip) for chip in chips}
        levels = [lit[channel.chip][channel.number - 1] for channel in self._channels[light]]
        return [level / (gain or 1) for level, gain in zip(levels, light.gains, strict=True)] if light.gains else levels


def _lit_levels(chip: Chip) -> list[float]:
    levels, active = chip.shown_levels, chip.book.active
    if chip.health == "failed" or OFFLINE in active:
        return [0.0] * len(levels)
    dark = {channel for channel, kind in active if kind in _DARKENING} if len(levels) > 1 else ()
    return [0.0 if at in dark else level for at, level in enumerate(levels, 1)] if dark else levels
