"""Reads a board file, and lists everything that is wrong with it."""

import hashlib
import itertools
import os
import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_settings import EnvSettingsSource, SettingsError

from ledd.board_file import rules, wording
from ledd.board_file.toml import MOST_PROBLEMS, key_lines, line_of, listing, parse
from ledd.settings.board import Board
from ledd.settings.schema import Problem, board_folder
from ledd.text.files import BadFileError, decoded, read_bytes

MAX_BYTES = 1 << 20

# Values that replace a chip's missing or bad required key, so that its other keys can still be checked.
_STAND_INS = {"bus": "", "address": 0, "r_iset_kohm": 1000, "current_ma": 1, "pwm": {"chip": "?"}}
_DEPEND_ON_ISET = ("r_addr_kohm", "current_ma")


def load(path: Path) -> Board:
    return load_and_hash(path)[0]


def load_and_hash(path: Path) -> tuple[Board, str]:
    """The SHA-256 is of the very bytes that were read."""
    data = read_bytes(path, MAX_BYTES)
    text = decoded(path, data)
    raw = parse(path, text)
    overridden = _merge(raw, _environment())
    token = board_folder.set(path.absolute().parent)
    try:
        board, problems = _validate(raw)
    finally:
        board_folder.reset(token)
    if board and not problems:
        return board, hashlib.sha256(data).hexdigest()
    lines = key_lines(text)
    placed = sorted((line_of(problem.key, lines), problem) for problem in set(problems))
    raise listing(
        [f"{overridden.get(key) or f'{path}:{line}'.removesuffix(':0')}: {key}: {text}" for line, (key, text) in placed]
    )


class _Variables(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """Older releases would read a colour such as 112233 or 123e45 as a JSON number."""
        is_color = isinstance(value, str) and re.fullmatch("[0-9a-fA-F]{3}|[0-9a-fA-F]{6}", value)
        return value if is_color else super().decode_complex_value(field_name, field, value)


def _environment() -> dict[str, Any]:
    try:
        return _Variables(Board)()
    except SettingsError as error:
        names = ", ".join(name for name in os.environ if name.upper().startswith("LEDD_"))
        raise BadFileError([f"{names}: {error}; set one key at a time, as in LEDD_ENGINE__ON_STOP=off"]) from None


def _merge(raw: dict[str, Any], overrides: dict[str, Any], steps: tuple[str, ...] = ()) -> dict[str, str]:
    """Merges the environment's overrides into `raw`, and returns the variable that set each overridden key."""
    variables: dict[str, str] = {}
    spelling = {key.lower(): key for key in raw}  # the environment's names arrive in lower case
    for name, value in overrides.items():
        key = spelling.get(name, name)
        if isinstance(value, dict) and isinstance(raw.setdefault(key, {}), dict):
            variables |= _merge(raw[key], value, (*steps, key))
        else:
            raw[key] = value
            variables[".".join((*steps, key))] = "LEDD_" + "__".join((*steps, key)).upper()
    return variables


def _validate(raw: dict[str, Any]) -> tuple[Board | None, list[Problem]]:
    """Removes bad keys until the rest validates, so that one run also reports the problems between keys."""
    problems: list[Problem] = []
    unreadable: set[str] = set()
    for key in [key for key in raw if key not in Board.model_fields]:  # BaseSettings takes a _key as an option
        value = raw.pop(key)
        if len(problems) < MOST_PROBLEMS:
            problems.append(wording.describe({"type": "extra_forbidden", "loc": (key,), "input": value, "msg": ""}))
    for attempt in range(8):
        try:
            board = Board(**raw)
        except ValidationError as error:
            for detail in error.errors(include_url=False):
                if len(problems) >= MOST_PROBLEMS:
                    return None, problems
                if attempt == 0:
                    problems.append(wording.describe(detail))
                _take_out(raw, wording.location(detail), detail["type"], unreadable)
        else:
            bad = _keys_and_dependents(problems)
            found = itertools.islice(rules.problems(board, frozenset(unreadable)), MOST_PROBLEMS)
            return board, problems + [problem for problem in found if problem.key not in bad]
    return None, problems


def _take_out(raw: dict[str, Any], steps: wording.Location, error_type: str, unreadable: set[str]) -> None:
    keys = [step for step in steps if isinstance(step, str)]
    in_chip = len(keys) == 3 and keys[0] == "chips"
    stand_in = error_type == "missing" and in_chip and keys[-1] in _STAND_INS
    if not stand_in and (error_type.startswith("union_tag") or (error_type == "missing" and steps[-1] == keys[-1])):
        keys.pop()
    table: Any = raw
    for key in keys[:-1]:
        table = table.get(key) if isinstance(table, dict) else None
    if stand_in and isinstance(table, dict):
        table[keys[-1]] = _STAND_INS[keys[-1]]
    elif isinstance(table, dict):
        table.pop(keys[-1], None)
        unreadable.add(".".join(keys))


def _keys_and_dependents(problems: list[Problem]) -> set[str]:
    keys = {".".join(problem.key.split(".")[:depth]) for problem in problems for depth in (3, 4)}
    for key in list(keys):
        table, _, name = key.rpartition(".")
        if name == "r_iset_kohm":
            keys.update(f"{table}.{dependent}" for dependent in _DEPEND_ON_ISET)
        elif name == "r_addr_kohm":
            keys.add(f"{table}.address")
    return keys
