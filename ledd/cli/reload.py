"""ledd reload."""

import click

from ledd.cli.daemon_access import session, socket_option
from ledd.cli.loading import refuse
from ledd.client import VarlinkError
from ledd.text.files import BadFileError


@click.command("reload")
@socket_option
def reload_command(socket: str | None) -> None:
    """Have the daemon read its board file again.

    A bad file changes nothing, and exits with status 2. Under systemd, use `systemctl reload ledd`, which reaches
    the OPC UA server too.

    \b
    Example:
      ledd reload
    """
    with session(socket) as client:
        try:
            client.reload()
        except VarlinkError as error:
            if "problems" not in error.parameters:
                raise
            click.echo("The daemon goes on with the board that it had.", err=True)
            refuse(BadFileError(error.parameters["problems"]))
