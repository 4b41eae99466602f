"""What systemd offers a service: notifications, a watchdog, a ready-made socket, a descriptor store and the journal."""

import array
import contextlib
import itertools
import os
import select
import socket
import sys

FIRST_DESCRIPTOR = 3
STORED_PREFIX = "stored-"  # of the names in the descriptor store, which tells them from the socket
BARRIER_PATIENCE_S = 1.0


def notify(*descriptors: int, **fields: object) -> None:
    """Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        message = "".join(f"{name}={value}\n" for name, value in fields.items()).encode()
        rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", descriptors))] if descriptors else []
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendmsg([message], rights, socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)


def store(name: str, descriptor: int) -> None:
    """Has systemd keep a copy open, and hand it to the next daemon, until the service is stopped."""
    notify(descriptor, FDSTORE=1, FDNAME=name)


def remove_stored(name: str) -> None:
    """Returns once systemd has closed its copy, which it shows by closing the barrier's pipe after it."""
    notify(FDSTOREREMOVE=1, FDNAME=name)
    closed, barrier = os.pipe()
    notify(barrier, BARRIER=1)
    os.close(barrier)
    select.select([closed], [], [], BARRIER_PATIENCE_S)
    os.close(closed)


def watchdog_s() -> float | None:
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None


def take_descriptors() -> tuple[socket.socket | None, dict[str, int]]:
    """The listening socket of socket activation, and what an earlier daemon stored, by name."""
    pid, count, names = (os.environ.pop(name, "") for name in ("LISTEN_PID", "LISTEN_FDS", "LISTEN_FDNAMES"))
    listener, stored = None, {}
    passed = range(FIRST_DESCRIPTOR, FIRST_DESCRIPTOR + int(count)) if pid == str(os.getpid()) and count else ()
    for descriptor, name in zip(passed, itertools.chain(names.split(":"), itertools.repeat("")), strict=False):
        os.set_inheritable(descriptor, False)
        if name.startswith(STORED_PREFIX):
            stored[name] = descriptor
        elif listener is None:
            listener = socket.socket(fileno=descriptor)
            listener.setblocking(False)
    return listener, stored


def turn_away_clients(listener: socket.socket) -> None:
    """For a daemon that cannot start: systemd would start it again and again for as long as one waits."""
    with contextlib.suppress(OSError):
        for _ in range(socket.SOMAXCONN):
            listener.accept()[0].close()


def logs_to_journal() -> bool:
    with contextlib.suppress(OSError, ValueError, AttributeError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False
