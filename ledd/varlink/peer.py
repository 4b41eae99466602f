"""The process at the other end of a Unix socket."""

import array
import contextlib
import functools
import os
import pwd
import socket
import struct
from dataclasses import dataclass
from pathlib import Path

SO_PEERGROUPS = 59
_CREDENTIALS = struct.Struct("iII")


@dataclass(frozen=True)
class Peer:
    pid: int
    uid: int
    gids: frozenset[int]

    @functools.cached_property
    def program(self) -> str | None:
        with contextlib.suppress(OSError):
            return Path(f"/proc/{self.pid}/comm").read_text(errors="replace").rstrip("\n")
        return None


def peer_of(client: socket.socket) -> Peer:
    pid, uid, gid = _CREDENTIALS.unpack(client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size))
    groups: list[int] = []
    try:
        groups = array.array("I", client.getsockopt(socket.SOL_SOCKET, SO_PEERGROUPS, 1024)).tolist()
    except OSError:  # more groups than Python can ask for, or a kernel before 4.13
        with contextlib.suppress(KeyError):
            groups = os.getgrouplist(pwd.getpwuid(uid).pw_name, gid)
    return Peer(pid, uid, frozenset([gid, *groups]))
