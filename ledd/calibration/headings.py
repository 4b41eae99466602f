"""The words that meters, cameras and spreadsheets put above and around their numbers."""

import re

from ledd.text.files import UNDECODABLE

LUMINANCE_UNIT = rf"(?:cd\s?(?:/|_|per)?[\s·*.]?(?:m\s?\^?[-\u207b]?[2²{UNDECODABLE}]?|sq\.?\s?m|qm|㎡)|nits?|nt)"
_UNIT = rf"[mk]?{LUMINANCE_UNIT}|m?cd|fl|ft-?l|lx|lux|a\.?u\.?|%|mm|px|k|nm|°?c|units?"
_LUMINANCE = r"(?:l[\s_]?v|l|lum\.?|luminance|leuchtdichte)"
_MEAN = r"(?:average|avg\.?|ave\.?|mean|mittel(?:wert)?)"
_SPREAD = r"(?:min(?:imum)?|max(?:imum)?|std?\.?\s?dev\.?|standard deviation|std|sd|sigma|range|uniformity)\.?"
_NO_READING = r"(?:target|limit|tolerance|nominal|background|dark|black|ambient|offset|noise)"
_SUMMARY = rf"(?:{_MEAN}|{_SPREAD}|(?:grand |sub)?totals?|summe|sum|gesamt|median|count|min\s?/\s?max|max\s?/\s?min)"
_NUMBER_WORD = r"(?:no|nr|num|number|index|idx|id|n°|#)\.?"
_SPOT_WORD = r"(?:spot|point|poi|roi|zone|pixel|region|led|punkt|messpunkt)"

# In each list, an earlier pattern wins over a later one.
_LUMINANCE_NAMES = (
    "luminance",
    rf"{_LUMINANCE}(?:[\s_/,]*(?:in )?(?:{_UNIT}))?",
    rf"{_MEAN}[\s_]*{_LUMINANCE}|{_LUMINANCE}[\s_]*{_MEAN}",
)
_SPOT_NAMES = (rf"(?:meas\w*\.? )?{_SPOT_WORD}(?:[\s_]*(?:{_NUMBER_WORD}|name))?", "name|label|position", _NUMBER_WORD)


def column_names(cells: list[str], units: list[str]) -> list[str]:
    """Each heading without case or unit, with one name for each thing that has several."""
    names = [*map(_column_name, cells)]
    for at, (cell, unit) in enumerate(zip(cells, units, strict=True)):
        if names[at] in ("x", "y") and re.search(r"\b(mm|cm|px|pix|pixels?|deg)\b", f"{cell} {unit}".lower()):
            names[at] = "coordinate"
    if names.count("y") > 1:  # a colorimeter's X, Y and Z, beside its x and y
        names = ["tristimulus" if re.match(r"\s*[XYZ]\b", cell) else it for cell, it in zip(cells, names, strict=True)]
    return names


def luminance_columns(cells: list[str], names: list[str], units: list[str]) -> list[int]:
    """The columns with the best claim: by their name, or else by their unit, or else a colorimeter's Y."""
    names = ["lightness" if name == "l" and {"a", "b"} <= {it.rstrip("*") for it in names} else name for name in names]
    for pattern in _LUMINANCE_NAMES:
        if found := [at for at, name in enumerate(names) if re.fullmatch(pattern, name)]:
            return found
    by_unit = [
        at
        for at, (cell, unit) in enumerate(zip(cells, units, strict=True))
        if re.search(rf"\b{LUMINANCE_UNIT}(?!\w)", f"{cell} {unit}".lower())
        and not re.search(rf"^\s*[xz]\b|\b(?:{_SPREAD}|{_NO_READING})(?![a-z])", cell.lower().replace("_", " "))
    ]
    capitals = {cells[at].strip(): at for at, name in enumerate(names) if name == "tristimulus"}
    return by_unit or ([capitals["Y"]] if capitals.keys() in ({"Y"}, {"X", "Y", "Z"}) else [])  # X, Y is a position


def spot_columns(names: list[str]) -> list[int]:
    """The best first: beside a `Spot`, a `No.` only counts the rows."""
    return [at for pattern in _SPOT_NAMES for at, name in enumerate(names) if re.fullmatch(pattern, name)]


def spot_number(cell: str) -> int | None:
    if re.fullmatch(r"\d(\.\d{1,20})?e\+?0?\d", cell.lower()) and float(cell).is_integer():  # as numpy writes all
        return int(float(cell))
    match = re.fullmatch(rf"(?:(?:{_SPOT_WORD}|p|pt|s|z|no|nr)[\s_.-]*)?#?(\d{{1,6}})(?:[.,]0{{0,2}})?", cell.lower())
    return int(match[1]) if match else None


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(rf"(?:in )?(?:{_UNIT})", cell.lower().strip("[]() ")))


def is_summary(cell: str) -> bool:
    """Such as Total, "Avg." or "Min Lv (cd/m²)"."""
    return bool(re.fullmatch(rf"(?:(?:{_LUMINANCE}|row|column)[\s_]+)?{_SUMMARY}(?:[\s_]+\D*)?", _column_name(cell)))


def mentions_luminance(text: str) -> bool:
    return bool(re.search(rf"\b(?:lv|luminance|{LUMINANCE_UNIT})(?!\w)", text.lower()))


def _column_name(cell: str) -> str:
    if cell.strip() == "#":
        return "no"
    name = re.split(r"[(\[]", cell.lower())[0].strip(f"#:% \t{UNDECODABLE}").strip()
    name = "celsius" if name in ("temperature", "temp", "°c") else name
    name = "primary" if name in ("colour", "color", "die", "farbe") else name
    name = re.sub(r"^(?:cie[\s_-]*(?:1931)?|c|chromaticity)[\s_]*([xy])$", r"\1", name)
    return re.sub(r"^luminance[\s_]+(nits?|cd.*)$", "luminance", name)
