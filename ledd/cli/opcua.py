"""ledd opcua. Heavy imports wait inside the commands, because `ledd --help` imports this."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledd.cli.daemon_access import BadInput, json_option, print_json, socket_option
from ledd.cli.loading import DEMO_BOARD, board_path, load_board
from ledd.host.paths import SYSTEM_BOARD_FILE, find_socket, is_private_folder, simulation_folder
from ledd.opcua.packages import why_opcua_cannot_run
from ledd.text.printable import printable

if TYPE_CHECKING:
    from ledd.opcua.launch import Launch
    from ledd.opcua.security.trust import Entry, TrustList

MIN_PREFIX_DIGITS = 8
SERVICE_STATE_DIR = "/var/lib/ledd-opcua"  # ledd-opcua.service keeps its pki folder here

config_option = click.option(
    "--config", envvar="LEDD_CONFIG", show_envvar=True, type=click.Path(), help="The board file."
)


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

    if supervised:
        launch = process.follow_daemon()
    else:
        process.exit_on_signals()
        launch = _launch_from_board_file(config, socket, log_format, log_level)

    from ledd.opcua.launch import StartError

    try:
        process.run(launch, supervised=supervised)
    except StartError as error:
        if not supervised:
            raise click.ClickException(str(error)) from None
        click.echo(error)  # the supervisor reads stdout, and logs a reason only when it changes
        sys.exit(1)


@opcua_command.command("trust")
@click.argument("which", metavar="[THUMBPRINT|FILE]", required=False)
@click.option("--revoke", is_flag=True, help="Stop trusting the certificate, and end its sessions.")
@config_option
@click.option(
    "--pki-dir",
    envvar="LEDD_OPCUA__PKI_DIR",
    show_envvar=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The server's pki folder, in place of the board file's.",
)
@json_option
def trust_command(which: str | None, revoke: bool, config: str | None, pki_dir: Path | None, as_json: bool) -> None:
    """List, accept or revoke client certificates.

    A client that was refused is listed as rejected. Compare its thumbprint with the one that the client shows, then
    give the first 8 digits or more. The server needs no restart.

    \b
    Examples:
      ledd opcua trust
      ledd opcua trust 3f9a1c07
      ledd opcua trust station.der
      ledd opcua trust --revoke 3f9a1c07
    """
    from ledd.opcua.security.trust import TrustList

    if revoke and which is None:
        raise click.UsageError("--revoke needs a thumbprint or a file")
    pki_dir = pki_dir or _find_pki_dir(config)
    trust_list = TrustList(pki_dir)
    try:
        if which is None:
            _list(trust_list, pki_dir, as_json)
        else:
            _change(trust_list, pki_dir, which, revoke, as_json)
    except BrokenPipeError:
        raise  # standard output was closed, which click handles
    except OSError as error:
        hint = ": run this as root or as the server's user" if isinstance(error, PermissionError) else ""
        raise click.ClickException(f"cannot use {pki_dir} ({error.strerror}){hint}") from None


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
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file.")
def nodeset_command(socket: str | None, output: Path | None) -> None:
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
    if output is None:
        click.echo(xml, nl=False)
        return
    try:
        output.write_bytes(xml)
    except OSError as error:
        raise click.ClickException(f"cannot write {output}: {error.strerror}") from None


def _launch_from_board_file(config: str | None, socket: str | None, log_format: str, log_level: str) -> "Launch":
    from ledd.opcua.launch import Launch

    board = load_board(board_path(config))
    settings = board.changed("opcua", pki_dir=board.pki_dir).opcua
    socket_path = Path(socket or board.control.socket)
    return Launch(settings=settings, socket_path=socket_path, log_format=log_format, log_level=log_level)


def _find_pki_dir(config: str | None) -> Path:
    path = board_path(config)
    is_simulating = Path(find_socket()).parent == Path(simulation_folder())
    if path == Path(SYSTEM_BOARD_FILE) and not is_simulating and os.path.lexists(SERVICE_STATE_DIR):
        return Path(SERVICE_STATE_DIR, "pki")
    has_board_file = bool(config) or os.path.exists(path)
    board = load_board(path if has_board_file else DEMO_BOARD)
    real = board.pki_dir
    if board.opcua.pki_dir or "state_dir" in board.model_fields_set:
        return real
    # When the board file sets no state_dir, `ledd run --simulate` keeps its state in the simulation folder.
    simulated = Path(simulation_folder(), "state/pki")
    has_simulated = is_private_folder(simulation_folder()) and simulated.parent.exists()
    if has_simulated and (is_simulating or not os.path.exists(board.state_dir)):
        return simulated
    if not has_board_file and not os.path.exists(real):
        raise click.ClickException(f"there is no {path} and no simulated board: give --config or --pki-dir")
    return real


def _list(trust_list: "TrustList", pki_dir: Path, as_json: bool) -> None:
    if not pki_dir.exists():
        raise click.ClickException(f"there is no {pki_dir}: start the server once, or give --config or --pki-dir")
    lists = {"rejected": trust_list.rejected(), "trusted": trust_list.trusted()}
    if as_json:
        print_json({"pki_dir": str(pki_dir)} | {name: list(map(_describe, found)) for name, found in lists.items()})
        return
    for name, found in lists.items():
        click.echo(f"{name.capitalize()}, in {pki_dir / name}:{'' if found else ' none'}")
        for entry in found:
            _show(entry)
    if lists["rejected"]:
        click.echo("Accept one with `ledd opcua trust THUMBPRINT`.")


def _change(trust_list: "TrustList", pki_dir: Path, which: str, revoke: bool, as_json: bool) -> None:
    trusted = trust_list.trusted()
    entry = _choose(which, trusted + trust_list.rejected(), pki_dir)
    if not revoke:
        trust_list.accept(entry.der)
    elif any(entry.der == other.der for other in trusted):
        trust_list.revoke(entry.der)
    else:
        raise click.ClickException(f"{entry.thumbprint} is not trusted in {pki_dir}")
    if as_json:
        print_json({"pki_dir": str(pki_dir), "revoked" if revoke else "trusted": [_describe(entry)]})
    else:
        click.echo(f"{'Revoked' if revoke else 'Trusted'}, in {pki_dir / 'trusted'}:")
        _show(entry)


def _choose(which: str, known: list["Entry"], pki_dir: Path) -> "Entry":
    from ledd.opcua.security.pki_files import read_certificate
    from ledd.opcua.security.trust import Entry

    if os.path.exists(which):
        try:
            return Entry(Path(which), read_certificate(Path(which)))
        except OSError as error:
            raise BadInput(printable(f"cannot read {which}: {error.strerror}")) from None
        except ValueError as error:
            raise BadInput(printable(str(error))) from None
    prefix = which.lower().replace(":", "").replace(" ", "")
    if len(prefix) < MIN_PREFIX_DIGITS or prefix.strip("0123456789abcdef"):
        raise BadInput(f"{printable(which)} is neither a file nor {MIN_PREFIX_DIGITS} or more digits of a thumbprint")
    matches = {entry.der: entry for entry in known if entry.thumbprint.startswith(prefix)}
    if not matches:
        raise click.ClickException(f"no thumbprint in {pki_dir} starts with {prefix}: `ledd opcua trust` lists them")
    if len(matches) > 1:
        raise BadInput(f"{len(matches)} thumbprints start with {prefix}: give more digits")
    return matches.popitem()[1]


def _describe(entry: "Entry") -> dict[str, str | None]:
    from ledd.opcua.security.pki_files import application_uri

    certificate = entry.certificate
    try:
        subject = certificate.subject.rfc4514_string()
        valid_from, valid_until = (
            f"{time:%Y-%m-%dT%H:%M:%SZ}" for time in (certificate.not_valid_before_utc, certificate.not_valid_after_utc)
        )
    except (ValueError, TypeError, KeyError):  # one malformed certificate must not hide the others
        subject = valid_from = valid_until = "unreadable"
    return {
        "thumbprint": entry.thumbprint,
        "subject": subject,
        "application_uri": application_uri(certificate),
        "valid_from": valid_from,
        "valid_until": valid_until,
    }


def _show(entry: "Entry") -> None:
    fields = {name: printable(text or "none") for name, text in _describe(entry).items()}
    click.echo(
        "  {thumbprint}\n"
        "    subject      {subject}\n"
        "    application  {application_uri}\n"
        "    valid        {valid_from} to {valid_until}".format_map(fields)
    )
