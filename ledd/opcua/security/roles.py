"""The roles that a client can be granted."""

from enum import IntEnum


class Role(IntEnum):
    """A higher role may do everything that a lower one may."""

    VIEWER = 1
    OPERATOR = 2
    ENGINEER = 3
