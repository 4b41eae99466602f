"""Facts about the public surface, and the changes to them that would break a user.

A name is a path, such as `board/buses/*/device`. It has one fact for its type, or one for each type or enum word
that it accepts, and one more for its default or if a user must give it.
"""

from collections.abc import Iterable

Fact = tuple[str, str]
REQUIRED = "required"


def lines(facts: Iterable[Fact]) -> list[str]:
    return [f"{name}: {kind}" for name, kind in sorted(set(facts))]


def parse(text: str, *prefixes: str) -> set[Fact]:
    """The facts in `text` whose names start with one of the prefixes, or all of them."""
    pairs = (line.partition(": ") for line in text.splitlines() if line.startswith(prefixes or ""))
    return {(name, kind) for name, _, kind in pairs}


def breaks(released: Iterable[Fact], present: Iterable[Fact]) -> list[str]:
    """Each fact that has gone, and each new demand on a user of something that was released."""
    old, new = set(released), set(present)
    old_names = {name for name, _ in old}
    found = []
    for name, kind in sorted(old - new):
        if kind != REQUIRED:
            now = sorted(other for each, other in new if each == name)
            found.append(f"{name}: was {kind}, and is {', '.join(now) or 'gone'}")
    for name, kind in sorted(new - old):
        if kind == REQUIRED and name.rpartition("/")[0] in old_names:
            found.append(f"{name}: is now required")
    return found
