"""A text file, or one sheet of a workbook, as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ledd.text.files import UNDECODABLE, BadFileError

MAX_BYTES = 2 << 20
MOST_TITLE_LINES = 100
MOST_PROBLEMS = 50


class NoTableError(BadFileError):
    """The sheet holds something else than a table for this use, so another sheet of its workbook may be the one."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def first_filled(self) -> str:
        return next(filter(None, self.cells), "")


@dataclass(frozen=True)
class Sheet:
    name: str  # as messages give it
    lines: list[str]
    delimiters: str = ",;\t|"
    line_word: str = "line"

    def place(self, line: int) -> str:
        return f"{self.name}: {self.line_word} {line}"

    def refusal(self, line: int, reason: str) -> BadFileError:
        return BadFileError([f"{self.place(line)}: {reason}"])

    def split(self, line: int, delimiter: str) -> list[str]:
        """One line by itself, so that a stray quote in a title does no harm."""
        return next(csv.reader([self.lines[line - 1][:100_000]], delimiter=delimiter, skipinitialspace=True), [])

    def rows(self, delimiter: str, after_line: int) -> Iterator[Row]:
        """Leaves out empty rows. A quoted cell may span lines."""
        text = io.StringIO("\n".join(re.sub(r'" ++(?=[,;\t|]|$)', '"', line) for line in self.lines[after_line:]))
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
        line = after_line + 1
        try:
            for cells in reader:
                row = Row(line, [*map(trimmed, cells)])
                line = after_line + reader.line_num + 1
                if any(row.cells):
                    yield row
        except csv.Error as error:
            raise self.refusal(line, f"check its quotes: {error}") from None


def trimmed(cell: str) -> str:
    return cell.strip().strip(f"{UNDECODABLE}\u200b\ufeff").strip()
