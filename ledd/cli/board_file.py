"""Loads the board file for a command."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from ledd.paths import SYSTEM_BOARD_FILE
from ledd.printable import printable
from ledd.textfile import BadFileError

if TYPE_CHECKING:
    from ledd.config.board import Board

DEMO_BOARD = Path(__file__).parents[1] / "demo.toml"
MOST_PROBLEMS_SHOWN = 200


def board_path(given: str | None) -> Path:
    return Path(given or os.environ.get("LEDD_CONFIG") or SYSTEM_BOARD_FILE)


def load_board(path: Path) -> "Board":
    from ledd.config.reader import load

    try:
        return load(path)
    except BadFileError as error:
        refuse(error)


def refuse(error: BadFileError) -> NoReturn:
    for problem in error.problems[:MOST_PROBLEMS_SHOWN]:
        click.echo(printable(problem), err=True)
    if len(error.problems) > 1:
        click.echo(f"{len(error.problems)} problems.", err=True)
    sys.exit(2)
