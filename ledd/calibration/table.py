"""Reads a CSV of chip, channel, and gain or luminance, and for true colour x and y."""

import csv
import io
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ledd.calibration.numbers import NumberReader
from ledd.text.files import UNDECODABLE, BadFileError, read_text
from ledd.text.suggest import suggest

MAX_BYTES = 2 << 20
MOST_TITLE_LINES = 100
MOST_PROBLEMS = 50
QUANTITIES = ("gain", "luminance")

Channel = tuple[str, int]


class Color(NamedTuple):
    """Of one die. An exported table has the last two as well."""

    x: float
    y: float
    intensity: float | None = None
    celsius: float | None = None


@dataclass(frozen=True)
class Table:
    quantity: str
    values: dict[Channel, float]
    lines: dict[Channel, int]
    colors: dict[Channel, Color]


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    quantity: str
    in_percent: bool


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def get(self, header: _Header, name: str, offset: int = 0) -> str:
        at = header.names.index(name) + offset
        return self.cells[at] if at < len(self.cells) else ""


def read_table(
    path: Path, channel_counts: Mapping[str, int], quantity: str | None = None, true_color: Container[Channel] = ()
) -> Table:
    """Reads the CSV. `quantity` chooses between gain and luminance in a file that has both columns.

    x and y are read only for the channels in `true_color`: beside any other, they may as well be its position.
    """
    lines = read_text(path, MAX_BYTES).split("\n")
    header = _find_header(path, lines, quantity)
    rows = list(_rows(path, lines, header))
    numbers = NumberReader((row.get(header, header.quantity) for row in rows), has_thousands=header.quantity != "gain")
    fewest_cells = min((len(row.cells) for row in rows), default=0)
    table, problems = Table(header.quantity, {}, {}, {}), []
    for row in rows:
        try:
            _check_shape(row, header, fewest_cells)
            channel, value = _channel(row, header, channel_counts), _value(row, header, numbers)
            color = _color(row, header) if channel in true_color else None
            if table.values.setdefault(channel, value) != value or (
                color and table.colors.setdefault(channel, color) != color
            ):
                raise ValueError(f"{channel[0]}:{channel[1]} has another value on line {table.lines[channel]}")
            table.lines.setdefault(channel, row.line)
        except ValueError as error:
            problems.append(f"{path}: line {row.line}: {error}")
            if len(problems) == MOST_PROBLEMS:
                break
    if problems or not rows:
        raise BadFileError(problems or [f"{path}: has no rows below the header on line {header.line}"])
    if header.in_percent and header.quantity == "gain" and max(table.values.values()) <= 0.01:
        raise BadFileError([f"{path}: line {header.line}: the gain is said to be in percent, but none is above 1"])
    return table


def _column_name(cell: str) -> str:
    """A heading without case or unit: "Luminance (cd/m²)" and "luminance_nits" are both "luminance"."""
    name = re.split(r"[(\[]", cell.lower())[0].strip(f"#:% \t{UNDECODABLE}").strip()
    name = "celsius" if name in ("temperature", "temp", "°c") else name
    name = re.sub(r"^(?:cie[\s_]*(?:1931)?|c)[\s_]*([xy])$", r"\1", name)
    return re.sub(r"^luminance[\s_]+(nits?|cd.*)$", "luminance", name)


def _find_header(path: Path, lines: list[str], wanted: str | None) -> _Header:
    for number, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            names = [_column_name(cell) for cell in cells]
            if names.count("y") > 1:  # a colorimeter's X, Y and Z, beside its x and y
                names = [
                    "tristimulus" if re.match(r"\s*[XYZ]\b", cell) else it
                    for cell, it in zip(cells, names, strict=True)
                ]
            quantities = [name for name in QUANTITIES if name in names and wanted in (None, name)]
            if "chip" not in names or "channel" not in names:
                continue
            place = f"{path}: line {number}"
            if len(quantities) > 1:
                raise BadFileError([f"{place}: has both gain and luminance: choose one with --use"])
            if not quantities:
                raise BadFileError([f"{place}: the header has no column named {wanted or 'gain or luminance'}"])
            if twice := [name for name in ("chip", "channel", *quantities) if names.count(name) > 1]:
                raise BadFileError([f"{place}: the header has two columns named {twice[0]}"])
            return _Header(number, delimiter, names, quantities[0], "%" in cells[names.index(quantities[0])])
    raise BadFileError([f"{path}: has no header; line 1 should name the columns: chip, channel, and gain or luminance"])


