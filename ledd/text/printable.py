"""Keeps text from files and clients from acting on a terminal or a log."""


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)
