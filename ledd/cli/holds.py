"""ledd hold, renew and release."""

import contextlib

import click

from ledd.api.ranges import MOST_HOLDS_LISTED
from ledd.cli.completion import animation_names, light_names
from ledd.cli.daemon_access import easing_option, fade_option, session, socket_option
from ledd.cli.notes import note_outranked
from ledd.cli.values import Color, Duration, Level, SignedCommand, Word
from ledd.client import Client
from ledd.client.types import Easing, Mode


@click.command("hold", cls=SignedCommand)
@click.argument("light", shell_complete=light_names)
@click.argument("brightness", type=Level())
@click.option("--priority", type=click.IntRange(1, 100), default=50, show_default=True, help="The highest wins.")
@click.option("--color", "--colour", type=Color(), help="Such as ff0000 or f00, for a colour light.")
@click.option("--pattern", help="blink, breathe, or one from the board file.")
@click.option("--animation", shell_complete=animation_names, help="One from the board file. The hold ends with it.")
@click.option("--timeout", "--for", type=Duration(), help="Return at once, and let the hold end after this long.")
@click.option("--uniform", is_flag=True, help="Let no frame show through.")
@click.option(
    "--mode",
    type=Word(["replace", "at_most", "at_least"]),
    default="replace",
    help="Whether it replaces the brightness below it, or only bounds it.",
)
@fade_option
@easing_option
@socket_option
def hold_command(
    light: str,
    brightness: float,
    priority: int,
    color: str | None,
    pattern: str | None,
    animation: str | None,
    timeout: int | None,
    uniform: bool,
    mode: Mode,
    fade: int,
    easing: Easing,
    socket: str | None,
) -> None:
    """Override a light for a while, and print the hold's number.

    Without --timeout, it lasts until this command is ended, or until its animation is over.

    \b
    Examples:
      ledd hold warning 100 --pattern blink
      ledd hold door 80 --color ff0000 --timeout 5s
      ledd hold strip 100 --animation welcome
      ledd hold centre 20 --mode at_most --fade 2s
    """
    if color and mode != "replace":
        raise click.UsageError(f"--mode {mode} only bounds the brightness, and takes no --color")
    with session(socket) as client, contextlib.suppress(KeyboardInterrupt):
        hold = client.hold(
            light,
            brightness,
            priority=priority,
            color=color,
            pattern=pattern,
            timeout_ms=timeout,
            fade_ms=fade,
            easing=easing,
            uniform=uniform,
            mode=mode,
            animation=animation,
        )
        click.echo(hold)
        note_outranked(client, light, hold)
        if timeout is None:
            _stay_connected(client, hold if animation else None)


def _stay_connected(client: Client, until_end_of: int | None) -> None:
    """A hold lasts while its connection does. This fails if the daemon stops."""
    held: dict[str, bool] = {}
    for lights in client.watch_lights():
        for light in lights:
            holds = [holder["hold"] for holder in light["holds"]]
            held[light["name"]] = until_end_of in holds or len(holds) == MOST_HOLDS_LISTED
        if until_end_of and not any(held.values()):
            return


@click.command("renew")
@click.argument("hold", type=click.IntRange(1, 2**63 - 1))
@click.argument("timeout", type=Duration())
@socket_option
def renew_command(hold: int, timeout: int, socket: str | None) -> None:
    """Have a hold end this long from now.

    \b
    Example:
      ledd renew 3 5s
    """
    with session(socket) as client:
        client.renew(hold, timeout)


@click.command("release")
@click.argument("hold", type=click.IntRange(1, 2**63 - 1))
@fade_option
@easing_option
@socket_option
def release_command(hold: int, fade: int, easing: Easing, socket: str | None) -> None:
    """End a hold. `ledd status` shows their numbers.

    \b
    Example:
      ledd release 3 --fade 500ms
    """
    with session(socket) as client:
        client.release(hold, fade_ms=fade, easing=easing)
