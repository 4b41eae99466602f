"""The gpiod code, with its chips replaced."""

import errno
import fcntl
import os
import struct
from types import SimpleNamespace

import anyio
import gpiod
import pytest
from gpiod.line import Direction, Edge, Value

from ledd.host import systemd
from ledd.ports import InUseError, Line
from ledd.ports.linux import gpio
from ledd.ports.linux.gpio import GpioEnablePin, GpioFaultPin, find_line
from ledd.ports.linux.kept_lines import take_kept


class Wire:
    """One line, and the request for it."""

    def __init__(self, name, high=False):
        self.name, self.levels, self.used, self.consumer = name, [high], False, ""
        self.has_interrupt, self.error = True, None
        self.fd, self.edges = os.pipe()

    def reconfigure_lines(self, config):
        [self.settings] = config.values()
        if self.settings.direction == Direction.OUTPUT:
            self.levels.append((self.settings.output_value == Value.ACTIVE) != self.settings.active_low)

    def get_value(self, offset):
        if self.error:
            raise OSError(self.error, os.strerror(self.error))
        return Value.ACTIVE if self.levels[-1] != self.settings.active_low else Value.INACTIVE

    def read_edge_events(self):
        os.read(self.fd, 64)

    def release(self):
        self.used = False


@pytest.fixture
def wires(folder, monkeypatch):
    chips = {
        "gpiochip0": ("soc", [Wire("EN", True), Wire("twin")]),
        "gpiochip1": ("expander", [Wire("twin"), Wire("FF", True)]),
    }

    class Chip:
        def __init__(self, path):
            self.name = os.path.basename(path)
            if self.name not in chips:
                raise OSError(errno.ENOENT, "missing")
            self.label, self.wires = chips[self.name]

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def get_info(self):
            return SimpleNamespace(name=self.name, label=self.label, num_lines=len(self.wires))

        def get_line_info(self, offset):
            return self.wires[offset]

        def request_lines(self, config, consumer):
            wire = self.wires[next(iter(config))]
            if not wire.has_interrupt and next(iter(config.values())).edge_detection != Edge.NONE:
                raise OSError(errno.ENXIO, "No such device or address")
            wire.used, wire.consumer = True, consumer
            wire.reconfigure_lines(config)
            return wire

    for name in chips:
        (folder / name).touch()
    monkeypatch.setattr(gpio, "DEVICES", folder)
    monkeypatch.setattr(gpiod, "Chip", Chip)
    wires = [wire for _, lines in chips.values() for wire in lines]
    yield {wire.name: wire for wire in wires}
    for wire in wires:
        os.close(wire.fd)
        os.close(wire.edges)


def test_a_line_is_found_by_name_label_or_path(wires, folder):
    expected = (str(folder / "gpiochip1"), 1)
    for chip, line in [(None, "FF"), ("expander", 1), ("expander", "FF"), (expected[0], 1)]:
        assert find_line(Line(chip, line, False)) == expected


@pytest.mark.parametrize(
    ("chip", "line", "advice"),
    [
        (None, "twin", "give its chip"),
        (None, "nothing", "gpioinfo"),
        ("soc", 9, "gpioinfo"),
        ("/dev/none", 1, "gpiodetect"),
    ],
)
def test_a_line_that_cannot_be_found_says_what_to_do(wires, chip, line, advice):
    with pytest.raises(OSError, match=advice):
        find_line(Line(chip, line, False))


def test_claiming_an_enable_pin_does_not_drop_it(wires):
    pin = GpioEnablePin(Line(None, "EN", False))
    pin.claim()
    assert pin.is_on()
    pin.set(True)
    pin.set(False)
    assert wires["EN"].levels == [True, True, False]


def test_a_line_in_use_names_its_owner(wires):
    GpioEnablePin(Line(None, "EN", False)).claim()
    with pytest.raises(InUseError):
        GpioEnablePin(Line(None, "EN", False)).claim()
    wires["EN"].consumer = "regulator"
    with pytest.raises(OSError, match="regulator owns"):
        GpioEnablePin(Line(None, "EN", False)).claim()


async def test_a_fault_pin_wakes_on_an_edge(wires):
    pin = GpioFaultPin(Line(None, "FF", True))
    assert not pin.is_asserted()
    with anyio.move_on_after(5) as quiet:
        await pin.wait_for_assertion()
    assert quiet.cancelled_caught
    wires["FF"].levels.append(False)
    os.write(wires["FF"].edges, b"!")
    with anyio.fail_after(1):
        assert await pin.wait_for_assertion()
    assert (pin.is_asserted(), wires["FF"].settings.edge_detection) == (True, Edge.FALLING)


async def test_a_fault_line_with_no_interrupt_is_read_all_the_same(wires):
    wires["FF"].has_interrupt = False
    pin = GpioFaultPin(Line(None, "FF", True))
    assert (pin.is_asserted(), await pin.wait_for_assertion()) == (False, False)
    wires["FF"].levels.append(False)
    assert pin.is_asserted()


@pytest.fixture
def stored(monkeypatch):
    """systemd's descriptor store."""
    stored = {}
    monkeypatch.setattr(systemd, "store", lambda name, descriptor: stored.update({name: os.dup(descriptor)}))
    monkeypatch.setattr(systemd, "remove_stored", stored.pop)
    return stored


def test_the_next_daemon_drives_a_stored_line_without_requesting_it(wires, stored, monkeypatch):
    def ioctl(descriptor, request, data):
        assert os.path.sameopenfile(descriptor, wires["EN"].fd)
        calls.append((request, data))
        return struct.pack("QQ", 1, 1)

    calls = []
    GpioEnablePin(Line(None, "EN", False)).set(True)
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    inverted = Line(None, "EN", True)
    pin = GpioEnablePin(inverted, take_kept(dict(stored), [inverted])[inverted])
    assert not pin.is_on()
    pin.set(False)
    pin.close()
    (get, _), (configure, config) = calls
    assert (get, configure) == (0xC010B40E, 0xC110B40D)
    assert struct.unpack("<34Q", config)[:7] == (8, 1, 0, 0, 2, 1, 1)  # an output, with one attribute: value 1
    assert len(stored) == 1


def test_a_stored_line_that_the_board_no_longer_has_is_released(wires, stored):
    GpioEnablePin(Line(None, "EN", False)).claim()
    [descriptor] = stored.values()
    assert (take_kept(dict(stored), [Line(None, "other", False)]), stored) == ({}, {})
    with pytest.raises(OSError, match="Bad file"):
        os.fstat(descriptor)


@pytest.mark.parametrize(("error", "kept"), [(errno.EIO, True), (errno.ENODEV, False)])
def test_an_enable_line_is_given_up_only_when_its_chip_has_gone(wires, stored, error, kept):
    pin = GpioEnablePin(Line(None, "EN", False))
    wires["EN"].error = error
    with pytest.raises(OSError, match="GPIO line EN"):
        pin.is_on()
    assert (wires["EN"].used, bool(stored)) == (kept, kept)
