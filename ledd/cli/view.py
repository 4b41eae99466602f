"""ledd view."""

import importlib.util
import os
import sys
from socket import create_server

import click

from ledd.cli.daemon_access import socket_option


@click.command("view")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The port on 127.0.0.1; by default, a free one.")
@socket_option
def view_command(port: int, socket: str | None) -> None:
    """Serve the board to a browser, and print the address.

    The page shows each light live, with its faults and controls. Whoever has the address can set the lights with your
    rights.

    \b
    Examples:
      ledd view
      ledd view --port 8377
    """
    if importlib.util.find_spec("aiohttp") is None:
        raise click.ClickException(
            f"ledd view needs the extra ledd[view]. To add it, run: {sys.executable} -m pip install aiohttp"
        )

    import anyio

    from ledd.view.server import serve

    try:
        listener = create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise click.ClickException(f"cannot listen on port {port}: {reason}. Leave out --port for a free one") from None
    with listener:
        anyio.run(serve, listener, socket, _announce)


def _announce(address: str) -> None:
    click.echo(address)
    if sys.stderr.isatty():
        click.echo("Open this address in a browser. Ctrl-C stops the viewer.", err=True)
