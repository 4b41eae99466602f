"""Reads a list: a row for each channel, named by its chip and number or by its spot."""

import re
from collections.abc import Callable, Container, Mapping

from ledd.calibration import headings
from ledd.calibration.cells import NOT_MEASURED, ValueReader, read_color
from ledd.calibration.header import Header
from ledd.calibration.readings import Channel, Color, Table, label, listed
from ledd.calibration.sheet import MOST_PROBLEMS, Row, Sheet
from ledd.calibration.spots import Spots
from ledd.text.files import BadFileError
from ledd.text.suggest import suggest


def read_channels(
    sheet: Sheet, header: Header, channel_counts: Mapping[str, int], true_color: Container[Channel]
) -> Table:
    chips = {name.lower() for name in channel_counts}

    def is_summary(row: Row) -> bool:
        chip, number = header.cell(row, "chip"), header.cell(row, "channel")
        if chip.lower() in chips:  # a chip may be called "max"
            return not number.isdecimal() and headings.is_summary(number)
        return any(map(headings.is_summary, (row.first_filled, chip, number)))

    rows = [row for row in _rows(sheet, header, header.names.index("channel")) if not is_summary(row)]
    return _read(sheet, header, rows, lambda row: _channel(row, header, channel_counts), true_color)


def read_spots(sheet: Sheet, header: Header, spots: Spots, true_color: Container[Channel]) -> Table:
    columns = headings.spot_columns(header.names)
    rows = [
        row
        for row in _rows(sheet, header, columns[0])
        if not any(headings.is_summary(cell) for cell in (row.first_filled, *map(row.at, columns)))
    ]
    numbered = [at for at in columns if rows and headings.spot_number(rows[0].at(at)) is not None]
    column = (numbered or columns)[0]
    if spots.color_order and not spots.primary and "primary" not in header.names:
        advice = "add a column `primary` with red, green or blue, or give --primary"
        raise sheet.refusal(header.line, f"{spots.light} is a colour light: {advice}")

    def channel_of(row: Row) -> Channel:
        if (spot := headings.spot_number(row.at(column))) is None:
            raise ValueError(f"{row.at(column)[:20]!r} is not the number of a spot, such as 1 or P1")
        return spots.channel(spot, header.cell(row, "primary"))

    table = _read(sheet, header, rows, channel_of, true_color)
    given = {
        spot for (spot, _), channel in spots.channels.items() if channel in table.values or channel in table.left_out
    }
    if len(given) == max(given) < spots.count:  # a meter's usual 9 points would land on the first 9 zones
        table.doubts.append(
            f"{sheet.name}: ends at spot {len(given)}, but {spots.light} has {spots.count}: "
            "it may be cut short, or be of another pattern of spots"
        )
    return table


def _rows(sheet: Sheet, header: Header, key_column: int) -> list[Row]:
    """Without comments and repeats of the header."""
    heading = sheet.split(header.line, header.delimiter)[key_column].strip().lower()
    return [
        row
        for row in sheet.rows(header.delimiter, header.last_line)
        if row.at(key_column).lower() not in ("channel", heading)
        # A comment needs a space after its #, since #N/A and #REF! are a spreadsheet's errors.
        and not (row.at(0).startswith("# ") and not row.at(key_column).isdecimal())
    ]


def _read(
    sheet: Sheet, header: Header, rows: list[Row], channel_of: Callable[[Row], Channel], true_color: Container[Channel]
) -> Table:
    quantity = header.quantity
    cells = (cell for row in rows if (cell := header.cell(row, quantity)) != NOT_MEASURED)
    values = ValueReader(quantity, cells, in_percent=header.in_percent)
    fewest_cells = min((len(row.cells) for row in rows), default=0)
    table, problems = Table(quantity), []
    lines: dict[Channel, int] = {}
    unused_colors: dict[Channel, None] = {}
    for row in rows:
        try:
            _check_shape(row, header, fewest_cells)
            channel = channel_of(row)
            if header.cell(row, quantity) == NOT_MEASURED:
                table.left_out.add(channel)
                continue
            advice = f"mend {label(channel)}, or write {NOT_MEASURED} to leave it out"
            value = values.read(header.cell(row, quantity), advice)
            has_color = bool(header.cell(row, "x") or header.cell(row, "y"))
            color = _color(row, header) if has_color and channel in true_color else None
            if has_color and channel not in true_color:
                unused_colors[channel] = None
            if table.values.setdefault(channel, value) != value or (
                color and table.colors.setdefault(channel, color) != color
            ):
                raise ValueError(f"{label(channel)} has another value on {sheet.line_word} {lines[channel]}")
            lines.setdefault(channel, row.line)
        except ValueError as error:
            problems.append(f"{sheet.place(row.line)}: {error}")
            if len(problems) == MOST_PROBLEMS:
                break
    if problems or not rows:
        raise BadFileError(
            problems or [f"{sheet.name}: has no rows below the header on {sheet.line_word} {header.line}"]
        )
    if not table.values:
        raise BadFileError([f"{sheet.name}: has no readings"])
    if header.in_percent and max(table.values.values()) <= 0.01:
        raise sheet.refusal(header.line, "the gain is said to be in percent, but none is above 1")
    table.places.update({channel: sheet.place(line) for channel, line in lines.items()})
    if unused_colors:
        table.warnings.append(
            f"x and y are not used for {listed([*unused_colors])}: only a light with `led` takes them"
        )
    if header.passed_over:
        table.warnings.append(f"the gains are used, not the column {header.passed_over!r}: choose with --use")
    return table


def _check_shape(row: Row, header: Header, fewest_cells: int) -> None:
    """Refuses a row with extra cells: an unquoted decimal comma would pass as a whole number and another cell."""
    named = max(at for at, name in enumerate(header.names) if name) + 1
    value, after = header.cell(row, header.quantity), header.cell(row, header.quantity, 1)
    splits = header.delimiter == "," and re.fullmatch(r"\d+", value) and re.fullmatch(r"\d+(\.\d+)?", after)
    if splits and (any(row.cells[named:]) or len(row.cells) > min(fewest_cells, len(header.names)) or value == "0"):
        raise ValueError(f"{value},{after} looks like one number in two cells: use a decimal point, or semicolons")
    if any(row.cells[len(header.names) :]):
        raise ValueError(f"has {len(row.cells)} cells, and the header {len(header.names)}")


def _channel(row: Row, header: Header, channel_counts: Mapping[str, int]) -> Channel:
    chip, number = header.cell(row, "chip"), header.cell(row, "channel")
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


def _color(row: Row, header: Header) -> Color:
    if twice := [name for name in Color._fields if header.names.count(name) > 1]:
        raise ValueError(f"the header has two columns named {twice[0]}")
    return read_color({name: text for name in Color._fields if (text := header.cell(row, name))})
