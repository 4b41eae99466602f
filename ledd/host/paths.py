"""Where things are by default. Plain strings, because every command imports this and pathlib is slow to load."""

import errno
import os
import socket
import stat

SYSTEM_BOARD_FILE = "/etc/ledd/ledd.toml"
SYSTEM_SOCKET = "/run/ledd/ledd.sock"
MAX_SOCKET_PATH_BYTES = 107
SYSTEM_STATE_DIR = "/var/lib/ledd"


def simulation_folder() -> str:
    """Depends on the user alone, so that any terminal finds it."""
    return f"/tmp/ledd-{os.getuid()}"


def is_private_folder(path: str) -> bool:
    try:
        found = os.lstat(path)
    except OSError:
        return False
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022


def make_simulation_folder() -> str:
    folder = simulation_folder()
    os.makedirs(folder, 0o700, exist_ok=True)
    if not is_private_folder(folder):
        raise OSError(errno.EACCES, f"{folder} is not this user's own: remove it, or set state_dir and control.socket")
    return folder


def find_socket() -> str:
    """LEDD_SOCKET, or the system's daemon, or else this user's simulated one."""
    if given := os.environ.get("LEDD_SOCKET"):
        return given
    simulated = f"{simulation_folder()}/ledd.sock"
    if os.path.exists(simulated) and is_private_folder(simulation_folder()) and not _listens(SYSTEM_SOCKET):
        return simulated
    return SYSTEM_SOCKET


def _listens(path: str) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(path) in (0, errno.EAGAIN)
