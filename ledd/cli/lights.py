"""ledd set, step, scene, frame, pixels and sensor."""

import re

import click

from ledd.cli.completion import light_names, scene_names
from ledd.cli.daemon_access import easing_option, fade_option, session, socket_option, wait_option
from ledd.cli.notes import note_unseen, note_unseen_changes
from ledd.cli.values import Color, Duration, Level, Percent, SignedCommand
from ledd.client.types import Easing
from ledd.text.colors import could_be_percent


@click.command("set", cls=SignedCommand)
@click.argument("light", shell_complete=light_names)
@click.argument("level", required=False)
@click.option("--color", "--colour", type=Color(), help="Such as ff7a00 or f70, for a colour light.")
@fade_option
@easing_option
@wait_option
@socket_option
def set_command(
    light: str, level: str | None, color: str | None, fade: int, easing: Easing, wait: bool, socket: str | None
) -> None:
    """Set a light or a group.

    LEVEL is a brightness in percent, `on`, `off`, or `auto` to hand it back to its ambient sensor.

    \b
    Examples:
      ledd set zones 40 --fade 2s
      ledd set door 30 --color ff7a00
      ledd set cluster off
    """
    if level is None and color is None:
        raise click.UsageError("give a LEVEL or --color")
    word = (level or "").lower()
    on, auto = {"on": True, "off": False}.get(word), word == "auto" or None
    is_number = level is not None and on is None and not auto
    brightness = Level().convert(level, None, click.get_current_context()) if is_number else None
    with session(socket) as client:
        client.set(light, brightness, on=on, color=color, auto=auto, fade_ms=fade, easing=easing, wait=wait)
        note_unseen(client, light, if_off=on is None, if_held=level is not None)


@click.command("step", cls=SignedCommand)
@click.argument("light", shell_complete=light_names)
@click.argument("by", type=Percent(lowest=-100))
@fade_option
@easing_option
@wait_option
@socket_option
def step_command(light: str, by: float, fade: int, easing: Easing, wait: bool, socket: str | None) -> None:
    """Make a light brighter or dimmer, but never dark.

    \b
    Examples:
      ledd step centre +5
      ledd step centre -10 --fade 150ms
    """
    with session(socket) as client:
        client.step(light, by, fade_ms=fade, easing=easing, wait=wait)
        note_unseen(client, light)


@click.command("scene")
@click.argument("scene", required=False, shell_complete=scene_names)
@fade_option
@easing_option
@wait_option
@socket_option
def scene_command(scene: str | None, fade: int, easing: Easing, wait: bool, socket: str | None) -> None:
    """Apply a scene of the board file, or list them.

    \b
    Example:
      ledd scene night --fade 1s
    """
    with session(socket) as client:
        if scene is None:
            click.echo("\n".join(client.listing()["scenes"]) or "The board has no scenes.")
        else:
            before = client.lights()
            client.apply_scene(scene, fade_ms=fade, easing=easing, wait=wait)
            note_unseen_changes(client, before)


@click.command("frame", cls=SignedCommand)
@click.argument("light", shell_complete=light_names)
@click.argument("values", nargs=-1, type=Percent())
@click.option("--clear", is_flag=True, help="End the frame: the light returns to its colour, or to uniform.")
@click.option("--fade", type=Duration(), default="0", help="With --clear, how long it takes.")
@wait_option
@socket_option
def frame_command(
    light: str, values: tuple[float, ...], clear: bool, fade: int, wait: bool, socket: str | None
) -> None:
    """Scale each channel of a light, in percent of its light.

    \b
    Examples:
      ledd frame warning 100 0 0 50
      ledd frame warning --clear
    """
    if clear == bool(values):
        raise click.UsageError("give either VALUES or --clear")
    if fade and not clear:
        raise click.UsageError("--fade goes only with --clear")
    with session(socket) as client:
        if clear:
            client.clear_frame(light, fade_ms=fade, wait=wait)
        else:
            client.set_frame(light, values, wait=wait)
            note_unseen(client, light, if_held=False)


@click.command("pixels", cls=SignedCommand)
@click.argument("light", shell_complete=light_names)
@click.argument("pixels", nargs=-1, required=True)
@fade_option
@wait_option
@socket_option
def pixels_command(light: str, pixels: tuple[str, ...], fade: int, wait: bool, socket: str | None) -> None:
    """Give each pixel a percent of its light, or a colour, in reading order.

    `ledd frame LIGHT --clear` ends the picture.

    \b
    Examples:
      ledd pixels warning 100 0 0 50
      ledd pixels door ff0000 ff7a00 ffff00 00ff00 --fade 1s
    """
    are_colors = re.fullmatch("[0-9]{6}", pixels[0]) or re.search("[#A-Fa-f]", "".join(pixels))
    for unclear in filter(could_be_percent, pixels if are_colors else ()):
        raise click.UsageError(
            f"{unclear} could be a percent, and the others are colours: for a colour, write '#{unclear}'"
        )
    colors = [Color().convert(each, None, None) for each in pixels] if are_colors else None
    values = None if are_colors else [Percent().convert(each, None, None) for each in pixels]
    with session(socket) as client:
        client.set_pixels(light, values, colors=colors, fade_ms=fade, wait=wait)
        note_unseen(client, light, if_held=False)


@click.command("sensor", cls=SignedCommand)
@click.argument("sensor")
@click.argument("value", type=click.FloatRange(-1e9, 1e9))
@socket_option
def sensor_command(sensor: str, value: float, socket: str | None) -> None:
    """Report a reading, in lux or °C, for a sensor that has no path.

    On a simulated board, `ledd sim sensor` sets the others.

    \b
    Example:
      ledd sensor cabin 350
    """
    with session(socket) as client:
        client.report_sensor(sensor, value)
