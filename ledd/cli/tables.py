"""Tables that are plain text in a pipe."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ledd.text.encoding import as_printed

GAP = 2
LONGEST_WORD = 20  # in a table that is too wide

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
    screen = console()
    lines = list(_lines(headings, rows, screen))
    for line in lines:
        line.rstrip()
    screen.print(Text("\n").join(lines), soft_wrap=True)


def _lines(headings: Sequence[str], rows: Iterable[Sequence[object]], screen: Console) -> Iterator[Text]:
    """If the table is too wide, a cell with a long name gets a line of its own, so that no name is cut in two."""
    heads, cells = [Text(heading, "bold") for heading in headings], [[*map(_cell, row)] for row in rows]
    is_wide = _total(_widths(heads, cells)) > screen.width
    inline = [[Text() if is_wide and _longest_word(cell) > LONGEST_WORD else cell for cell in row] for row in cells]
    widths = _widths(heads, inline)
    widths[0] = widths[0] or (len(headings[0]) if any(row[0] for row in cells) else 0)
    _narrow(widths, [max(map(_longest_word, column)) for column in zip(heads, *inline, strict=True)], screen.width)
    yield from _row_lines(heads, widths, screen)
    for whole, rest in zip(cells, inline, strict=True):
        if whole[0] and not rest[0]:
            yield whole[0]
        yield from _row_lines(rest, widths, screen)
        for heading, cell, kept in list(zip(headings, whole, rest, strict=True))[1:]:
            if cell and not kept:
                lines = Text.assemble(f"{heading}: ", cell).wrap(screen, max(1, screen.width - GAP))
                yield from (Text.assemble(" " * GAP, line) for line in lines)


def _cell(value: object) -> Text:
    return value if isinstance(value, Text) else Text("" if value is None else as_printed(str(value)))


def _longest_word(cell: Text) -> int:
    return max(map(cell_len, cell.plain.split()), default=0)


def _widths(heads: list[Text], rows: list[list[Text]]) -> list[int]:
    """An empty column has none."""
    return [
        max(cell_len(line) for cell in column for line in cell.plain.split("\n")) if any(column[1:]) else 0
        for column in zip(heads, *rows, strict=True)
    ]


def _total(widths: list[int]) -> int:
    return sum(width + GAP for width in widths if width) - GAP


def _narrow(widths: list[int], longest_words: list[int], room: int) -> None:
    """Takes from the column that can best wrap between its words."""
    for _ in range(_total(widths) - room):
        spare = [width - word for width, word in zip(widths, longest_words, strict=True)]
        if max(widths) > 1:
            widths[spare.index(max(spare)) if max(spare) > 0 else widths.index(max(widths))] -= 1


def _row_lines(row: list[Text], widths: list[int], screen: Console) -> Iterator[Text]:
    shown = [(cell, width) for cell, width in zip(row, widths, strict=True) if width]
    for parts in itertools.zip_longest(*(cell.wrap(screen, width) for cell, width in shown), fillvalue=Text()):
        line = Text()
        for part, (_, width) in zip(parts, shown, strict=True):
            line.append(part).append(" " * (width + GAP - part.cell_len))
        yield line
