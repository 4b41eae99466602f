"""The smbus2 code, with only the ioctl call replaced."""

import errno
import fcntl
import subprocess
import sys

import pytest
import smbus2.smbus2 as smbus

from ledd.ports import InUseError
from ledd.ports.linux import adapters
from ledd.ports.linux.adapters import find_device
from ledd.ports.linux.i2c import LinuxI2cBus

SMBUS_ONLY = smbus.I2cFunc.SMBUS_BYTE_DATA | smbus.I2cFunc.SMBUS_WORD_DATA


class Kernel:
    """Notes the bytes that each call would put on the wire, and answers reads with 1, 2, 3..."""

    def __init__(self):
        self.functions = SMBUS_ONLY | smbus.I2cFunc.I2C | smbus.I2cFunc.SMBUS_I2C_BLOCK
        self.owned = set()
        self.wire = []
        self.most_messages = 42  # that go through

    def ioctl(self, fd, request, argument):
        if request == smbus.I2C_FUNCS:
            argument.value = self.functions
        elif request == smbus.I2C_SLAVE:
            if argument in self.owned:
                raise OSError(errno.EBUSY, "busy")
            self.address = argument
        elif request == smbus.I2C_RDWR:
            assert self.functions & smbus.I2cFunc.I2C
            call = smbus.i2c_rdwr_ioctl_data.from_buffer(argument)
            messages = call.msgs[: call.nmsgs]
            self.wire.append((messages[0].addr, b"|".join(bytes(each) for each in messages if not each.flags)))
            for read in (each for each in messages if each.flags):
                for at in range(read.len):
                    read.buf[at] = bytes([at + 1])
            return min(call.nmsgs, self.most_messages)
        else:
            block = argument.data.contents.block
            first, count = {smbus.I2C_SMBUS_BYTE_DATA: (0, 1), smbus.I2C_SMBUS_WORD_DATA: (0, 2)}.get(
                argument.size, (1, block[0])
            )
            writing = argument.read_write == smbus.I2C_SMBUS_WRITE
            self.wire.append((self.address, bytes([argument.command, *block[first : first + count * writing]])))
            block[first : first + count] = range(1, count + 1)


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setattr(smbus, "ioctl", kernel.ioctl)
    monkeypatch.setattr(fcntl, "ioctl", kernel.ioctl)
    return kernel


@pytest.fixture
def device(folder):
    (folder / "i2c-3").touch()
    return folder / "i2c-3"


@pytest.fixture
def bus(device, kernel):
    bus = LinuxI2cBus(str(device))
    yield bus
    bus.close()


def test_bursts_are_one_message_and_words_go_low_byte_first(bus, kernel):
    bus.write(0x30, 0x0A, bytes(range(48)))
    bus.write(0x31, 0x0B, b"\x07\x08")
    bus.write_word(0x28, 0x00, 0x4EFF)
    bus.write(0x30, 0x01, b"\x81")
    assert kernel.wire == [
        (0x30, b"\x0a" + bytes(range(48))),
        (0x31, b"\x0b\x07\x08"),
        (0x28, b"\x00\xff\x4e"),
        (0x30, b"\x01\x81"),
    ]
    assert bus.read(0x30, 0x0A, 48) == bytes(range(1, 49))
    assert bus.read_word(0x28, 0x05) == 0x0201
    bus.write_together([(0x30, 0x0B, b"\x07\x08"), (0x30, 0x01, b"\x01")])
    assert kernel.wire[-1] == (0x30, b"\x0b\x07\x08|\x01\x01")


@pytest.mark.parametrize(("functions", "longest"), [(SMBUS_ONLY | smbus.I2cFunc.SMBUS_I2C_BLOCK, 32), (SMBUS_ONLY, 1)])
def test_an_smbus_only_adapter_does_what_it_can_and_refuses_more(bus, kernel, functions, longest):
    kernel.functions = functions
    bus.write(0x30, 0x0A, bytes(range(longest)))
    assert bus.read(0x30, 0x01, longest) == bytes(range(1, longest + 1))
    assert kernel.wire == [(0x30, b"\x0a" + bytes(range(longest))), (0x30, b"\x01")]
    for too_long in (lambda: bus.write(0x30, 0, bytes(longest + 1)), lambda: bus.read(0x30, 0, longest + 1)):
        with pytest.raises(OSError, match="at once") as refusal:
            too_long()
        assert refusal.value.errno == errno.EOPNOTSUPP


