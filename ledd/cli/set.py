"""ledd set."""

import click

from ledd.cli.session import session, socket_option
from ledd.cli.values import Duration, Percent


@click.command("set")
@click.argument("light")
@click.argument("level")
@click.option("--fade", type=Duration(), help="How long the change takes, such as 2s or 500ms.")
@click.option("--wait", is_flag=True, help="Return when the hardware shows the result.")
@socket_option
def set_command(light: str, level: str, fade: int | None, wait: bool, socket: str | None) -> None:
    """Set a light to a brightness in percent, or switch it on or off.

    \b
    Examples:
      ledd set zones 40 --fade 2s
      ledd set cluster off
    """
    switch = {"on": True, "off": False}.get(level.lower())
    brightness = Percent().convert(level, None, None) if switch is None else None
    with session(socket) as client:
        client.call("io.ledd.Lights.Set", light=light, on=switch, brightness=brightness, fade_ms=fade, wait=wait)
