"""Reads the text files that people write, however their editor or spreadsheet saved them."""

import codecs
import os
from pathlib import Path

# Stands for each byte of a legacy code page. Which page is anyone's guess, so it may be only where it does not matter.
UNDECODABLE = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class BadFileError(Exception):
    """Each problem names the cause and the place."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def read_text(path: Path, max_bytes: int) -> str:
    return decoded(path, read_bytes(path, max_bytes))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        # Opening a pipe that has no writer would block for ever.
        with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
            os.set_blocking(file.fileno(), True)
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise BadFileError([f"{path}: cannot be read: {error.strerror}"]) from None
    if len(data) > max_bytes:
        raise BadFileError([f"{path}: is larger than the limit of {max_bytes >> 20} MiB"])
    return data


def decoded(path: Path, data: bytes) -> str:
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff").rstrip("\x1a")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or "\0" in text:
        raise BadFileError([f"{path}: is not a text file; from a spreadsheet, save it as CSV"])
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark: these files are mostly ASCII, so every other byte is 0.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
