"""Decides whether this start gets a first light, and gives it."""

import os
import signal
import threading
from collections.abc import Sequence
from typing import NamedTuple

from ledd.first_light import cache
from ledd.first_light.lighting import FirstLight
from ledd.first_light.plan import Plan
from ledd.host import boot_id, systemd
from ledd.ports.clock import Clock
from ledd.ports.linux.hardware import LinuxHardware

DISK_PATIENCE_S = 0.2
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class Boot(NamedTuple):
    inputs: cache.Inputs | None = None
    first_light: FirstLight | None = None


PLAIN_BOOT = Boot()


def boot(arguments: Sequence[str]) -> Boot:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])  # until it can be a reload
    inputs = cache.inputs_of(arguments)
    plan = inputs and _read_patiently(inputs)
    if not plan or _is_restart(plan):
        return Boot(inputs)
    # Until the daemon has taken over, so that a stop finds it able to do what `on_stop` says.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    first_light = FirstLight(plan, LinuxHardware({}), Clock())
    first_light.show()
    return Boot(inputs, first_light)


def _read_patiently(inputs: cache.Inputs) -> Plan | None:
    """The partition may still be on its way."""
    found: list[Plan | None] = []
    reader = threading.Thread(target=lambda: found.append(cache.read(inputs)), daemon=True)
    reader.start()
    reader.join(DISK_PATIENCE_S)
    return found[0] if found else None


def _is_restart(plan: Plan) -> bool:
    if systemd.STORED_PREFIX in os.environ.get("LISTEN_FDNAMES", ""):
        return True
    try:
        with open(plan.journal, "rb") as journal:
            return boot_id.read().encode() in journal.readline(4096)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
