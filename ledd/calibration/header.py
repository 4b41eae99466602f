"""Finds the line that names a list's columns."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ledd.calibration import headings
from ledd.calibration.numbers import looks_like_number
from ledd.calibration.readings import QUANTITIES
from ledd.calibration.sheet import MOST_TITLE_LINES, Row, Sheet, trimmed

_TWO_QUANTITIES = "has both gain and luminance: choose one with --use"


class Header(NamedTuple):
    line: int
    last_line: int  # that of the row of units, if there is one
    delimiter: str
    names: list[str]
    quantity: str
    in_percent: bool
    passed_over: str | None  # the heading of a column of luminance, where the gains beside it are taken

    def cell(self, row: Row, name: str, offset: int = 0) -> str:
        return row.at(self.names.index(name) + offset) if name in self.names else ""


class _Line(NamedTuple):
    number: int
    delimiter: str
    cells: list[str]


def find_channel_header(sheet: Sheet, wanted: str | None) -> Header | None:
    for line in _lines(sheet):
        names = headings.column_names(line.cells, [""] * len(line.cells))
        if "chip" in names and "channel" in names:
            if header := _header(sheet, line, wanted, ("chip", "channel")):
                return header
            raise sheet.refusal(line.number, f"the header has no column named {wanted or 'gain, luminance or Lv'}")
    return None


def find_spot_header(sheet: Sheet, wanted: str | None) -> Header | None:
    for line in _lines(sheet):
        labels_a_grid = any(looks_like_number(cell.strip()) for cell in line.cells) or _has_run_of_labels(line.cells)
        names = headings.column_names(line.cells, [""] * len(line.cells))
        header = (
            _header(sheet, line, wanted, ("primary",)) if headings.spot_columns(names) and not labels_a_grid else None
        )
        if header and headings.spot_columns(header.names):
            if header.passed_over:  # the gain may be the camera's own
                raise sheet.refusal(line.number, _TWO_QUANTITIES)
            return header
    return None


def _has_run_of_labels(cells: list[str]) -> bool:
    """Such as "A, B" or "Col 1, Col 2", after the corner of a grid. "Lv 1, Lv 2" are one spot's readings."""
    first, second = ([cell.strip().lower() for cell in cells[1:3]] + ["", ""])[:2]
    stem, other_stem = (re.sub(r"[\d_]+", " ", cell) for cell in (first, second))
    is_run = first != second and stem == other_stem and not re.match(r"(lv|luminance)\b", stem)
    return is_run or (first, second) == ("a", "b")


def _lines(sheet: Sheet) -> Iterator[_Line]:
    for number in range(1, min(len(sheet.lines), MOST_TITLE_LINES) + 1):
        for delimiter in sheet.delimiters:
            yield _Line(number, delimiter, [cell[:200] for cell in sheet.split(number, delimiter)[:1000]])


def _header(sheet: Sheet, line: _Line, wanted: str | None, keys: tuple[str, ...]) -> Header | None:
    units = _units_below(sheet, line)
    unit_cells = [units.at(at) for at in range(len(line.cells))]
    names = headings.column_names(line.cells, unit_cells)
    if not wanted and all(name in names for name in QUANTITIES):
        raise sheet.refusal(line.number, _TWO_QUANTITIES)
    luminances = headings.luminance_columns(line.cells, names, unit_cells)
    quantity = wanted or ("gain" if "gain" in names else "luminance")
    columns = luminances if quantity == "luminance" else [at for at, name in enumerate(names) if name == "gain"]
    if not columns:
        return None
    if len(columns) > 1:
        first, second = (line.cells[at].strip() for at in columns[:2])
        raise sheet.refusal(
            line.number, f"the header has two columns of {quantity}, {first!r} and {second!r}: keep one"
        )
    if twice := [name for name in keys if names.count(name) > 1]:
        raise sheet.refusal(line.number, f"the header has two columns named {twice[0]}")
    [at] = columns
    names[at] = quantity
    in_percent = quantity == "gain" and "%" in line.cells[at] + unit_cells[at]
    passed_over = line.cells[luminances[0]].strip() if luminances and quantity == "gain" and not wanted else None
    return Header(line.number, units.line, line.delimiter, names, quantity, in_percent, passed_over)


def _units_below(sheet: Sheet, line: _Line) -> Row:
    """The row of units; if there is none, an empty row on the header's own line."""
    for number in range(line.number + 1, min(len(sheet.lines), line.number + MOST_TITLE_LINES) + 1):
        cells = [trimmed(cell) for cell in sheet.split(number, line.delimiter)]
        if any(cells):
            has_number = any(re.match(r"[+.,]*\d", cell) for cell in cells)
            has_units = any(map(headings.is_unit, cells)) or {*cells} <= {"", "-", "[-]"}
            return Row(number, cells) if has_units and not has_number else Row(line.number, [])
    return Row(line.number, [])
