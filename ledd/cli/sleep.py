"""ledd sleep and wake."""

import click

from ledd.cli.daemon_access import session, socket_option


@click.command("sleep")
@socket_option
def sleep_command(socket: str | None) -> None:
    """Darken every chip and leave the buses alone, before a suspend.

    It returns once every chip is dark. Requests are still taken, and show after `ledd wake`.

    \b
    Example:
      ledd sleep && rtcwake -m mem -s 60; ledd wake
    """
    with session(socket) as client:
        client.sleep()


@click.command("wake")
@socket_option
def wake_command(socket: str | None) -> None:
    """Bring the lights back after `ledd sleep`.

    It returns once they show their newest levels.

    \b
    Example:
      ledd wake
    """
    with session(socket) as client:
        client.wake()
