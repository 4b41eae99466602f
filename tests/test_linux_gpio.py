"""The gpiod code, with its chips replaced."""

import errno
import os
from types import SimpleNamespace

import anyio
import gpiod
import pytest
from gpiod.line import Direction, Value

from ledd.ports import InUseError, Line, linux_gpio
from ledd.ports.linux_gpio import GpioEnablePin, GpioFaultPin, find_line


class Wire:
    """One line, and the request for it."""

    def __init__(self, name, high=False):
        self.name, self.levels, self.used, self.consumer = name, [high], False, ""
        self.fd, self.edges = os.pipe()

    def reconfigure_lines(self, config):
        [self.settings] = config.values()
        if self.settings.direction == Direction.OUTPUT:
            self.levels.append((self.settings.output_value == Value.ACTIVE) != self.settings.active_low)

    def get_value(self, offset):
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
            wire.used, wire.consumer = True, consumer
            wire.reconfigure_lines(config)
            return wire

    for name in chips:
        (folder / name).touch()
    monkeypatch.setattr(linux_gpio, "DEVICES", folder)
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
        await pin.wait_for_assertion()
    assert pin.is_asserted()
