"""ledd run."""

import functools
import os
import shlex
import shutil
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledd.cli.loading import DEMO_BOARD, board_path, complain, refuse
from ledd.host import systemd
from ledd.host.paths import find_socket
from ledd.text.files import BadFileError

if TYPE_CHECKING:
    from socket import socket

    from ledd.settings.board import Board


@click.command("run")
@click.option(
    "--config", envvar="LEDD_CONFIG", show_envvar=True, type=click.Path(readable=False), help="The board file."
)
@click.option("--simulate", is_flag=True, help="Use simulated chips; with no board file, those of a demo board.")
@click.option("--no-opcua", is_flag=True, help="Do not start the OPC UA server.")
@click.option("--trace", is_flag=True, help="Log every I2C transfer.")
@click.option("--log-format", type=click.Choice(["text", "json"]), default="text", envvar="LEDD_LOG_FORMAT")
@click.option(
    "--log-level", type=click.Choice(["debug", "info", "warning", "error"]), default="info", envvar="LEDD_LOG_LEVEL"
)
def run_command(
    config: str | None, simulate: bool, no_opcua: bool, trace: bool, log_format: str, log_level: str
) -> None:
    """Run the daemon.

    The board file defaults to /etc/ledd/ledd.toml.

    \b
    Examples:
      ledd run --config board.toml
      ledd run --simulate
    """
    # Exit on SIGTERM until the daemon sets its own handler. As a container's PID 1, ledd would otherwise ignore it.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    listener, stored_descriptors = systemd.take_descriptors()
    path = board_path(config)
    path = DEMO_BOARD if simulate and not config and not os.path.exists(path) else path
    read_board = functools.partial(_read_board, path, listener, simulate=simulate, trace=trace)
    try:
        board, file_sha256 = read_board()
    except BadFileError as error:
        if listener:
            systemd.turn_away_clients(listener)
        refuse(error)
    except OSError as error:
        raise click.ClickException(str(error.strerror)) from None

    import anyio

    from ledd.daemon.process import Options, serve
    from ledd.daemon.shift import StartError
    from ledd.first_light import cache
    from ledd.first_light.boot import PLAIN_BOOT
    from ledd.host import log
    from ledd.opcua.packages import why_opcua_cannot_run
    from ledd.tasks.loop import BootTimeLoop

    log.configure(log_format, log_level)

    def on_ready() -> None:
        if simulate and log_format == "text":
            click.echo(_things_to_try(board, opcua=board.opcua.enabled and not no_opcua and not why_opcua_cannot_run()))

    boot = click.get_current_context().obj or PLAIN_BOOT
    if boot.inputs and boot.inputs != cache.inputs_of(boot.inputs.arguments):  # the board file changed meanwhile
        boot = boot._replace(inputs=None)
    options = Options(simulate, not no_opcua, log_format, log_level, listener, stored_descriptors, boot, read_board)
    try:
        anyio.run(serve, board, file_sha256, options, on_ready, backend_options={"loop_factory": BootTimeLoop})
    except StartError as error:
        complain(f"Error: {error}")
        sys.exit(1)


def _read_board(path: Path, listener: "socket | None", *, simulate: bool, trace: bool) -> tuple["Board", str]:
    from ledd.board_file.reader import load_and_hash

    board, file_sha256 = load_and_hash(path)
    if listener:
        board = board.changed("control", socket=Path(listener.getsockname()))
    if trace:
        board = board.changed("engine", trace=True)
    if simulate:
        from ledd.sim.from_board import without_root

        board = without_root(board)
    return board, file_sha256


def _things_to_try(board: "Board", *, opcua: bool) -> str:
    lines = []
    if not shutil.which("ledd"):
        lines.append(f"export PATH={shlex.quote(os.path.dirname(sys.executable))}:$PATH")
    if str(board.control.socket) != find_socket():
        lines.append(f"export LEDD_SOCKET={shlex.quote(str(board.control.socket))}")
    lines += [f"ledd set {light} 40 --fade 2s" for light in list(board.lights)[:1]]
    lines += ["ledd status", "ledd view", "ledd watch"]
    lines += [f"ledd scene {scene} --fade 1s" for scene in list(board.scenes)[:1]]
    lines += [f"ledd sim brown-out {chip}" for chip in list(board.chips)[:1]]
    lines += ["ledd faults", "ledd selftest"]
    text = "\nThe simulated board is running. In a second terminal, try:\n\n" + "".join(f"  {line}\n" for line in lines)
    text += "\n`ledd view` shows the lights in a browser."
    if opcua:
        text += f"\nIn a few seconds, OPC UA clients can connect to {board.opcua.endpoint}"
    return text + "\nCtrl-C stops it.\n"
