"""Reads a grid: a cell for each pixel of a light, as the viewer sees it."""

import contextlib
import statistics

from ledd.calibration import grid_labels, headings
from ledd.calibration.cells import NOT_MEASURED, ValueReader
from ledd.calibration.grid_block import Block, find_block, is_reading
from ledd.calibration.readings import Table, label
from ledd.calibration.sheet import MOST_PROBLEMS, NoTableError, Row, Sheet
from ledd.calibration.spots import Spots
from ledd.text.files import BadFileError

_COMMA_ADVICE = "its commas may be decimal commas: use decimal points, or semicolons between the cells"


def read_grid(sheet: Sheet, spots: Spots, quantity: str | None) -> Table:
    table = Table(quantity or "luminance")
    block = find_block(sheet, spots.columns)
    rows = _readings(sheet, block, spots, table.warnings)
    if block.delimiter == "," and _has_split_numbers(rows):
        raise sheet.refusal(rows[0].line, f"could be read two ways, since {_COMMA_ADVICE}")
    try:
        channels = [spots.channel(spot) for spot in range(1, spots.count + 1)]
    except ValueError as error:
        raise BadFileError([f"{sheet.name}: {error}"]) from None
    cells = [(f"{sheet.place(row.line)}, column {at}", it) for row in rows for at, it in enumerate(row.cells, 1)]
    values = ValueReader(table.quantity, (cell for _, cell in cells if cell != NOT_MEASURED))
    problems = []
    for channel, (place, cell) in zip(channels, cells, strict=True):
        advice = f"mend {label(channel)}, or write {NOT_MEASURED} to leave it out"
        if not cell:
            problems.append(
                f"{place}: is empty: give {label(channel)} a value, or write {NOT_MEASURED} to leave it out"
            )
        elif cell != NOT_MEASURED:
            try:
                table.values[channel], table.places[channel] = values.read(cell, advice), place
            except ValueError as error:
                problems.append(f"{place}: {error}")
    if problems or not table.values:
        raise BadFileError(problems[:MOST_PROBLEMS] or [f"{sheet.name}: has no readings"])
    titles = " ".join(sheet.lines[: rows[0].line]).lower()
    if not quantity and max(table.values.values()) <= 1 and not headings.mentions_luminance(titles):
        raise BadFileError([f"{sheet.name}: could hold gains or luminances, as none is above 1: choose with --use"])
    return table


def _readings(sheet: Sheet, block: Block, spots: Spots, warnings: list[str]) -> list[Row]:
    """The block without its labels, in the light's shape."""
    rows = _rectangle(sheet, block, spots)
    corner, top, side = rows[0].cells[0], rows[0].cells, [row.cells[0] for row in rows]
    below = side[1:] or side
    is_corner_marked = len(rows) > 1 and (not corner or (not is_reading(corner) and all(map(is_reading, below))))
    is_side_marked = is_corner_marked or bool(block.heading and not block.heading.cells[0])
    has_side = is_side_marked or not any(map(is_reading, below)) or any(map(grid_labels.is_counting, (side, below)))
    has_top = is_corner_marked or any(map(grid_labels.is_counting, (top, top[1:])))
    plain_shape = (len(top) - has_side, len(rows) - has_top)

    wanted = (spots.columns, spots.rows)
    if min(wanted) == 1 and plain_shape == wanted[::-1]:  # a strip has only one order, whichever way it is written
        wanted = plain_shape
    # Bare numbers in a row or a column that is one too many may be positions.
    has_side, has_top = has_side or len(top) == wanted[0] + 1, has_top or len(rows) == wanted[1] + 1
    body = [Row(row.line, row.cells[has_side:]) for row in rows[has_top:]]
    if (len(top) - has_side, len(body)) != wanted:
        raise _wrong_shape(sheet, block, spots, plain_shape)

    column_labels = top if has_top else block.heading.cells if block.heading else []
    for axis, labels, is_marked in (
        ("column", column_labels[has_side:], is_corner_marked or not has_top),
        ("row", side[has_top:] if has_side else [], is_side_marked),
    ):
        is_bare = labels and not is_marked and all(map(is_reading, labels))
        if is_bare and grid_labels.could_be_readings(labels, _typical(body)):
            first = "row" if axis == "column" else "column"
            reason = f"its first {first} could be readings; if it holds labels, make them words such as {axis}1"
            raise _wrong_shape(sheet, block, spots, plain_shape, reason)
        if problem := grid_labels.disorder(labels, axis):
            raise BadFileError([f"{sheet.name}: {problem}"])
        if axis == "row" and grid_labels.is_height(labels):
            warnings.append(f"the row positions fall, from {labels[0]}: the first row is taken to be the top one")
    if spots.columns == spots.rows and column_labels and grid_labels.corner_says_transposed(column_labels[0]):
        raise BadFileError([f"{sheet.name}: its corner {column_labels[0][:20]!r} says that it is transposed"])
    return body


