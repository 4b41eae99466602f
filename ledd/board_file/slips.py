"""Finds the values that TOML does not take as they were typed, such as 24k, and how to write each."""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import NamedTuple

from ledd.text.digits import DIGITS, likely_readings
from ledd.text.files import UNDECODABLE

LONGEST_VALUE = 200

_STRING = r'''"""(?s:\\.|.)*?(?:"{3,5}|\Z)|\'\'\'(?s:.)*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?'''
_TOKEN = rf"""{_STRING}|#.*|[ \t]+|[^\s"'#=,\[\]{{}}]+|(?s:.)"""
_WORDS = r"[^\n#,\[\]{}]*+"
_BARE = r"(?![\"'])[^\s#,\[\]{}]" + _WORDS
_COLOR = r"[\u201c\u201e\u2018]?#(?:[0-9a-fA-F]{3}){1,2}[\u201c\u201d\u2019]?"
# A comma is part of a value unless a key follows it. In a list it is so only in a:1-4,9-12 and in 20,000.
_AFTER_KEY = rf"{_COLOR}(?=[ \t]*(?:[,}}#\n]|\Z))|{_BARE}(?:,(?=[ \t]*[0-9])(?![^,\n]*=){_WORDS})*+"
_IN_LIST = (
    rf"{_COLOR}(?=[ \t]*[,\]])|[\w-]++:{_WORDS}(?:,[ \t]*[0-9][0-9 \t-]*+(?![\w:]))*+"
    rf"|[1-9][0-9]{{0,2}}(?:,[0-9]{{3}})?,0[0-9]{{2}}(?![0-9]){_WORDS}|{_BARE}"
)


class Slip(NamedTuple):
    line: int
    key: str  # the last one before it
    typed: str
    spellings: list[str]  # more than one if it could mean two things


def slips(text: str) -> Iterator[Slip]:
    for line, key, typed in _bare_values(text):
        if len(typed) <= LONGEST_VALUE and not _is_toml(typed) and (spellings := _spellings(typed, key)):
            yield Slip(line, key, typed, spellings)


def _bare_values(text: str) -> Iterator[tuple[int, str, str]]:
    """Yields (line, key, value) for each value that is not in quotes."""
    token, after_key, in_list = map(re.compile, (_TOKEN, _AFTER_KEY, _IN_LIST))
    brackets: list[str] = []  # those of values, and not of a table's heading
    at, line, key, last = 0, 1, "", "\n"
    while at < len(text):
        is_item = brackets[-1:] == ["["] and last in ("[", ",")
        value = (in_list if is_item else after_key).match(text, at) if is_item or last == "=" else None
        match = value or token.match(text, at)
        assert match
        word, at = match[0], match.end()
        if value:
            yield line, key, word.rstrip(" \t")
        elif word == "=":
            key = last
        elif word in ("[", "{") and (brackets or last == "="):
            brackets.append(word)
        elif word in ("]", "}") and brackets:
            brackets.pop()
        line += word.count("\n")
        if value or (word == "\n" and not brackets) or not (word.isspace() or word.startswith("#")):
            last = word


def _is_toml(value: str) -> bool:
    try:
        return value.isascii() and bool(re.fullmatch(r"0|[1-9][0-9]*", value) or tomllib.loads(f"value = {value}"))
    except ValueError:
        return False


def _spellings(typed: str, key: str) -> list[str]:
    """There are none for what is more than a value, such as two keys on a line."""
    typed = typed.strip()
    if re.search(rf'[=;"{UNDECODABLE}]|\s//', typed) or not typed:
        return []
    if typed.lower() in ("true", "false") or re.fullmatch("0X[0-9a-fA-F]+", typed) or _is_toml(typed):
        return [typed.lower()]
    if key == "address" and (match := re.fullmatch("([0-9a-fA-F]+)[hH]|([0-9][a-fA-F])", typed)):
        return [f"0x{match[1] or match[2]}"]
    could_be_color = typed.isdecimal() and (key.endswith("color") or len(typed) == 6)
    match = None if could_be_color else re.fullmatch(f"({DIGITS})([^0-9]*)", typed)
    numbers = likely_readings(match[1]) if match else []
    if match and numbers and not match[2]:
        return numbers
    if match and re.fullmatch(r".*[0-9][.,][0-9]{3}", match[1]) and numbers:
        return [_quoted(number + match[2]) for number in numbers]
    return [_quoted(typed.strip("\u201c\u201d\u201e\u2018\u2019"))]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
