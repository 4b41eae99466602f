"""Enable and fault pins through the GPIO character device and gpiod."""

import contextlib
import errno
import os
import threading
from collections.abc import Iterator
from pathlib import Path

import gpiod
from gpiod.line import Direction, Edge, Value

from ledd.host import systemd
from ledd.ports import InUseError, Line
from ledd.ports.linux.kept_lines import KeptRequest, stored_name

DEVICES = Path("/dev")
CHIPS_IN_SYSFS = Path("/sys/bus/gpio/devices")
CONSUMER = "ledd"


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


class _Request:
    """One line, by its level on the wire: a board file's polarity may change while systemd keeps the request."""

    def __init__(self, line: Line, settings: gpiod.LineSettings) -> None:
        path, self._offset = find_line(line)
        with _opened(path) as chip:
            info = chip.get_line_info(self._offset)
            if info.used and info.consumer == CONSUMER:
                raise InUseError(errno.EBUSY, f"ledd is already using GPIO {line}")
            if info.used:
                owner = info.consumer or "the kernel"
                raise OSError(errno.EBUSY, f"{owner} owns GPIO {line}: stop it, or free the line in the device tree")
            try:
                self.lines = chip.request_lines({self._offset: settings}, consumer=CONSUMER)
            except OSError as error:
                raise OSError(error.errno, f"cannot request GPIO {line}: {error.strerror}") from None

    def is_high(self) -> bool:
        return self.lines.get_value(self._offset) == Value.ACTIVE

    def drive(self, high: bool) -> None:
        settings = gpiod.LineSettings(Direction.OUTPUT, output_value=Value.ACTIVE if high else Value.INACTIVE)
        self.lines.reconfigure_lines({self._offset: settings})

    def release(self) -> None:
        self.lines.release()


class _Pin:
    def __init__(self, line: Line, kept: KeptRequest | None = None) -> None:
        self._line = line
        self._request: _Request | KeptRequest | None = kept
        self._lock = threading.Lock()  # chips on different buses may share a pin

    def claim(self) -> None:
        with self._claimed():
            pass

    def close(self) -> None:
        request, self._request = self._request, None
        if request:
            request.release()

    def _new_request(self) -> _Request:
        raise NotImplementedError

    def _note_gone(self) -> None:
        self.close()

    @contextlib.contextmanager
    def _claimed(self) -> Iterator[_Request | KeptRequest]:
        with self._lock:
            self._request = self._request or self._new_request()
            try:
                yield self._request
            except OSError as error:
                # Any other error leaves the request good, and releasing it could change the line.
                if error.errno == errno.ENODEV:
                    self._note_gone()
                raise OSError(error.errno, f"cannot reach GPIO {self._line}: {error.strerror}") from None

    def _is_active(self) -> bool:
        with self._claimed() as request:
            return request.is_high() != self._line.active_low


class GpioEnablePin(_Pin):
    def is_on(self) -> bool:
        return self._is_active()

    def set(self, on: bool) -> None:
        with self._claimed() as request:
            request.drive(on != self._line.active_low)

    def _new_request(self) -> _Request:
        """As it is found, because requesting an output would drive it low and reset a running chip."""
        request = _Request(self._line, gpiod.LineSettings(Direction.AS_IS))
        systemd.store(stored_name(self._line), request.lines.fd)
        return request

    def _note_gone(self) -> None:
        super()._note_gone()
        systemd.remove_stored(stored_name(self._line))


class GpioFaultPin(_Pin):
    _has_interrupt = False

    def is_asserted(self) -> bool:
        return self._is_active()

    async def wait_for_assertion(self) -> bool:
        import anyio  # here, since a first light comes before it

        request = self._request
        if isinstance(request, _Request) and self._has_interrupt:
            # Through a copy, which another thread cannot close under the event loop.
            with (
                contextlib.suppress(OSError, gpiod.RequestReleasedError),
                open(os.dup(request.lines.fd), "rb", 0) as copy,
            ):
                await anyio.wait_readable(copy)
                request.lines.read_edge_events()
                return True
        return False

    def _new_request(self) -> _Request:
        self._has_interrupt = False
        try:
            edge = Edge.FALLING if self._line.active_low else Edge.RISING
            request = _Request(self._line, gpiod.LineSettings(Direction.INPUT, edge))
        except OSError:  # ENXIO for a line with no interrupt, but other errors for one that cannot have this edge
            return _Request(self._line, gpiod.LineSettings(Direction.INPUT))
        self._has_interrupt = True
        return request
