"""Makes the control socket, unless another daemon has it."""

import contextlib
import errno
import fcntl
import os
import shutil
import socket
import stat
from collections.abc import Iterator
from pathlib import Path

from ledd.ports import InUseError

MODE = 0o660


@contextlib.contextmanager
def listen(path: Path, group: str | int | None, given: socket.socket | None) -> Iterator[socket.socket]:
    """`given` is systemd's socket for this path, which stays when the daemon goes."""
    with contextlib.ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            _lock(stack.enter_context(open(f"{path}.lock", "ab", opener=_private)).fileno(), path)
            listener = given or _bind(path, stack)
        except InUseError:
            raise
        except OSError as error:
            advice = "set control.socket to a place that this user may write to"
            raise OSError(error.errno, f"cannot listen on {path}: {error.strerror}; {advice}") from None
        if group is not None and not given:
            _give_to_group(path, group)
        yield listener


def _bind(path: Path, stack: contextlib.ExitStack) -> socket.socket:
    _remove_stale(path)
    listener = stack.enter_context(socket.socket(socket.AF_UNIX))
    os.fchmod(listener.fileno(), MODE)  # so that it is never open to more
    listener.bind(str(path))
    stack.callback(path.unlink, missing_ok=True)
    path.chmod(MODE)  # whatever the umask
    listener.listen(socket.SOMAXCONN)
    return listener


def _give_to_group(path: Path, group: str | int) -> None:
    try:
        shutil.chown(path, group=group)
    except (LookupError, PermissionError):
        raise OSError(errno.EPERM, f"control.group: {group!r} must exist, and ledd's user must be in it") from None


def _private(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, 0o600)


def _lock(descriptor: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InUseError(errno.EBUSY, f"another ledd is already running on {path}") from None


def _remove_stale(path: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        if not stat.S_ISSOCK(path.lstat().st_mode):
            raise OSError(errno.EEXIST, "something that is not a socket is there")
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
                raise InUseError(errno.EBUSY, f"another ledd, or systemd's ledd.socket, is already listening on {path}")
        path.unlink()
