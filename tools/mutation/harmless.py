"""Reads the lists of mutants that need no test, in the folder of the same name.

A line with no indent is a file's path. Beneath it, a line with two spaces gives a kind and a reason, and the lines with
four name the mutants that it holds for, as `make mutate` prints them.
"""

from pathlib import Path

KINDS = (
    "same",  # the product behaves exactly as before, for every input that can reach the code
    "speed",  # only time, memory, or the number of transfers or writes differs, which the benchmarks watch
    "free",  # another choice that is as right: a margin, an order among equals, the words of a log line
    "elsewhere",  # a test that is left out here notices it, and the reason names that test
)


def read() -> dict[tuple[str, str], str]:
    """Each mutant's kind, by its path and name."""
    kinds = {}
    for file in sorted(Path(__file__).with_suffix("").glob("*.txt")):
        path = kind = ""
        for number, line in enumerate(file.read_text().splitlines(), 1):
            if line.startswith("    ") and kind:
                kinds[path, line.strip()] = kind
            elif line.startswith(" "):
                kind, _, reason = line.strip().partition(": ")
                if not (kind in KINDS and reason and path):
                    raise SystemExit(f"{file}:{number}: expected one of {', '.join(KINDS)}, a colon and a reason")
            elif line:
                path, kind = line, ""
    return kinds
