"""Enable and fault pins through the GPIO character device and gpiod."""

import contextlib
import errno
import os
import threading
from collections.abc import Iterator
from pathlib import Path

import anyio
import gpiod
from gpiod.line import Direction, Edge, Value

from ledd.ports import InUseError, Line

DEVICES = Path("/dev")
CHIPS_IN_SYSFS = Path("/sys/bus/gpio/devices")
CONSUMER = "ledd"
UNCLAIMED_RETRY_S = 0.25


@contextlib.contextmanager
def _opened(path: str) -> Iterator[gpiod.Chip]:
    try:
        chip = gpiod.Chip(path)
    except OSError as error:
        advice = {
            errno.ENOENT: "does not exist: list the chips with gpiodetect",
            errno.EACCES: "denies access: add ledd's user to the group that owns it, or add a udev rule",
        }.get(error.errno or 0, f"cannot be opened as a GPIO chip: {error.strerror}")
        raise OSError(error.errno, f"{path} {advice}") from None
    with chip:
        yield chip


def _candidate_chips(name: str | None) -> list[str]:
    if name and name.startswith("/") and not os.path.isdir(name):
        return [name]
    paths = sorted(DEVICES.glob("gpiochip*"))
    if name and name.startswith("/"):
        device = Path(name).resolve()
        paths = [path for path in paths if (CHIPS_IN_SYSFS / path.name).resolve().is_relative_to(device)]
    return [str(path) for path in paths]


def find_line(line: Line) -> tuple[str, int]:
    """The chip is a device path, a label or a sysfs folder; a line that has a name needs none."""
    found, refusal = [], None
    for path in _candidate_chips(line.chip):
        try:
            with _opened(path) as chip:
                info = chip.get_info()
                if line.chip and not line.chip.startswith("/") and line.chip not in (info.label, info.name):
                    continue
                offsets = range(info.num_lines)
                found += [(path, at) for at in offsets if line.line in (at, chip.get_line_info(at).name)]
        except OSError as error:
            refusal = error  # matters only if the line is on no other chip
    if len(found) == 1:
        return found[0]
    if found:
        places = ", ".join(f"{offset} of {path}" for path, offset in found)
        raise OSError(errno.EINVAL, f"GPIO {line} matches several lines ({places}): give its chip and number")
    raise refusal or FileNotFoundError(errno.ENOENT, f"there is no GPIO {line}: list the lines with gpioinfo")


class _Pin:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._offset = 0
        self._request: gpiod.LineRequest | None = None
        self._claiming = threading.Lock()  # chips on different buses may share a pin

    def claim(self) -> None:
        self._claimed()

    def close(self) -> None:
        request, self._request = self._request, None
        if request:
            request.release()

    def _settings(self) -> gpiod.LineSettings:
        raise NotImplementedError

    def _claimed(self) -> gpiod.LineRequest:
        with self._claiming:
            if self._request is None:
                path, self._offset = find_line(self._line)
                with _opened(path) as chip:
                    self._refuse_if_used(chip.get_line_info(self._offset))
                    try:
                        self._request = chip.request_lines({self._offset: self._settings()}, consumer=CONSUMER)
                    except OSError as error:
                        raise OSError(error.errno, f"cannot request GPIO {self._line}: {error.strerror}") from None
            return self._request

    def _refuse_if_used(self, info: gpiod.LineInfo) -> None:
        if info.used and info.consumer == CONSUMER:
            raise InUseError(errno.EBUSY, f"ledd is already using GPIO {self._line}")
        if info.used:
            owner = info.consumer or "the kernel"
            raise OSError(errno.EBUSY, f"{owner} owns GPIO {self._line}: stop it, or free the line in the device tree")

    def _is_active(self) -> bool:
        request = self._claimed()
        try:
            return request.get_value(self._offset) == Value.ACTIVE
        except OSError:
            self.close()  # an expander that comes back needs a new request
            raise


class GpioEnablePin(_Pin):
    """Is claimed as it is found, because requesting an output would drive it low and reset a running chip."""

    def is_on(self) -> bool:
        return self._is_active()

    def set(self, on: bool) -> None:
        settings = self._settings()
        settings.direction = Direction.OUTPUT
        settings.output_value = Value.ACTIVE if on else Value.INACTIVE
        self._claimed().reconfigure_lines({self._offset: settings})

    def _settings(self) -> gpiod.LineSettings:
        return gpiod.LineSettings(direction=Direction.AS_IS, active_low=self._line.active_low)


class GpioFaultPin(_Pin):
    def is_asserted(self) -> bool:
        return self._is_active()

    async def wait_for_assertion(self) -> None:
        while True:
            request = self._request
            if request:
                # Through a copy, which another thread cannot close under the event loop.
                with (
                    contextlib.suppress(OSError, gpiod.RequestReleasedError),
                    open(os.dup(request.fd), "rb", 0) as copy,
                ):
                    await anyio.wait_readable(copy)
                    request.read_edge_events()
                    return
            await anyio.sleep(UNCLAIMED_RETRY_S)

    def _settings(self) -> gpiod.LineSettings:
        return gpiod.LineSettings(Direction.INPUT, Edge.RISING, active_low=self._line.active_low)
