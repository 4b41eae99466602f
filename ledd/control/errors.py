"""The engine's refusals as Varlink errors."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

from ledd.engine.chip import ChipOfflineError
from ledd.engine.sleep import AsleepError
from ledd.engine.waiting import SupersededError
from ledd.varlink.wire import VarlinkError

T = TypeVar("T")

LONGEST_ECHO = 256


def find_chip(chips: Mapping[str, T], name: str) -> T:
    if name not in chips:
        raise VarlinkError("io.ledd.Hardware.NoSuchChip", chip=name[:LONGEST_ECHO])
    return chips[name]


@contextlib.contextmanager
def reported() -> Iterator[None]:
    try:
        yield
    except SupersededError as error:
        raise VarlinkError("io.ledd.Lights.Superseded", light=error.light) from None
    except ChipOfflineError as error:
        raise VarlinkError("io.ledd.Lights.ChipOffline", chip=error.chip) from None
    except AsleepError:
        raise VarlinkError("io.ledd.Hardware.Asleep") from None
