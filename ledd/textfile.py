"""Reads the text files that people write."""

from pathlib import Path


class BadFileError(Exception):
    """Each problem names the cause and the place."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise BadFileError([f"{path}: cannot be read: {error.strerror}"]) from None
    if len(data) > max_bytes:
        raise BadFileError([f"{path}: is larger than the limit of {max_bytes >> 20} MiB"])
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise BadFileError([f"{path}:{line}: is not UTF-8"]) from None
