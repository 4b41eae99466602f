"""The sheets of an xlsx file, as tab-separated text, so that one reader serves both."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledd.calibration.numbers import UNCALCULATED, unmistakable
from ledd.calibration.sheet import MAX_BYTES, Sheet
from ledd.text.files import BadFileError
from ledd.text.suggest import suggest

MAX_UNPACKED_BYTES = 16 << 20
MOST_ROWS = 100_000


def read_sheets(path: Path, data: bytes, wanted: str | None) -> list[Sheet]:
    """The sheet with the wanted name, or else all that are neither hidden nor empty."""
    try:
        import openpyxl
    except ImportError:
        advice = "install it, or save the sheet as CSV"
        raise BadFileError([f"{path}: reading xlsx needs the Python package openpyxl: {advice}"]) from None
    try:
        _check_archive(path, data)
        with warnings.catch_warnings(action="ignore"):  # they are about styles and extensions, not values
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
                for data_only in (True, False)
            )
            states = {sheet.title: sheet.sheet_state for sheet in results.worksheets}
            if wanted is not None and wanted not in states:
                raise BadFileError([f"{path}: there is no sheet {wanted!r}; {suggest(wanted, states)}"])
            titles = [wanted] if wanted else [title for title, state in states.items() if state == "visible"]
            sheets, size_bytes = [], 0
            for title in titles:
                lines = []
                for line in _lines(results[title], formulas[title]):
                    lines.append(line)
                    if len(lines) > MOST_ROWS:
                        raise BadFileError([f"{path}: the sheet {title!r} has more than the limit of {MOST_ROWS} rows"])
                    if (size_bytes := size_bytes + len(line) + 1) > MAX_BYTES:
                        raise BadFileError([f"{path}: its cells are larger than the limit of {MAX_BYTES >> 20} MiB"])
                if any(map(str.strip, lines)):
                    sheets.append(Sheet(f"{path}, sheet {title!r}", lines, "\t", "row"))
    except BadFileError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part raises
        raise BadFileError(
            [f"{path}: is a damaged xlsx file ({str(error)[:80]}): open it, and save it as CSV or xlsx"]
        ) from None
    if not sheets:
        raise BadFileError([f"{path}: " + (f"the sheet {wanted!r} is empty" if wanted else "its sheets are empty")])
    return sheets


def _check_archive(path: Path, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise BadFileError([f"{path}: is a zip file, but not xlsx: save it as CSV or xlsx"])
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:  # zipfile holds each to its size
            raise BadFileError([f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB"])


def _lines(results: Any, formulas: Any) -> Iterator[str]:
    for sheet in (results, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    for cells, written in zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        texts, size_bytes = [], 0
        for cell, formula in zip(cells, written, strict=True):
            texts.append(_text(cell, formula))
            if (size_bytes := size_bytes + len(texts[-1])) > MAX_BYTES:  # one long string can fill every cell
                break
        yield "\t".join(texts)


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has calculated must not pass as an empty cell.
        return "" if formula is None or cell.data_type == "str" else UNCALCULATED
    if type(value) in (int, float):
        return f"{value * 100:.12g}%" if "%" in (cell.number_format or "") else unmistakable(value)
    return '"' + " ".join(str(value).replace('"', '""').split()) + '"'