def test_an_address_with_a_kernel_driver_is_left_alone(bus, kernel):
    kernel.owned = {0x30}
    with pytest.raises(OSError, match="echo 3-0030 > /sys/bus/i2c/devices/3-0030/driver/unbind"):
        bus.write(0x30, 0x0A, bytes(48))
    assert not kernel.wire


def test_a_missing_device_says_what_to_do_and_works_once_it_appears(bus, device, kernel):
    device.unlink()
    with pytest.raises(FileNotFoundError, match="load the i2c-dev module"):
        bus.claim(0x30)
    device.touch()
    assert bus.read(0x30, 0, 1) == b"\x01"


def test_a_denied_device_says_what_to_do(bus, monkeypatch):
    def deny(*_):
        raise OSError(errno.EACCES, "denied")

    monkeypatch.setattr(smbus.SMBus, "open", deny)
    with pytest.raises(PermissionError, match="add ledd's user to the group"):
        bus.claim(0x30)


def test_two_processes_share_a_bus_but_not_a_chip(bus, device):
    holder = "import fcntl, sys; f = open(sys.argv[1], 'r+'); fcntl.lockf(f, fcntl.LOCK_EX, 1, 0x30); print(); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", holder, device], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        bus.claim(0x31)
        with pytest.raises(InUseError, match="0x30"):
            bus.claim(0x30)
        other.communicate(b"\n")


def test_an_adapter_is_found_by_name_or_sysfs_path(folder, monkeypatch):
    (folder / "class").mkdir()
    for number, controller, name in [(4, "a.i2c", "LED bus"), (5, "b.i2c", "twin"), (6, "c.i2c", "twin")]:
        node = folder / controller / f"i2c-{number}/i2c-dev/i2c-{number}"
        node.mkdir(parents=True)
        (node / "name").write_text(name + "\n")
        (folder / f"class/i2c-{number}").symlink_to(node)
    monkeypatch.setattr(adapters, "ADAPTERS", folder / "class")
    assert find_device("LED bus") == "/dev/i2c-4"
    assert find_device(str(folder / "c.i2c")) == find_device(str(folder / "c.i2c/i2c-6")) == "/dev/i2c-6"
    with pytest.raises(OSError, match=r"several.*b\.i2c.*c\.i2c"):
        find_device("twin")
    with pytest.raises(FileNotFoundError, match="this machine has 'LED bus'"):
        find_device("other")


@pytest.mark.parametrize(
    ("done", "transfer"),
    [
        (0, lambda bus: bus.write(0x30, 0x0A, b"12")),
        (1, lambda bus: bus.write_together([(0x30, 0x0A, b"12"), (0x31, 0x0A, b"12")])),
        (0, lambda bus: bus.read(0x30, 0x01, 9)),
        (1, lambda bus: bus.read(0x30, 0x01, 9)),
    ],
)
def test_a_short_count_is_a_failed_transfer(bus, kernel, done, transfer):
    kernel.most_messages = done
    with pytest.raises(OSError, match="did not complete"):
        transfer(bus)


def test_a_bus_behind_a_mux_is_named_by_its_channel_and_its_parent_by_itself(folder, monkeypatch):
    parent = folder / "a.i2c/i2c-0"
    (folder / "class").mkdir()
    for adapter in (parent, parent / "i2c-7", parent / "i2c-8"):
        node = adapter / "i2c-dev" / adapter.name
        node.mkdir(parents=True)
        (node / "name").write_text("bus\n")
        (folder / "class" / adapter.name).symlink_to(node)
    (parent / "0-0070").mkdir()
    (parent / "0-0070/channel-1").symlink_to("../i2c-8")
    monkeypatch.setattr(adapters, "ADAPTERS", folder / "class")
    assert find_device(str(parent / "0-0070/channel-1")) == "/dev/i2c-8"
    assert find_device(f"{folder}/a.i2c/i2c-*/*-0070/channel-1") == "/dev/i2c-8"
    assert find_device(str(parent)) == find_device(str(parent.parent)) == "/dev/i2c-0"