def _rectangle(sheet: Sheet, block: Block, spots: Spots) -> list[Row]:
    first, *rest = block.rows
    width = statistics.mode(len(row.cells) for row in reversed(block.rows))
    if rest and len(first.cells) == width - 1 == spots.columns and len(rest) == spots.rows:
        first = Row(first.line, ["", *first.cells])  # labels with no cell in the corner
    for row in (first, *rest):
        if len(row.cells) != width:
            other = next(it for it in reversed(block.rows) if len(it.cells) == width)
            has_commas = block.delimiter == "," and max(width, len(row.cells)) > spots.columns + 1
            raise sheet.refusal(
                row.line,
                f"has {len(row.cells)} cells, but {sheet.line_word} {other.line} has {width}, and {_size(spots)}"
                + f"; {_COMMA_ADVICE}" * has_commas,
            )
    return [first, *rest]


def _typical(rows: list[Row]) -> float:
    cells = [cell for row in rows for cell in row.cells]
    values, numbers = ValueReader("luminance", cells), []
    for cell in cells:
        with contextlib.suppress(ValueError):  # reported later, with its place
            numbers.append(values.read(cell, ""))
    return statistics.median(numbers or [1])


def _has_split_numbers(rows: list[Row]) -> bool:
    """Whether every second cell is short enough to be the decimals of the one before, as in 412,5,398,0."""
    wholes, parts = ([cell for row in rows for cell in row.cells[start::2]] for start in (0, 1))
    if len(wholes) != len(parts) or not all(cell.isdecimal() for cell in wholes + parts):
        return False
    return all(
        len(part) < len(whole) and 3 * float(part) < float(whole) for whole, part in zip(wholes, parts, strict=True)
    )


def _wrong_shape(sheet: Sheet, block: Block, spots: Spots, shape: tuple[int, int], reason: str = "") -> NoTableError:
    if shape == (spots.rows, spots.columns) != shape[::-1]:
        reason = "it looks transposed: swap its rows and columns"
    elif block.delimiter == "," and (shape[0] == 2 * spots.columns or _has_split_numbers(block.rows)):
        reason = _COMMA_ADVICE
    elif shape == (spots.columns - 1, spots.rows - 1) and not block.rows[0].at(0):
        reason = "its first cell is empty, so its first row and column count as labels"
    elif not reason and shape[1] == spots.count:
        reason = "a list of spots needs a header such as `Spot,Lv`"
    found = f"the grid has {_columns_and_rows(*shape)}, and {_size(spots)}"
    return NoTableError([f"{sheet.place(block.rows[0].line)}: {found}" + f"; {reason}" * bool(reason)])


def _size(spots: Spots) -> str:
    return f"{spots.light} has {_columns_and_rows(spots.columns, spots.rows)}"


def _columns_and_rows(columns: int, rows: int) -> str:
    return f"{columns} column{'s' * (columns != 1)} and {rows} row{'s' * (rows != 1)}"
