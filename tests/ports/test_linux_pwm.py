"""The sysfs code, on a folder that refuses what the kernel refuses."""

import errno
import os
from pathlib import Path

import pytest

from ledd.chips.pwm_generator import PwmGenerator
from ledd.ports import InUseError, PwmState
from ledd.ports.linux.pwm import SysfsPwm, find_pwmchip

FRESH = {"period": "0", "duty_cycle": "0", "enable": "0", "polarity": "normal"}


class Sysfs:
    def __init__(self, chip):
        self.chip, self.output, self.denied = chip, chip / "pwm1", False
        chip.mkdir(parents=True)
        (chip / "npwm").write_bytes(b"2\n")

    def export(self, **values):
        self.output.mkdir()
        for name, value in (FRESH | values).items():
            (self.output / name).write_bytes(f"{value}\n".encode())

    def store(self, path, text):
        if self.denied:
            raise OSError(errno.EACCES, "Permission denied")
        if path.name == "export":
            return self.export()
        before = {name: (self.output / name).read_text().strip() for name in FRESH}
        after = before | {path.name: text.strip()}
        turned_while_on = before["enable"] == "1" and after["polarity"] != before["polarity"]
        if turned_while_on or not int(after["period"]) or int(after["duty_cycle"]) > int(after["period"]):
            raise OSError(errno.EINVAL, "Invalid argument")
        return path.write_bytes(text.encode())


@pytest.fixture
def sysfs(folder, monkeypatch):
    sysfs = Sysfs(folder / "soc.pwm/pwm/pwmchip7")
    monkeypatch.setattr(Path, "write_text", lambda path, text: sysfs.store(path, text))
    monkeypatch.setattr(os, "pwrite", lambda fd, data, at: sysfs.store(sysfs.output / "duty_cycle", data.decode()))
    return sysfs


@pytest.fixture
def output(sysfs):
    output = SysfsPwm(str(sysfs.chip), 1)
    yield output
    output.close()


@pytest.mark.parametrize("found", [None, {}, {"period": 9_000_000, "duty_cycle": 8_000_000}])
@pytest.mark.parametrize("inverted", [False, True])
def test_an_output_starts_dark_and_enabled_from_any_idle_state(sysfs, output, found, inverted):
    if found is not None:
        sysfs.export(**found)
    output.claim()
    generator = PwmGenerator(output, period_ns=500_000, full=500_000, inverted=inverted)
    assert generator.adopt() == 0
    assert output.read() == PwmState(500_000, 0, enabled=True, inverted=inverted)
    generator.show(125_000)
    output.close()
    assert output.read() == PwmState(500_000, 125_000, enabled=True, inverted=inverted)


def test_late_permission_says_what_to_do_and_works_once_granted(sysfs, output):
    sysfs.denied = True
    with pytest.raises(PermissionError, match="udev rule"):
        output.read()
    sysfs.denied = False
    output.claim()
    assert not sysfs.output.exists()
    output.read()
    assert sysfs.output.exists()


def test_a_channel_that_the_chip_lacks_is_named(sysfs):
    with pytest.raises(OSError, match="0 to 1, not 2"):
        SysfsPwm(str(sysfs.chip), 2).read()


def test_an_output_has_one_owner(sysfs, output):
    output.read()
    with pytest.raises(InUseError):
        SysfsPwm(str(sysfs.chip), 1).claim()


def test_a_chip_is_found_without_its_number(sysfs, folder, monkeypatch):
    assert find_pwmchip(str(folder / "soc.pwm")) == find_pwmchip(f"{folder}/*/pwm/pwmchip*") == sysfs.chip
    monkeypatch.setattr("ledd.ports.linux.pwm.CHIPS", str(sysfs.chip.parent))
    assert find_pwmchip(sysfs.chip.name) == sysfs.chip
    with pytest.raises(FileNotFoundError, match="device tree"):
        find_pwmchip(str(folder / "other.pwm"))


def test_a_refused_write_does_not_give_the_output_up(sysfs, output):
    output.write("period_ns", 1000)
    with pytest.raises(OSError, match="cannot write 1001 to"):
        output.write("duty_ns", 1001)
    with pytest.raises(InUseError):
        SysfsPwm(str(sysfs.chip), 1).claim()
