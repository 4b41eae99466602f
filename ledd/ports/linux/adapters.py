"""Finds I2C adapters in sysfs."""

import errno
import glob
import os
from pathlib import Path

ADAPTERS = Path("/sys/class/i2c-dev")


def adapters() -> dict[str, str]:
    """Each adapter's name, by its device."""
    entries = sorted(ADAPTERS.glob("i2c-*"), key=lambda entry: (len(entry.name), entry.name))
    return {f"/dev/{entry.name}": (entry / "name").read_text(errors="replace").strip() for entry in entries}


def lasting_name(device: str) -> str:
    """The adapter's name, which survives renumbering, if no other has the same."""
    names = adapters()
    return names[device] if list(names.values()).count(names.get(device, "")) == 1 else device


def clock_hz(device: str) -> int | None:
    """What the device tree says, if there is one."""
    try:
        return int.from_bytes((ADAPTERS / os.path.basename(device) / "device/of_node/clock-frequency").read_bytes())
    except OSError:
        return None


def find_device(name: str) -> str:
    """Turns an adapter's name, sysfs path or pattern into its /dev/i2c-N. Any other path is taken as it is."""
    if name.startswith("/") and not (os.path.isdir(name) or name.startswith("/sys/") or "*" in name):
        return name
    labels = {ADAPTERS / os.path.basename(device): label for device, label in adapters().items()}
    if name.startswith("/"):
        wanted = {Path(path).resolve() for path in ([name] if os.path.isdir(name) else glob.glob(name))}
        # An entry leads to .../controller/i2c-N/i2c-dev/i2c-N. A mux's channels have their parent adapter in the
        # controller's place, so a path is taken for the controller only if it is no adapter itself.
        places = {entry: entry.resolve() for entry in labels}
        found = [entry for entry, place in places.items() if wanted & {place, place.parents[1]}]
        found = found or [entry for entry, place in places.items() if place.parents[2] in wanted]
    else:
        found = [entry for entry, label in labels.items() if label == name]
    if len(found) == 1:
        return f"/dev/{found[0].name}"
    if found:
        paths = ", ".join(str(entry.resolve().parents[1]) for entry in found)
        raise OSError(errno.EINVAL, f"several I2C adapters match {name!r}: name one by its sysfs path ({paths})")
    known = ", ".join(f"{label!r} ({entry.name})" for entry, label in labels.items())
    hint = f"this machine has {known}" if known else "there are none: load the i2c-dev module"
    raise FileNotFoundError(errno.ENOENT, f"no I2C adapter matches {name!r}; {hint}")
