"""Finds a grid's block of numbers among the titles, units and totals around it."""

import re
from collections import Counter
from typing import NamedTuple

from ledd.calibration import headings
from ledd.calibration.cells import NOT_MEASURED, without_unit
from ledd.calibration.numbers import UNCALCULATED, looks_like_number
from ledd.calibration.sheet import MOST_TITLE_LINES, NoTableError, Row, Sheet, trimmed

MOST_LINES = 10_000

_FAILED_READING = re.compile(r"nan|-?inf|#?n/a|#[a-z/0]+[!?]|over|under|err(or)?|-{2,}", re.IGNORECASE)


class Block(NamedTuple):
    """The first row and the first column may still be labels."""

    delimiter: str
    heading: Row | None  # a row of words right above, with one for each column
    rows: list[Row]


def is_reading(cell: str) -> bool:
    """A number, or what stands in for one."""
    if cell in (NOT_MEASURED, UNCALCULATED) or _FAILED_READING.fullmatch(cell):
        return True
    return looks_like_number(without_unit(cell).removesuffix("%").strip())


def find_block(sheet: Sheet, columns: int) -> Block:
    if sum(map(bool, sheet.lines)) > MOST_LINES:
        raise NoTableError([f"{sheet.name}: has more than the limit of {MOST_LINES} lines for a grid"])
    delimiter = _delimiter(sheet)
    rows = [_row(sheet, number, delimiter) for number, line in enumerate(sheet.lines, 1) if line]
    rows = [row for row in rows if row.cells and not _is_aside(row)]
    counts = [sum(map(is_reading, row.cells)) for row in rows]
    if not any(counts):
        raise NoTableError([f"{sheet.name}: has no grid of numbers, and no header such as `Spot,Lv`"])
    usual_count = max(Counter(counts).items(), key=lambda it: it[0] * it[1])[0]
    # A title may hold a number too, as "Exposure, 20" does, but after a word, and fewer than a row of the grid.
    start = next(
        at
        for at, (row, count) in enumerate(zip(rows, counts, strict=True))
        if is_reading(row.first_filled) or count >= min(usual_count, columns)
    )
    end = max(at for at, count in enumerate(counts) if count) + 1
    return _aligned(delimiter, rows[start - 1] if start else None, rows[start:end])


def _delimiter(sheet: Sheet) -> str:
    """The one that splits the most lines into numbers. A comma or a space may also be within a number."""

    def lines_split(delimiter: str) -> int:
        stronger = "[\t;|]" if delimiter == "," else "[\t;|]|,.*," if delimiter == " " else "$^"
        count = 0
        for number in range(1, min(len(sheet.lines), 2 * MOST_TITLE_LINES) + 1):
            cells = _row(sheet, number, delimiter).cells
            is_whole = not any(re.search(stronger, cell) for cell in cells if cell)
            after_first = [without_unit(cell) for cell in cells[1:] if cell]
            count += is_whole and bool(after_first) and all(is_reading(it) and " " not in it for it in after_first)
        return count

    if len(sheet.delimiters) == 1:
        return sheet.delimiters
    scores = {delimiter: lines_split(delimiter) for delimiter in "\t;|, "}
    if not any(scores.values()):  # a fault in every line, or numbers with spaces in them
        return next((it for it in "\t;|" if any(it in line for line in sheet.lines)), ",")
    return max(scores, key=scores.__getitem__)


def _row(sheet: Sheet, number: int, delimiter: str) -> Row:
    cells = [trimmed(cell) for cell in sheet.split(number, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _is_aside(row: Row) -> bool:
    """A comment, a row of units, or a row such as Total."""
    first, *rest = filter(None, row.cells)
    return first.startswith("# ") or headings.is_summary(first) or all(map(headings.is_unit, rest or [first]))


def _aligned(delimiter: str, above: Row | None, rows: list[Row]) -> Block:
    """Cuts off the empty margin and closing columns such as Average, and gives labels the corner that they may lack."""
    margin = min(row.cells.index(row.first_filled) for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    width = max(len(row.cells) for row in rows)
    heading = None
    if above and not any(above.cells[:margin]) and not any(map(is_reading, above.cells)):
        cells = above.cells[margin:]
        if len(cells) >= 2 and width - len(cells) in (0, 1):
            heading = Row(above.line, [""] * (width - len(cells)) + cells)
    labels, totals = (rows[0] if headings.is_summary(rows[0].cells[-1]) else heading or rows[0]).cells, 0
    while totals < len(labels) - 1 and headings.is_summary(labels[-1 - totals]):
        totals += 1
    if totals and labels is rows[0].cells:
        rows[0] = Row(rows[0].line, [""] * (width - len(labels) == 1) + labels)
    rows = [Row(row.line, row.cells[: width - totals]) for row in rows]
    return Block(delimiter, heading and Row(heading.line, heading.cells[: width - totals]), rows)
