"""I2C through /dev/i2c-N and smbus2."""

import ctypes
import errno
import fcntl
import os
import re
import struct
from collections.abc import Sequence

from smbus2 import I2cFunc, SMBus, i2c_msg
from smbus2.smbus2 import I2C_M_RD, I2C_RDWR, I2C_SLAVE, i2c_rdwr_ioctl_data

from ledd.ports import InUseError, Write
from ledd.ports.linux.adapters import find_device

SMBUS_BLOCK_BYTES = 32
LONGEST_MESSAGE_BYTES = 64  # no part has that many registers
MOST_MESSAGES = 42  # I2C_RDWR_IOCTL_MAX_MSGS

_fill_header = struct.Struct("HHH").pack_into  # an i2c_msg's addr, flags and len


def _cut_short() -> OSError:
    """Some adapters, such as virtio's, report a failure only as a short count of messages."""
    return OSError(errno.EIO, "the adapter did not complete the transfer")


class _Messages:
    """smbus2's structures for I2C_RDWR, built once and filled in without ctypes: the wire idles meanwhile."""

    def __init__(self) -> None:
        buffers = [(ctypes.c_char * LONGEST_MESSAGE_BYTES)() for _ in range(MOST_MESSAGES)]
        self._array = (i2c_msg * MOST_MESSAGES)(*(i2c_msg(buf=buffer) for buffer in buffers))
        self._views = [
            (memoryview(self._array[at]).cast("B"), memoryview(it).cast("B")) for at, it in enumerate(buffers)
        ]
        self._calls = [bytearray(i2c_rdwr_ioctl_data(self._array, count)) for count in range(MOST_MESSAGES + 1)]

    def write(self, descriptor: int, writes: Sequence[Write]) -> None:
        count = 0
        for address, register, data in writes:
            header, buffer = self._views[count]
            length, count = 1 + len(data), count + 1
            _fill_header(header, 0, address, 0, length)
            buffer[0], buffer[1:length] = register, data
        if fcntl.ioctl(descriptor, I2C_RDWR, self._calls[count]) != count:
            raise _cut_short()

    def read(self, descriptor: int, address: int, register: int, length: int) -> bytes:
        (header, buffer), (answer_header, answer) = self._views[:2]
        _fill_header(header, 0, address, 0, 1)
        _fill_header(answer_header, 0, address, I2C_M_RD, length)
        buffer[0] = register
        if fcntl.ioctl(descriptor, I2C_RDWR, self._calls[2]) != 2:
            raise _cut_short()
        return answer[:length].tobytes()


class LinuxI2cBus:
    def __init__(self, name: str) -> None:
        self._name = name
        self._path = name
        self._smbus = SMBus()
        self._claimed: set[int] = set()
        self._plain_i2c = False
        self._messages = _Messages()

    def claim(self, address: int) -> None:
        if self._smbus.fd is not None and self._was_replaced():
            self.close()
        if self._smbus.fd is None:
            self._open()
        if address not in self._claimed:
            self._reserve(address)
            self._claimed.add(address)

    def claim_whole_bus(self) -> str:
        """Keeps out, and keeps away from, any daemon. Returns the device."""
        self._open()
        assert self._smbus.fd is not None
        try:
            fcntl.lockf(self._smbus.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InUseError(errno.EBUSY, f"ledd is using {self._path}: stop it first, or use `ledd dump`") from None
        return self._path

    def write(self, address: int, register: int, data: bytes) -> None:
        descriptor = self._require(address)
        if len(data) == 1:
            self._smbus.write_byte_data(address, register, data[0])
        elif self._plain_i2c:
            self._messages.write(descriptor, ((address, register, data),))
        else:
            self._require_block(I2cFunc.SMBUS_WRITE_I2C_BLOCK, len(data))
            self._smbus.write_i2c_block_data(address, register, list(data))

    def write_together(self, writes: Sequence[Write]) -> None:
        for address, _, _ in writes:
            descriptor = self._require(address)
        if not self._plain_i2c or len(writes) > MOST_MESSAGES:
            raise OSError(errno.EOPNOTSUPP, f"{self._path} cannot make {len(writes)} writes at once")
        self._messages.write(descriptor, writes)

    def read(self, address: int, register: int, count: int) -> bytes:
        descriptor = self._require(address)
        if count == 1:
            return bytes((self._smbus.read_byte_data(address, register),))
        if self._plain_i2c:
            return self._messages.read(descriptor, address, register, count)
        self._require_block(I2cFunc.SMBUS_READ_I2C_BLOCK, count)
        return bytes(self._smbus.read_i2c_block_data(address, register, count))

    def write_word(self, address: int, register: int, value: int) -> None:
        self._require(address)
        self._smbus.write_word_data(address, register, value)

    def read_word(self, address: int, register: int) -> int:
        self._require(address)
        return self._smbus.read_word_data(address, register)

    def close(self) -> None:
        self._claimed.clear()
        self._smbus.close()

    def _open(self) -> None:
        self._path = find_device(self._name)
        try:
            self._smbus.open(self._path)
        except OSError as error:
            self.close()
            advice = {
                errno.ENOENT: "does not exist: load the i2c-dev module and enable the bus in the device tree",
                errno.EACCES: "denies access: add ledd's user to the group that owns it, or add a udev rule",
                errno.EPERM: "denies access: allow the device in the service's or the container's settings",
                errno.ENOTTY: "is not an I2C bus: name a /dev/i2c-N",
            }.get(error.errno or 0, f"cannot be opened: {error.strerror}")
            raise OSError(error.errno, f"{self._path} {advice}") from None
        self._plain_i2c = bool(self._smbus.funcs & I2cFunc.I2C)

    def _was_replaced(self) -> bool:
        """An adapter that was unbound and came back has a new device node."""
        assert self._smbus.fd is not None
        try:
            return not os.path.samestat(os.stat(self._path), os.fstat(self._smbus.fd))
        except OSError:
            return True

    def _reserve(self, address: int) -> None:
        assert self._smbus.fd is not None
        try:
            # One byte of the device file stands for each address, so that daemons can share a bus but not a chip.
            fcntl.lockf(self._smbus.fd, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, address)
        except (BlockingIOError, PermissionError):
            raise InUseError(errno.EBUSY, f"another ledd is using {address:#04x} on {self._path}") from None
        try:
            # i2c_rdwr would skip this check for a kernel driver.
            self._smbus.address = None
            fcntl.ioctl(self._smbus.fd, I2C_SLAVE, address)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            number = re.sub(r".*\D", "", os.path.realpath(self._path))
            client = f"{number}-{address:04x}"
            raise OSError(
                errno.EBUSY,
                f"a kernel driver owns {address:#04x} on {self._path}: remove the chip from the device tree, "
                f"or run: echo {client} > /sys/bus/i2c/devices/{client}/driver/unbind",
            ) from None

    def _require(self, address: int) -> int:
        """Returns the bus's descriptor."""
        if address not in self._claimed:
            self.claim(address)
        assert self._smbus.fd is not None
        return self._smbus.fd

    def _require_block(self, function: I2cFunc, length: int) -> None:
        if length > SMBUS_BLOCK_BYTES or not self._smbus.funcs & function:
            raise OSError(errno.EOPNOTSUPP, f"{self._path} cannot move {length} bytes at once")
