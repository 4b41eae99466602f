"""TOML, with limits and line numbers."""

import itertools
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ledd.board_file.slips import Slip, slips
from ledd.text.files import UNDECODABLE, BadFileError

MAX_NESTING = 16
MAX_VALUES = 50_000
MOST_PROBLEMS = 200
_NUMBER_LIMIT = "the limit is 64 bits"

# Deeply dotted keys are refused before parsing, since tomllib's time and memory grow with the square of the depth.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:^|[{{,\[])[ \t]*+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}", re.MULTILINE)


def parse(path: Path, text: str) -> dict[str, Any]:
    def refusal(line: int, cause: str) -> BadFileError:
        return BadFileError([f"{path}:{line}: {cause}" if line else f"{path}: {cause}"])

    too_deep = f"is nested more than {MAX_NESTING} deep"
    if deep := _DEEP_KEY.search(text):
        raise refusal(text.count("\n", 0, deep.start()) + 1, f"a key {too_deep}")
    try:
        raw = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = int(place[1]) if (place := re.search(r"at line (\d+)", str(error))) else text.count("\n") + 1
        syntax = f"is not valid TOML: {str(error)[:200]}{_hint(text.split(chr(10))[line - 1][:300])}"
        raise _mistyped_values(path, text, line) or refusal(line, syntax) from None
    except RecursionError:
        raise refusal(0, f"a value {too_deep}") from None
    except ValueError:
        raise refusal(0, f"a number is too long: {_NUMBER_LIMIT}") from None
    for count, (steps, value) in enumerate(_walk(raw, ())):
        if count > MAX_VALUES:
            raise refusal(0, f"has more than the limit of {MAX_VALUES} values")
        if cause := too_deep if len(steps) > MAX_NESTING else _unusable(value) or _unusable(steps[-1:] and steps[-1]):
            key = ".".join(filter(None, steps))[:200]
            raise refusal(line_of(key, key_lines(text)), f"{key}: {cause}")
    return raw


def listing(problems: list[str]) -> BadFileError:
    if len(problems) >= MOST_PROBLEMS:
        last = f"{problems[MOST_PROBLEMS - 1]} (the list ends at its limit of {MOST_PROBLEMS} problems)"
        problems = [*problems[: MOST_PROBLEMS - 1], last]
    return BadFileError(problems)


def _mistyped_values(path: Path, text: str, bad_line: int) -> BadFileError | None:
    """Only if they explain the error. A colour's # hides the rest of its line, so the error may be on a later one."""
    found = list(itertools.islice(slips(text), MOST_PROBLEMS))
    if not found or found[0].line > bad_line:
        return None
    return listing([f"{path}:{slip.line}: is not valid TOML: {_advice(slip)}" for slip in found])


def _advice(slip: Slip) -> str:
    if "password" in slip.key:
        return "text goes in quotes"
    return f"write {' or '.join(slip.spellings)} in place of {slip.typed}{_hint(f'{slip.key} = {slip.typed}')}"


def _walk(value: object, steps: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    yield steps, value
    inner = value.items() if isinstance(value, dict) else (("", it) for it in value) if isinstance(value, list) else ()
    for key, each in inner:
        yield from _walk(each, (*steps, key))


def _unusable(value: object) -> str | None:
    if isinstance(value, str) and UNDECODABLE in value:
        return "has a letter from a code page that cannot be told for sure: save the file as UTF-8"
    return f"is too large a number: {_NUMBER_LIMIT}" if isinstance(value, int) and abs(value) >= 2**63 else None


def _hint(line: str) -> str:
    code = line.partition("#")[0]
    for pattern, hint in (
        (UNDECODABLE, "save the file as UTF-8"),
        ("[\u201c\u201d\u201e\u2018\u2019]", 'use straight quotes, "like these"'),
        ("\xa0", "it has a no-break space"),
        (r"=\s*\d+,\d\d?\s*$", "use a decimal point"),
        (r"address\s*=\s*(\w+h|0X\w+)\s*$", "write an address as 0x30"),
        (r"=\s*(True|False|TRUE|FALSE)\b", "true and false are in lower case"),
        (r";|\s//", "a comment starts with #"),
        (r"=\s*[A-Za-z/]", "text goes in quotes"),
    ):
        if re.search(pattern, code):
            return f"; {hint}"
    return ""


def key_lines(text: str) -> dict[str, int]:
    """Each key's line number, found by pattern since tomllib keeps no positions. It is near enough for a message."""
    lines: dict[str, int] = {}
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.match(r"""\s*(\[{0,2})([\w."' -]+)[\]=]""", line[:300]):
            key = re.sub(r"""\s*\.\s*""", ".", re.sub("[\"']", "", match[2]).strip())
            if match[1]:
                table = key + "."
            steps = (key if match[1] else table + key).split(".")
            for depth in range(len(steps)):
                lines.setdefault(".".join(steps[: depth + 1]), number)
    return lines


def line_of(key: str, lines: dict[str, int]) -> int:
    key = key[:300]
    while key and key not in lines:
        key = key.rpartition(".")[0]
    return lines.get(key, 0)
