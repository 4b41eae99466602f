"""Numbers as spreadsheets write them in any locale."""

import math
import re
from collections.abc import Iterable

from ledd.text.files import UNDECODABLE

UNCALCULATED = "=formula"  # stands for a formula whose result is not in its workbook

_OTHER_MARK = {".": ",", ",": "."}
_GROUPING = f"[\\s'\u2019{UNDECODABLE}]"  # a no-break space in a legacy code page arrives undecodable
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # 1,234 or 1.234


class NumberReader:
    """Reads one column. Its other numbers decide whether 1,234 has a decimal comma; if they cannot, it is refused."""

    def __init__(self, column: Iterable[str], *, has_thousands: bool) -> None:
        texts = [_tidy(text) for text in column if text]
        self._has_thousands = has_thousands
        self._decimal_marks = {mark for text in texts if not _EITHER.fullmatch(text) and (mark := _last_mark(text))}
        unsure = {match[1] if (match := _EITHER.fullmatch(text)) else None for text in texts}
        if len(unsure) == 1 and not self._decimal_marks:
            # If every number is ambiguous in the same way, both readings give the same ratios, and only ratios matter.
            self._decimal_marks = {mark for mark in unsure if mark}

    def read(self, given: str) -> float:
        if given == UNCALCULATED:
            raise ValueError("has no result: open the file in a spreadsheet, and save it")
        text = _tidy(given)
        mark = _last_mark(text)
        if self._has_thousands and _EITHER.fullmatch(text):
            if len(self._decimal_marks) != 1:
                plain = re.sub("[.,]", "", text)
                raise ValueError(
                    f"could be {plain} or {int(plain) / 1000:g}: write it as {plain} or with four decimals"
                )
            [mark] = self._decimal_marks
        whole, _, fraction = text.partition(mark) if mark else (text, "", "")
        if self._has_thousands and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", whole):
            whole = re.sub("[.,]", "", whole)
        plain = f"{whole}.{fraction}" if fraction else whole
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain, re.ASCII) or math.isinf(float(plain)):
            raise ValueError("is not a number")
        return float(plain)


def looks_like_number(text: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[.,]?\d++([.,]\d++)*+([eE][+-]?\d+)?", _tidy(text), re.ASCII))


def unmistakable(number: float) -> str:
    """As text in which a point cannot be taken to group thousands."""
    return f"{number}0" if _EITHER.fullmatch(str(number)) else str(number)


def _tidy(text: str) -> str:
    return re.sub(rf"(?<=\d){_GROUPING}(?=\d{{3}}(?!\d))", "", text.replace("\u2212", "-"))


def _last_mark(text: str) -> str | None:
    """The number's decimal mark. A mark that occurs twice groups thousands, so the other one is returned."""
    mark = next((char for char in reversed(text) if char in _OTHER_MARK), None)
    return _OTHER_MARK[mark] if mark and text.count(mark) > 1 else mark
