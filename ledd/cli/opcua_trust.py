"""ledd opcua trust: its options and its pki folder. The work is imported late, because `ledd --help` imports this."""

import os
from pathlib import Path

import click

from ledd.cli.daemon_access import json_option
from ledd.cli.loading import DEMO_BOARD, board_path, load_board
from ledd.host.paths import SYSTEM_BOARD_FILE, find_socket, is_private_folder, simulation_folder

SERVICE_STATE_DIR = "/var/lib/ledd-opcua"  # ledd-opcua.service keeps its pki folder here

config_option = click.option(
    "--config", envvar="LEDD_CONFIG", show_envvar=True, type=click.Path(), help="The board file."
)


@click.command("trust")
@click.argument("which", metavar="[THUMBPRINT|FILE]", required=False)
@click.option(
    "--issuer", "issuers", metavar="FILE", multiple=True, help="Trust the certificates that this authority signs."
)
@click.option("--crl", "crls", metavar="FILE", multiple=True, help="Install or replace an authority's revocation list.")
@click.option("--revoke", is_flag=True, help="Stop trusting the certificate or authority, and end its sessions.")
@config_option
@click.option(
    "--pki-dir",
    envvar="LEDD_OPCUA__PKI_DIR",
    show_envvar=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The server's pki folder, in place of the board file's.",
)
@json_option
def trust_command(
    which: str | None,
    issuers: tuple[str, ...],
    crls: tuple[str, ...],
    revoke: bool,
    config: str | None,
    pki_dir: Path | None,
    as_json: bool,
) -> None:
    """List, accept or revoke client certificates and authorities.

    A client that was refused is listed as rejected. Compare its thumbprint with the one that the client shows, then
    give the first 8 digits or more. Or trust the authority that signs your stations' certificates. The server needs no
    restart.

    \b
    Examples:
      ledd opcua trust
      ledd opcua trust 3f9a1c07
      ledd opcua trust station.der
      ledd opcua trust --issuer plant-ca.der
      ledd opcua trust --crl plant-ca.crl
      ledd opcua trust --revoke 3f9a1c07
    """
    from ledd.cli.opcua_trust_actions import TrustActions
    from ledd.cli.opcua_trust_report import print_report

    if which is not None and (issuers or crls):
        raise click.UsageError("give a client's certificate or an authority's files, and --issuer or --crl before each")
    if revoke and crls:
        raise click.UsageError("--revoke does not go with --crl: a list is replaced by a newer one")
    if revoke and which is None and not issuers:
        raise click.UsageError("--revoke needs a thumbprint or a file")
    pki_dir = pki_dir or _find_pki_dir(config)
    actions = TrustActions(pki_dir)
    try:
        if which is not None:
            report = actions.revoke(which) if revoke else actions.accept(which)
        elif revoke:
            report = actions.remove_authorities(issuers)
        elif issuers or crls:
            report = actions.add_authorities(issuers, crls)
        else:
            report = actions.list_all()
    except OSError as error:
        hint = ": run this as root or as the server's user" if isinstance(error, PermissionError) else ""
        raise click.ClickException(f"cannot use {pki_dir} ({error.strerror}){hint}") from None
    print_report(report, pki_dir, as_json)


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
