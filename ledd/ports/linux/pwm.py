"""PWM outputs through sysfs."""

import contextlib
import errno
import fcntl
import glob
import os
import time
from collections.abc import Iterator
from pathlib import Path

from ledd.ports import PWM_REFUSALS, InUseError, PwmState

UDEV_PATIENCE_S = 3.0
CHIPS = "/sys/class/pwm"


def find_pwmchip(name: str) -> Path:
    """Takes the pwmchip folder, a pattern for it, its name, or the folder of the device that it belongs to."""
    name = os.path.join(CHIPS, name)  # an absolute path stays as it is
    places = [name] if os.path.isdir(name) else glob.glob(name)
    found = [path.parent for place in places for end in ("npwm", "pwm/pwmchip*/npwm") for path in Path(place).glob(end)]
    if len(found) == 1:
        return found[0]
    if found:
        raise OSError(errno.EINVAL, f"several PWM chips match {name}: name one of {', '.join(map(str, found))}")
    raise FileNotFoundError(
        errno.ENOENT, f"no PWM chip at {name}: enable it in the device tree, and look for it in /sys/class/pwm"
    )


class SysfsPwm:
    """The output is never unexported, so it runs on while no daemon does."""

    def __init__(self, chip: str, channel: int) -> None:
        self._chip = chip
        self._channel = channel
        self._folder = Path(chip, f"pwm{channel}")
        self._duty_fd: int | None = None

    def claim(self) -> None:
        """An output that is not exported has no owner, and is left until it is used: some controllers, such as the
        PCA9685, take a new period only while no other output is exported."""
        if (find_pwmchip(self._chip) / f"pwm{self._channel}").exists():
            self._open()

    def read(self) -> PwmState:
        self._open()
        return PwmState(
            period_ns=self._read_number(self._folder / "period"),
            duty_ns=self._read_number(self._folder / "duty_cycle"),
            enabled=self._read_number(self._folder / "enable") == 1,
            inverted=self._read(self._folder / "polarity") == "inversed",
        )

    def write(self, field: str, value: int) -> None:
        self._open()
        assert self._duty_fd is not None
        if field == "duty_ns":
            try:
                os.pwrite(self._duty_fd, b"%d\n" % value, 0)
            except OSError as error:
                raise self._explain(error, self._folder / "duty_cycle", f"write {value} to") from None
        elif field == "inverted":
            self._write(self._folder / "polarity", "inversed" if value else "normal")
        else:
            self._write(self._folder / {"period_ns": "period", "enabled": "enable"}[field], int(value))

    def close(self) -> None:
        if self._duty_fd is not None:
            os.close(self._duty_fd)
            self._duty_fd = None

    def _open(self) -> None:
        if self._duty_fd is not None:
            return
        chip = find_pwmchip(self._chip)
        self._folder = chip / f"pwm{self._channel}"
        if not self._folder.exists():
            self._export(chip)
        with self._explained(self._folder / "duty_cycle", "open"):
            self._duty_fd = os.open(self._folder / "duty_cycle", os.O_WRONLY | os.O_CLOEXEC)
        try:
            fcntl.flock(self._duty_fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise InUseError(errno.EBUSY, f"another ledd is using {self._folder}") from None

    def _export(self, chip: Path) -> None:
        count = self._read_number(chip / "npwm")
        if self._channel >= count:
            raise OSError(errno.ENODEV, f"{chip} has channels 0 to {count - 1}, not {self._channel}")
        self._write(chip / "export", self._channel)
        # udev grants access to the new output a moment late, which is no fault.
        files, due = (
            [self._folder / name for name in ("period", "duty_cycle", "enable")],
            time.monotonic() + UDEV_PATIENCE_S,
        )
        while time.monotonic() < due and not all(os.access(file, os.W_OK) for file in files):
            time.sleep(0.01)

    def _read(self, path: Path) -> str:
        with self._explained(path, "read"):
            return path.read_text().strip()

    def _read_number(self, path: Path) -> int:
        text = self._read(path)
        if not text.isdecimal():
            raise OSError(errno.EINVAL, f"{path} holds {text!r}, not a number: is this a PWM chip?")
        return int(text)

    def _write(self, path: Path, value: int | str) -> None:
        with self._explained(path, f"write {value} to"):
            path.write_text(f"{value}\n")

    @contextlib.contextmanager
    def _explained(self, path: Path, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._explain(error, path, action) from None

    def _explain(self, error: OSError, path: Path, action: str) -> OSError:
        if error.errno in PWM_REFUSALS:
            advice = "; check that the controller can do this frequency"
        else:
            self.close()  # the output may have been unexported, and then needs a new descriptor
            advice = {
                errno.EACCES: "; give ledd's user write access with a udev rule",
                errno.EROFS: "; add the pwmchip's folder to the service's ReadWritePaths, or mount it in the container",
                errno.EBUSY: "; a driver such as pwm-backlight owns it, or it shares its period with another output",
            }.get(error.errno or 0, "")
        return OSError(error.errno, f"cannot {action} {path}: {error.strerror}{advice}")
