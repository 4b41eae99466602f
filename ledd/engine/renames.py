"""Finds the chips of a stored calibration on a board whose file may have given them other names."""

from collections.abc import Callable

from ledd.settings.board import Board
from ledd.store.file import Content

Place = list[str]  # the bus's name, its device, and the chip's address; or a PWM chip twice, and its channel


def places(board: Board) -> dict[str, Place]:
    found = {}
    for name, chip in board.chips.items():
        if chip.bus_name:
            found[name] = [chip.bus_name, board.buses[chip.bus_name].device, f"{chip.i2c_address:#04x}"]
        elif pwm := chip.pwm_wiring:
            found[name] = [pwm.chip, pwm.chip, str(pwm.channel)]
    return found


def chips_in(content: Content) -> list[str]:
    return sorted({key.rpartition(":")[0] for section in ("gains", "dies") for key in content.get(section, {})})


def followed(content: Content, board: Board) -> Content:
    """The calibration under the chips' present names. That of a chip which is gone is kept."""
    stored, present = content.get("places", {}), places(board)
    names = _new_names({chip: stored.get(chip, []) for chip in chips_in(content)}, present)
    renamed: Content = {"places": {names[chip]: place for chip, place in stored.items() if chip in names}}
    for section in ("gains", "dies"):
        entries = ((key.rpartition(":"), value) for key, value in content.get(section, {}).items())
        renamed[section] = {f"{names[chip]}:{channel}": value for (chip, _, channel), value in entries}
    return renamed


def _new_names(old: dict[str, Place], new: dict[str, Place]) -> dict[str, str]:
    """A bus may have a new name or a new device, so each of the two is tried. Failing both, a chip has only moved."""
    names: dict[str, str] = {}
    likenesses: tuple[Callable[[str, Place], object], ...] = (
        lambda name, place: (name, place[::2]),
        lambda name, place: place[1:],
        lambda name, place: place[::2],
        lambda name, place: name,
    )
    for likeness in likenesses:
        free = {str(likeness(*chip)): chip[0] for chip in new.items() if chip[0] not in names.values()}
        for chip in old.items():
            if chip[0] not in names and (match := free.pop(str(likeness(*chip)), None)):
                names[chip[0]] = match
    # A chip that is gone may have left its name to another. No name in a board file has a ~.
    return {name: name + "~" * (name in new) for name in old} | names
