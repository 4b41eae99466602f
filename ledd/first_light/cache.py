"""The file that carries a plan from one boot to the next: a line with a checksum, then JSON."""

import importlib
import itertools
import json
import os
import re
import stat
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import ledd
from ledd.first_light.plan import Plan
from ledd.host.paths import SYSTEM_BOARD_FILE, SYSTEM_STATE_DIR
from ledd.text.files import BadFileError, read_text

FILE_NAME = "first-light.cache"
FORMAT_VERSION = 1
MAX_BYTES = 1 << 20

_MAY_HOLD = ("ledd.chips", "ledd.ports", "ledd.first_light.plan")
_STATE_DIR = re.compile(r"""^[ \t]*["']?state_dir["']?[ \t]*=[ \t]*(?:"([^"\n]*)"|'([^'\n]*)')""", re.MULTILINE)


class Inputs(NamedTuple):
    """All that a plan follows from, gains apart. A cache holds only for the very same."""

    board_text: str
    board_path: str
    arguments: tuple[str, ...]
    variables: tuple[tuple[str, str], ...]
    build: tuple[str, int]

    @property
    def state_dir(self) -> Path:
        """Found without a TOML parser, which is slow to load. A wrong guess finds no cache for these inputs."""
        found = _STATE_DIR.search(self.board_text)
        in_file = (found[1] or found[2] or "") if found else SYSTEM_STATE_DIR
        return Path(self.board_path).parent / os.environ.get("LEDD_STATE_DIR", in_file)


def inputs_of(arguments: Sequence[str]) -> Inputs | None:
    """For the arguments of `ledd run`. There are none for a simulation, or a board file that can be read only once."""
    words = [word for argument in arguments for word in argument.split("=", argument.startswith("--"))]
    given = [value for flag, value in itertools.pairwise(words) if flag == "--config"]
    path = Path(given[-1] if given else os.environ.get("LEDD_CONFIG") or SYSTEM_BOARD_FILE).absolute()
    variables = tuple(sorted(item for item in os.environ.items() if item[0].upper().startswith("LEDD_")))
    try:
        if "--simulate" in words or not stat.S_ISREG(path.stat().st_mode):
            return None
        build = ledd.__version__, os.stat(ledd.__file__).st_mtime_ns
        return Inputs(read_text(path, MAX_BYTES), str(path), tuple(arguments), variables, build)
    except (OSError, BadFileError):
        return None


def encode(plan: Plan, inputs: Inputs) -> bytes:
    body = json.dumps(_plain(plan), separators=(",", ":")).encode()
    return _header(body, inputs) + b"\n" + body


def read(inputs: Inputs) -> Plan | None:
    try:
        with open(inputs.state_dir / FILE_NAME, "rb") as file:
            header, _, body = file.read(MAX_BYTES).partition(b"\n")
        plan = _rebuilt(json.loads(body)) if header == _header(body, inputs) else None
    except (OSError, ValueError, TypeError, AttributeError, ImportError):
        return None
    return plan if isinstance(plan, Plan) else None


def _header(body: bytes, inputs: Inputs) -> bytes:
    """The inputs are only summed, since a board file may hold password hashes."""
    sums = {"inputs_crc32": zlib.crc32(ascii(inputs).encode()), "crc32": zlib.crc32(body)}
    return json.dumps({"format_version": FORMAT_VERSION, **sums}).encode()


def _plain(value: Any) -> Any:
    kind = type(value)
    if fields := getattr(kind, "__match_args__", None):  # a dataclass or a named tuple
        return {"class": f"{kind.__module__}:{kind.__name__}", "of": [_plain(getattr(value, it)) for it in fields]}
    if kind is dict:
        return {"of": value}
    return [_plain(each) for each in value] if kind is tuple else value


def _rebuilt(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_rebuilt, value))
    if not isinstance(value, dict):
        return value
    if "class" not in value:
        return value["of"]
    module, _, name = value["class"].partition(":")
    kind = getattr(importlib.import_module(module), name) if module.startswith(_MAY_HOLD) else None
    if not (kind and kind.__match_args__ and kind.__module__ == module):
        raise TypeError(name)
    return kind(*map(_rebuilt, value["of"]))
