"""How often a transfer is tried, and what is counted."""

import errno
from types import SimpleNamespace

import pytest

from ledd.chips.link import ATTEMPTS, ATTEMPTS_WHILE_SILENT, Link


def link_that_meets(*errors):
    """Each read takes the next errno, where 0 is success."""
    errors = list(errors)

    def read(address, register, count):
        if error := errors.pop(0):
            raise OSError(error, "failed")
        return bytes(count)

    return Link(SimpleNamespace(read=read), 0x30, SimpleNamespace(now=lambda: 0.0))


def test_a_chip_that_has_answered_gets_more_attempts_than_a_silent_one():
    link = link_that_meets(0, *[errno.EIO] * (ATTEMPTS - 1), 0, *[errno.EIO] * (ATTEMPTS + ATTEMPTS_WHILE_SILENT))
    assert (link.read_byte(0), link.read_byte(0), link.errors) == (0, 0, ATTEMPTS - 1)
    for attempts in (ATTEMPTS, ATTEMPTS_WHILE_SILENT):
        link.errors = 0
        with pytest.raises(OSError, match="no answer at 0x30"):
            link.read_byte(0)
        assert link.errors == attempts


def test_an_adapter_that_refuses_even_one_byte_is_not_asked_for_less():
    with pytest.raises(OSError, match="failed"):
        link_that_meets(errno.EOPNOTSUPP).read(0, 1)
