"""The rows of SetCalibration and GetCalibration."""

from ledd.control.errors import find_chip
from ledd.engine.calibration import Calibration
from ledd.engine.engine import Engine
from ledd.lights.dies import Measured, misfit
from ledd.lights.light import Light
from ledd.settings.board import Channel
from ledd.varlink.idl import invalid
from ledd.varlink.wire import Parameters


def changes_in(rows: list[Parameters], engine: Engine) -> tuple[dict[Channel, float], dict[Channel, Measured]]:
    gains: dict[Channel, float] = {}
    dies: dict[Channel, Measured] = {}
    uses = _uses(engine)
    for row in rows:
        channel, count = Channel(row["chip"], row["channel"]), find_chip(engine.chips, row["chip"]).settings.channels
        place = f"{channel.chip}:{channel.number}"
        if not 1 <= channel.number <= count:
            raise invalid("gains", f"has {place}, but that chip's channels are 1 to {count}")
        die = row.get("die") and _die(row["die"], place, uses.get(channel), engine)
        if gains.setdefault(channel, row["gain"]) != row["gain"] or (die and dies.setdefault(channel, die) != die):
            raise invalid("gains", f"has {place} twice, with different values")
    return gains, dies


def rows_of(calibration: Calibration, engine: Engine) -> list[Parameters]:
    rows, uses = [], _uses(engine)
    for name, chip in engine.board.chips.items():
        for channel in (Channel(name, number) for number in range(1, chip.channels + 1)):
            die = calibration.die(channel)
            row = {"chip": name, "channel": channel.number, "gain": calibration.gain(channel)}
            rows.append(row | _use(uses.get(channel)) | {"die": die and die._asdict()})
    return rows


def _uses(engine: Engine) -> dict[Channel, tuple[Light, int]]:
    """Each channel's light, and its place in that from 0."""
    lights = engine.lights.values()
    return {channel: (it, at) for it in lights for at, channel in enumerate(engine.board.channels_of(it.name))}


def _use(use: tuple[Light, int] | None) -> Parameters:
    if not use:
        return dict.fromkeys(("light", "position", "primary", "pixel", "led"))
    light, at = use
    settings = light.settings
    pixel, within = divmod(at, settings.pixel_size)
    return {
        "light": light.name,
        "position": at + 1,
        "primary": settings.color_order and settings.color_order[within],
        "pixel": light.pixels.places[pixel] + 1,
        "led": settings.led,
    }


def _die(given: Parameters, place: str, use: tuple[Light, int] | None, engine: Engine) -> Measured:
    if not use or use[0].settings.led is None:
        raise invalid("gains", f"has a die for {place}, which is in no light with an `led` in the board file")
    light, led = use[0], engine.board.leds[use[0].settings.led]
    celsius = light.celsius(float("inf")) if given.get("celsius") is None else given["celsius"]
    die = Measured(float(given["x"]), float(given["y"]), float(given["luminance"]), float(celsius))
    if problem := misfit(led, _use(use)["primary"], die):
        raise invalid("gains", f"says that {place} {problem}")
    return die
