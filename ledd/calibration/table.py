"""Reads a calibration file: CSV or xlsx, with a list of channels, a list of spots or a grid."""

from collections.abc import Container, Mapping
from pathlib import Path

from ledd.calibration.grid import read_grid
from ledd.calibration.header import find_channel_header, find_spot_header
from ledd.calibration.lists import read_channels, read_spots
from ledd.calibration.readings import Channel, Color, Table, label, listed
from ledd.calibration.sheet import MAX_BYTES, MOST_PROBLEMS, NoTableError, Sheet
from ledd.calibration.spots import Spots
from ledd.text.files import BadFileError, decoded, read_bytes

__all__ = ["Channel", "Color", "Table", "read_table"]

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(
    path: Path,
    channel_counts: Mapping[str, int],
    quantity: str | None = None,
    true_color: Container[Channel] = (),
    *,
    spots: Spots | None = None,
    sheet_name: str | None = None,
) -> Table:
    """`quantity` chooses between gain and luminance. Grids and lists of spots need `spots`.

    x and y are read only for the channels in `true_color`: beside any other, they may as well be its position.
    """
    sheets = _sheets(path, sheet_name)
    found: dict[str, Table | BadFileError] = {}
    misfits = []
    for sheet in sheets:
        try:
            found[sheet.name] = _read_sheet(sheet, channel_counts, quantity, true_color, spots)
        except NoTableError as error:
            misfits += error.problems
        except BadFileError as error:  # it still counts, or a slip in the right sheet would choose another
            found[sheet.name] = error
    if len(found) > 1:
        names = ", ".join(name.removeprefix(f"{path}, sheet ") for name in found)
        raise BadFileError([f"{path}: has a table in several sheets ({names}): choose one with --sheet"])
    if not found:
        raise BadFileError(misfits[:MOST_PROBLEMS])
    [(name, table)] = found.items()
    if isinstance(table, BadFileError):
        raise table
    if misfits:
        table.warnings.append(f"only {name} is used: no other sheet has a table that fits")
    return table


def _sheets(path: Path, sheet_name: str | None) -> list[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_XLS):
        raise BadFileError([f"{path}: is in the old xls format, or has a password: save it as CSV or plain xlsx"])
    if data.startswith(_ZIP):
        from ledd.calibration.workbook import read_sheets

        return read_sheets(path, data, sheet_name)
    if sheet_name is not None:
        raise BadFileError([f"{path}: is not xlsx, so it has no sheets: leave out --sheet"])
    return [Sheet(str(path), decoded(path, data).split("\n"))]


def _read_sheet(
    sheet: Sheet,
    channel_counts: Mapping[str, int],
    quantity: str | None,
    true_color: Container[Channel],
    spots: Spots | None,
) -> Table:
    if header := find_channel_header(sheet, quantity):
        table = read_channels(sheet, header, channel_counts, true_color)
    elif not spots:
        advice = "chip, channel, and gain or luminance. For a grid or a list of spots, give --light"
        raise NoTableError([f"{sheet.name}: has no header; {sheet.line_word} 1 should name the columns: {advice}"])
    elif header := find_spot_header(sheet, quantity):
        table = read_spots(sheet, header, spots, true_color)
    else:
        table = read_grid(sheet, spots, quantity)
    if spots:
        _check_coverage(table, spots)
    return table


def _check_coverage(table: Table, spots: Spots) -> None:
    primaries = {channel: it for (_, it), channel in spots.channels.items() if spots.primary in (None, it)}
    whole = f"the {spots.light} primary that --primary names" if spots.primary else spots.light
    if strays := [f"{at}: {label(it)} is not in {whole}" for it, at in table.places.items() if it not in primaries]:
        raise BadFileError(strays[:MOST_PROBLEMS])
    given = {primaries[channel] for channel in table.values}
    if missing := [channel for channel, it in primaries.items() if it in given and channel not in table.values]:
        table.warnings.append(f"the file has nothing for {listed(missing)} of {spots.light}, whose gains stay")
