"""The machine's own IP addresses, found without netlink, which ledd-opcua.service may not use."""

import array
import fcntl
import socket
import struct
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path

_SIOCGIFCONF = 0x8912
_IFCONF = struct.Struct("iP")  # a buffer's size and address
_IFREQ = struct.Struct("20x4s" + ("16x" if struct.calcsize("P") == 8 else "8x"))  # the address, after name and port
_MAX_ADDRESSES = 256
_IFA_F_TEMPORARY = 0x01


def machine_addresses(wildcard: str) -> set[str]:
    """The addresses at which other machines reach a server that is bound to "0.0.0.0" or to "::"."""
    with suppress(OSError):
        found = _ipv6_addresses() if wildcard == "::" else _ipv4_addresses()
        return {str(it) for it in found if not it.is_loopback}
    return set()


def _ipv4_addresses() -> list[IPv4Address]:
    buffer = array.array("B", bytes(_MAX_ADDRESSES * _IFREQ.size))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        reply = fcntl.ioctl(any_socket, _SIOCGIFCONF, _IFCONF.pack(len(buffer), buffer.buffer_info()[0]))
    return [IPv4Address(packed) for [packed] in _IFREQ.iter_unpack(buffer[: _IFCONF.unpack(reply)[0]])]


def _ipv6_addresses() -> list[IPv6Address]:
    rows = [line.split() for line in Path("/proc/self/net/if_inet6").read_text().splitlines()]
    return [IPv6Address(int(row[0], 16)) for row in rows if not int(row[4], 16) & _IFA_F_TEMPORARY]
