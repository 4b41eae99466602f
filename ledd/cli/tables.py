"""Tables that are plain text in a pipe."""

import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

STYLES = {
    "ok": "green",
    "pass": "green",
    "healed": "green",
    "degraded": "yellow",
    "limiting": "yellow",
    "testing": "cyan",
    "untested": "yellow",
    "failed": "bold red",
    "offline": "bold red",
    "active": "bold red",
}


def console() -> Console:
    # A pipe has no width to wrap to.
    return Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 1000)


def styled(word: str) -> Text:
    return Text(word, STYLES.get(word, "red"))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a table, without the columns that are empty in every row."""
    cells = [
        [cell if isinstance(cell, Text) else Text("" if cell is None else str(cell)) for cell in row] for row in rows
    ]
    kept = [at for at in range(len(headings)) if any(row[at] for row in cells)]
    table = Table(box=None, pad_edge=False, header_style="bold")
    for at in kept:
        table.add_column(headings[at], overflow="fold")
    for row in cells:
        table.add_row(*(row[at] for at in kept))
    screen = console()
    with screen.capture() as captured:
        screen.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
