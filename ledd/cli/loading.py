"""Loads the board file for a command."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from ledd.host import systemd
from ledd.host.paths import SYSTEM_BOARD_FILE
from ledd.text.files import BadFileError
from ledd.text.printable import printable

if TYPE_CHECKING:
    from ledd.settings.board import Board

DEMO_BOARD = Path(__file__).parents[1] / "demo.toml"
LONGEST_LINE = 700


def board_path(given: str | None) -> Path:
    return Path(given or os.environ.get("LEDD_CONFIG") or SYSTEM_BOARD_FILE)


def load_board(path: Path) -> "Board":
    from ledd.board_file.reader import load

    try:
        return load(path)
    except BadFileError as error:
        refuse(error)


def refuse(error: BadFileError) -> NoReturn:
    for problem in error.problems:
        complain(problem if len(problem) < LONGEST_LINE else f"{problem[:300]} ... {problem[-300:]}")
    if len(error.problems) > 1:
        complain(f"{len(error.problems)} problems.")
    sys.exit(2)


def complain(text: str) -> None:
    click.echo(("<3>" if systemd.logs_to_journal() else "") + printable(text), err=True)
