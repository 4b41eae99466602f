"""The daemon's end of the simulated board: ports that pass each call over a Unix socket to port_server.py."""

import functools
import threading
from multiprocessing.connection import Client
from typing import Any

from ledd.ports.linux.hardware import LinuxHardware

PORT_KINDS = ("i2c", "pwm", "enable_pin", "fault_pin", "sensor")  # the methods of `Hardware`


class RemotePort:
    """Each port has its own connection, so that a busy bus delays no other."""

    def __init__(self, board_socket: str, kind: str, *place: object) -> None:
        self._connection = Client(board_socket)
        self._connection.send((kind, place))
        self._lock = threading.Lock()

    def __getattr__(self, method: str) -> Any:
        return functools.partial(self._call, method)

    async def wait_for_assertion(self) -> bool:
        return False  # as a fault line with no interrupt

    def _call(self, method: str, *arguments: object) -> object:
        with self._lock:
            self._connection.send((method, arguments))
            reply = self._connection.recv()
        if isinstance(reply, OSError):
            raise OSError(*reply.args)  # a new one: `reply` would form a cycle with its own traceback
        return reply


def replace_linux_ports(board_socket: str) -> None:
    for kind in PORT_KINDS:
        setattr(LinuxHardware, kind, staticmethod(functools.partial(RemotePort, board_socket, kind)))
