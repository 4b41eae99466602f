"""Whether the process runs in a terminal."""

import os


def has_terminal() -> bool:
    """Then SIGHUP means that the terminal has closed, and not a reload."""
    return any(map(os.isatty, range(3)))
