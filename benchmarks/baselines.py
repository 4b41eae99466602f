"""The usual ways to write frames, for comparison: python -m benchmarks.baselines WAY DEVICE CHIPS SECONDS.

Each does the least it can: it writes only the duties, polls as ledd does, and has no curve or clock behind its levels.
"""

import itertools
import sys
import time
from collections.abc import Callable

from smbus2 import SMBus, i2c_msg

FIRST_ADDRESS = 0x30
POLL_PERIOD_S = 0.1

Writer = Callable[[int, int], None]  # takes an address and a duty


def per_register(bus: SMBus) -> Writer:
    def write(address: int, duty: int) -> None:
        for register in range(0x0B, 0x3A, 3):
            bus.write_byte_data(address, register, duty & 0x0F)
            bus.write_byte_data(address, register + 1, duty >> 4)

    return write


def adafruit(bus: SMBus) -> Writer:
    """A StructArray, as in Adafruit's own LED drivers, with smbus2 in place of Blinka."""
    from adafruit_bus_device.i2c_device import I2CDevice
    from adafruit_register.i2c_struct_array import StructArray

    class I2c:
        def try_lock(self) -> bool:
            return True

        def unlock(self) -> None:
            pass

        def writeto(self, address: int, data: bytes, *, start: int = 0, end: int | None = None) -> None:
            bus.i2c_rdwr(i2c_msg.write(address, data[start:end]))

    class Chip:
        channels = StructArray(0x0A, "<BBB", 16)

        def __init__(self, address: int) -> None:
            self.i2c_device = I2CDevice(I2c(), address, probe=False)

    chips = {address: Chip(address) for address in range(FIRST_ADDRESS, FIRST_ADDRESS + 10)}

    def write(address: int, duty: int) -> None:
        for channel in range(16):
            chips[address].channels[channel] = (63, duty & 0x0F, duty >> 4)

    return write


def main(way: str, device: str, chips: int, seconds: float) -> None:
    bus, addresses = SMBus(device), range(FIRST_ADDRESS, FIRST_ADDRESS + chips)
    write = {"per_register": per_register, "adafruit": adafruit}[way](bus)
    for address in addresses:
        write(address, 0)
    for address in addresses:
        bus.i2c_rdwr(i2c_msg.write(address, [0x01, 0x01, 0, 0, 0xFF, 0xFF]))
    poll_due, end = time.monotonic(), time.monotonic() + seconds
    for duty in itertools.cycle(range(1, 4096, 17)):
        for address in addresses:
            write(address, duty)
            if time.monotonic() >= poll_due:
                poll_due += POLL_PERIOD_S
                for polled in addresses:
                    bus.i2c_rdwr(i2c_msg.write(polled, [0x01]), i2c_msg.read(polled, 9))
        if time.monotonic() > end:
            return


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