def _rows(path: Path, lines: list[str], header: _Header) -> Iterator[_Row]:
    text = io.StringIO("\n".join(re.sub(r'" ++(?=[,;\t|]|$)', '"', line) for line in lines[header.line :]))
    reader = csv.reader(text, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    line = header.line + 1
    try:
        for cells in reader:
            row = _Row(line, [cell.strip().strip(f"{UNDECODABLE}\u200b\ufeff").strip() for cell in cells])
            line = header.line + reader.line_num + 1
            repeats_header = row.get(header, "channel").lower() == "channel"
            # A comment needs a space after its #, since #N/A and #REF! are a spreadsheet's errors.
            is_comment = (
                row.get(header, header.names[0]).startswith("# ") and not row.get(header, "channel").isdecimal()
            )
            if any(row.cells) and not repeats_header and not is_comment:
                yield row
    except csv.Error as error:
        raise BadFileError([f"{path}: line {line}: check its quotes: {error}"]) from None


def _check_shape(row: _Row, header: _Header, fewest_cells: int) -> None:
    """Refuses a row with extra cells: an unquoted decimal comma would pass as a whole number and another cell."""
    named = max(at for at, name in enumerate(header.names) if name) + 1
    value, after = row.get(header, header.quantity), row.get(header, header.quantity, 1)
    splits = header.delimiter == "," and re.fullmatch(r"\d+", value) and re.fullmatch(r"\d+(\.\d+)?", after)
    if splits and (any(row.cells[named:]) or len(row.cells) > min(fewest_cells, len(header.names)) or value == "0"):
        raise ValueError(f"{value},{after} looks like one number in two cells: use a decimal point, or semicolons")
    if any(row.cells[len(header.names) :]):
        raise ValueError(f"has {len(row.cells)} cells, and the header {len(header.names)}")


def _channel(row: _Row, header: _Header, channel_counts: Mapping[str, int]) -> Channel:
    chip, number = row.get(header, "chip"), row.get(header, "channel")
    if chip not in channel_counts:
        alike = [name for name in channel_counts if name.lower() == chip.lower()]
        if len(alike) != 1:
            raise ValueError(f"there is no chip {chip[:64]!r}; {suggest(chip, channel_counts)}")
        [chip] = alike
    count = channel_counts[chip]
    match = re.fullmatch(r"(\d{1,6})([.,]0{1,2})?", number or ("1" if count == 1 else ""))
    if not match or not 1 <= int(match[1]) <= count:
        raise ValueError(f"{chip} has no channel {number[:20]!r}; it has 1 to {count}")
    return chip, int(match[1])


def _value(row: _Row, header: _Header, numbers: NumberReader) -> float:
    given, is_gain = row.get(header, header.quantity), header.quantity == "gain"
    try:
        in_percent = is_gain and (given.endswith("%") or header.in_percent)
        value = numbers.read(given.removesuffix("%").strip()) / 100 if in_percent else numbers.read(given)
        if is_gain and not 0 <= value <= 1:
            raise ValueError("must be from 0 to 1")
        if not is_gain and not 1e-9 < value < 1e12:
            raise ValueError("must be above 0: mend a dark channel, or leave its row out")
    except ValueError as error:
        raise ValueError(f"the {header.quantity} {given[:20]!r} {error}") from None
    return value


def _color(row: _Row, header: _Header) -> Color | None:
    given = {name: text for name in Color._fields if name in header.names and (text := row.get(header, name))}
    if not given.keys() & {"x", "y"}:
        return None
    numbers = {}
    for name in Color._fields:
        if header.names.count(name) > 1:
            raise ValueError(f"the header has two columns named {name}")
        if name in given:
            try:
                numbers[name] = NumberReader([], has_thousands=False).read(given[name])
            except ValueError as error:
                raise ValueError(f"the {name} {given[name][:20]!r} {error}") from None
    if not all(0 < numbers.get(name, 0) < 1 for name in "xy"):
        raise ValueError("x and y must both be CIE 1931 coordinates, between 0 and 1")
    if not -60 <= numbers.get("celsius", 0) <= 200:
        raise ValueError(f"the temperature {given['celsius'][:20]!r} must be in °C, from -60 to 200")
    return Color(**numbers)
