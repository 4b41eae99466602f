"""Tells a grid's row and column labels from its readings, and checks that they are in reading order."""

import re
from itertools import pairwise

from ledd.calibration.plausibility import FARTHEST_RATIO

PITCH_TOLERANCE = 0.2  # positions are rounded, and a camera's lens distorts them

_NUMBERED = re.compile(r"(\D*?)([-+]?\d{1,9}(?:[.,]\d+)?)(\D*)")
_AXIS_WORDS = {"row": r"(?:rows?|r|y|zeile)", "column": r"(?:col(?:umn)?s?|c|x|spalte)"}
_FAR_END = {"row": r"bottom|lower|unten", "column": r"right|rechts"}


def is_counting(labels: list[str]) -> bool:
    """Whether they count up from 0 or 1, or down to it."""
    if len(labels) < 2 or not all(re.fullmatch(r"\d{1,6}([.,]0{1,2})?", it) for it in labels):
        return False
    return _is_count(_numbers(labels))


def could_be_readings(labels: list[str], typical_reading: float) -> bool:
    """For bare numbers that only their values can mark as labels."""
    numbers = _numbers(labels)
    steps = [after - before for before, after in pairwise(numbers)]
    is_even = all(step and abs(step - steps[0]) <= PITCH_TOLERANCE * abs(steps[0]) for step in steps)
    is_alike = all(typical_reading / FARTHEST_RATIO <= it <= typical_reading * FARTHEST_RATIO for it in numbers)
    return is_alike or not is_even or (len(numbers) == 1 and numbers[0] not in (0, 1))


def disorder(labels: list[str], axis: str) -> str | None:
    """Why these labels of each "row" or "column" do not fit reading order."""
    other = "column" if axis == "row" else "row"
    shown = ", ".join(it[:12] for it in labels[:4]) + ", ..." * (len(labels) > 4)
    if len(labels) < 2:
        return None
    if all(re.fullmatch(rf"{_AXIS_WORDS[other]}[\s_.=]*-?\d.*", it.lower()) for it in labels):
        return f"its {axis}s are labelled as {other}s ({shown}), so it is transposed: swap its rows and columns"
    numbers = _numbers(labels)
    rises = all(before < after for before, after in pairwise(numbers))
    if re.match(_FAR_END[axis], labels[0].lower()) or not (rises or (axis == "row" and is_height(labels))):
        start = "top" if axis == "row" else "left"
        return f"its {axis} labels ({shown}) do not rise from the {start}, so it could be read two ways: sort them"
    return None


def is_height(labels: list[str]) -> bool:
    """Whether they are positions on an axis that points up, and so fall from row to row."""
    numbers = _numbers(labels)
    are_positions = all(re.fullmatch(r"(y\W*)?[-+\d.,]+\s?(mm)?", it.lower()) for it in labels) and len(numbers) > 1
    return are_positions and not _is_count(numbers) and all(before > after for before, after in pairwise(numbers))


def corner_says_transposed(corner: str) -> bool:
    return bool(re.fullmatch(rf"{_AXIS_WORDS['column']}\s?\\\s?{_AXIS_WORDS['row']}\b.*", corner.lower()))


def _is_count(numbers: list[float]) -> bool:
    rising = numbers if numbers[0] < numbers[-1] else numbers[::-1]
    return rising[0] in (0, 1) and all(after - before == 1 for before, after in pairwise(rising))


def _numbers(labels: list[str]) -> list[float]:
    """The order that labels such as 10 mm, R2 or B state. Names state none."""
    if all(re.fullmatch(r"((row|col|column)[\s_]*)?[a-z]", it.lower()) for it in labels):
        is_sides = "".join(labels).lower() in ("tb", "tmb", "tcb", "lcr")
        return [] if is_sides else [ord(it[-1].lower()) for it in labels]
    matches = [match for it in labels if (match := _NUMBERED.fullmatch(it.replace("\u2212", "-")))]
    if len(matches) < len(labels) or len({(match[1], match[3]) for match in matches}) > 1:
        return []
    numbers = [float(match[2].replace(",", ".")) for match in matches]
    return [*map(abs, numbers)] if matches[0][1][-1:].isalpha() and len(matches[0][1]) > 1 else numbers  # as in Row-2
