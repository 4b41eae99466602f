"""ledd run."""

import os
import shlex
import shutil
import sys
from typing import TYPE_CHECKING

import click

from ledd.cli.board_file import DEMO_BOARD, board_path, load_board
from ledd.paths import find_socket

if TYPE_CHECKING:
    from ledd.config.board import Board


@click.command("run")
@click.option("--config", envvar="LEDD_CONFIG", show_envvar=True, type=click.Path(), help="The board file.")
@click.option("--simulate", is_flag=True, help="Use simulated chips; with no board file, those of a demo board.")
@click.option("--no-opcua", is_flag=True, help="Do not start the OPC UA server.")
@click.option("--log-format", type=click.Choice(["text", "json"]), default="text", envvar="LEDD_LOG_FORMAT")
@click.option(
    "--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info", envvar="LEDD_LOG_LEVEL"
)
def run_command(config: str | None, simulate: bool, no_opcua: bool, log_format: str, log_level: str) -> None:
    """Run the daemon.

    The board file defaults to /etc/ledd/ledd.toml.

    \b
    Examples:
      ledd run --config board.toml
      ledd run --simulate
    """
    path = board_path(config)
    board = load_board(DEMO_BOARD if simulate and not config and not os.path.exists(path) else path)

    import anyio

    from ledd import daemon, log

    log.configure(log_format, log_level)
    if simulate:
        from ledd.simulation import without_root

        try:
            board = without_root(board)
        except OSError as error:
            raise click.ClickException(str(error.strerror)) from None

    def on_ready() -> None:
        if simulate and log_format == "text":
            click.echo(_things_to_try(board, opcua=board.opcua.enabled and not no_opcua))

    try:
        anyio.run(daemon.serve, board, daemon.Options(simulate, not no_opcua, log_format, log_level), on_ready)
    except daemon.StartError as error:
        raise click.ClickException(str(error)) from None


def _things_to_try(board: "Board", *, opcua: bool) -> str:
    lines = []
    if not shutil.which("ledd"):
        lines.append(f"export PATH={shlex.quote(os.path.dirname(sys.executable))}:$PATH")
    if str(board.control.socket) != find_socket():
        lines.append(f"export LEDD_SOCKET={shlex.quote(str(board.control.socket))}")
    lines += [f"ledd set {light} 40 --fade 2s" for light in list(board.lights)[:1]]
    lines.append("ledd status")
    lines += [f"ledd scene {scene} --fade 1s" for scene in list(board.scenes)[:1]]
    lines += [f"ledd sim brown-out {chip}" for chip in list(board.chips)[:1]]
    lines += ["ledd faults", "ledd selftest"]
    text = "\nThe simulated board is running. In a second terminal, try:\n\n" + "".join(f"  {line}\n" for line in lines)
    if opcua:
        text += f"\nIn a few seconds, OPC UA clients can connect to {board.opcua.endpoint}"
    return text + "\nCtrl-C stops it.\n"
