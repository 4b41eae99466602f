"""ledd opcua. Heavy imports wait inside the commands, because `ledd --help` imports this."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledd.cli.daemon_access import BadInput, socket_option
from ledd.cli.loading import board_path, load_board
from ledd.cli.opcua_trust import config_option, trust_command
from ledd.host.paths import find_socket
from ledd.opcua.packages import why_opcua_cannot_run

if TYPE_CHECKING:
    from ledd.opcua.launch import Launch


@click.group("opcua")
def opcua_command() -> None:
    """Run and manage the OPC UA server.

    \b
    Examples:
      ledd opcua hash-password
      ledd opcua trust
    """
    if click.get_current_context().invoked_subcommand != "hash-password" and (reason := why_opcua_cannot_run()):
        raise BadInput(f"OPC UA is off: {reason}")


opcua_command.add_command(trust_command)


@opcua_command.command("serve")
@config_option
@socket_option
@click.option("--log-format", type=click.Choice(["text", "json"]), default="text", envvar="LEDD_LOG_FORMAT")
@click.option(
    "--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info", envvar="LEDD_LOG_LEVEL"
)
@click.option("--supervised", is_flag=True, hidden=True)  # started by the daemon, which sends the settings on stdin
def serve_command(config: str | None, socket: str | None, log_format: str, log_level: str, supervised: bool) -> None:
    """Run the OPC UA server alone.

    It needs only the board file, the control socket and its pki folder. It runs whatever opcua.enabled says, and
    waits for the daemon, which should be started with --no-opcua.

    \b
    Example:
      ledd opcua serve --config board.toml
    """
    from ledd.opcua import process

    reread = functools.partial(_launch_from_board_file, config, socket, log_format, log_level)
    if supervised:
        launch = process.follow_daemon()
    else:
        process.exit_on_signals()
        launch = reread()

    from ledd.opcua.launch import StartError

    try:
        process.run(launch, None if supervised else reread)
    except StartError as error:
        if not supervised:
            raise click.ClickException(str(error)) from None
        click.echo(error)  # the supervisor reads stdout, and logs a reason only when it changes
        sys.exit(1)


@opcua_command.command("hash-password")
def hash_password_command() -> None:
    """Print a password_hash for the board file.

    Asks for the password, or reads one line from a pipe.

    \b
    Examples:
      ledd opcua hash-password
      ledd opcua hash-password < password.txt
    """
    from ledd.settings.passwords import hash_password

    if sys.stdin.isatty():
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        try:
            password = sys.stdin.buffer.readline().decode().rstrip("\r\n")
        except UnicodeDecodeError:
            raise BadInput("the password is not UTF-8 text") from None
    if not password:
        raise BadInput("the password is empty")
    click.echo(hash_password(password))


@opcua_command.command("nodeset")
@socket_option
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True),
    default="-",
    help="Write to this file; - is standard output.",
)
def nodeset_command(socket: str | None, output: str) -> None:
    """Export the running board's nodes as NodeSet2 XML.

    \b
    Example:
      ledd opcua nodeset -o ledd.NodeSet2.xml
    """
    import anyio

    from ledd.opcua.nodeset import export

    path = socket or find_socket()
    try:
        xml = anyio.run(export, Path(path))
    except PermissionError:
        raise click.ClickException(f"no permission to use {path}: join the group that owns it") from None
    except OSError:
        raise click.ClickException(f"no daemon answers on {path}: start `ledd run`, or give --socket") from None
    if output == "-":
        click.echo(xml, nl=False)
        return
    try:
        Path(output).write_bytes(xml)
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {error.strerror}") from None


def _launch_from_board_file(config: str | None, socket: str | None, log_format: str, log_level: str) -> "Launch":
    from ledd.opcua.launch import Launch

    board = load_board(board_path(config))
    settings = board.changed("opcua", pki_dir=board.pki_dir).opcua
    socket_path = Path(socket or board.control.socket)
    return Launch(settings=settings, socket_path=socket_path, log_format=log_format, log_level=log_level)
