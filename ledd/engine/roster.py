"""Matches the chips of stored data with those of the board, whose file may have renamed, moved or removed them."""

import contextlib
from collections.abc import Callable, Iterable, Mapping

from ledd.chips.harness import SignalWiring
from ledd.ports import Hardware
from ledd.settings.board import Board
from ledd.settings.chip import PwmWiring
from ledd.store.file import Content

Place = list[str]  # a bus's name, its device and the chip's address; or a PWM chip twice, and its channel

_OF_THE_PLACE = ("started", "currents", "counting")  # what is known of the hardware there, since the boot
_KEYED_BY_CHIP = ("gains", "dies", "places", "faults", "flags", "hours", "base", "retries", *_OF_THE_PLACE)


def places(board: Board) -> dict[str, Place]:
    found = {}
    for name, chip in board.chips.items():
        if chip.bus_name:
            found[name] = [chip.bus_name, board.buses[chip.bus_name].device, f"{chip.i2c_address:#04x}"]
        elif pwm := chip.pwm_wiring:
            found[name] = signal_place(pwm)
    return found


def signal_place(signal: PwmWiring | SignalWiring) -> Place:
    return [signal.chip, signal.chip, f"channel {signal.channel}"]


def is_signal(place: Place) -> bool:
    return place[2].startswith("channel")


def is_same_device(hardware: Hardware, place: Place, other: Place) -> bool:
    """However the two are spelled."""
    with contextlib.suppress(OSError):
        devices = {place[1], other[1]}
        return len(devices) == 1 or len({hardware.resolve(it, is_pwm=is_signal(place)) for it in devices}) == 1
    return False


def is_same_place(hardware: Hardware, place: Place, other: Place) -> bool:
    return place[2] == other[2] and is_same_device(hardware, place, other)


def calibrated_chips(content: Content) -> list[str]:
    return sorted({key.partition(":")[0] for section in ("gains", "dies") for key in content.get(section, {})})


def follow_calibration(content: Content, board: Board) -> Content:
    """The calibration under the chips' present names. That of a chip which is gone is kept."""
    stored = content.get("places", {})
    return _renamed(content, _new_names({it: stored.get(it, []) for it in calibrated_chips(content)}, places(board)))


def follow_state(content: Content, board: Board, hardware: Hardware) -> Content:
    """The state or the journal under the chips' present names, with those that have left under "removed_chips".

    So is a PWM output that a chip on a bus no longer has. "left_lit" has those of them that ran since the boot, each
    with the most that it draws, if that is known.
    """
    old, present = content.get("chips", {}), places(board)
    chips = {name: _entry(board, name, place) for name, place in present.items()}
    names = _new_names({name: entry["place"] for name, entry in old.items()}, present)
    removed, left_lit = dict(content.get("removed_chips", {})), dict(content.get("left_lit", {}))
    known = {section: dict(content.get(section, {})) for section in _OF_THE_PLACE}
    for name, entry in old.items():
        if place := _place_left(entry, chips.get(names.get(name, name)), hardware):
            started, recorded_ma, counting = (known[section].pop(name, None) for section in _OF_THE_PLACE)
            removed[key := _spelled(place)] = entry | {"place": place}
            if started:  # a current that leaves out critical lights is of no use
                left_lit[key] = [recorded_ma if all(counting or ()) else None]
    followed = _renamed(content | known, names)
    for name, place in present.items():
        for key in [key for key, entry in removed.items() if is_same_place(hardware, place, entry["place"])]:
            del removed[key]
            if left_lit.pop(key, None):
                followed["started"][name], followed["counting"][name] = True, []  # it counts in full until it is read
    supplies = _new_supply_names(old, {name: chips.get(names.get(name, name)) for name in old}, board)
    removed = {key: it | {"supply": supplies.get(it["supply"], it["supply"])} for key, it in removed.items()}
    return followed | {"chips": chips, "removed_chips": removed, "left_lit": left_lit}


def _new_supply_names(before: Content, after: Content, board: Board) -> dict[str, str]:
    """A supply whose name is gone is known by the chips that stay on it."""
    pairs = ((entry["supply"], after[name] and after[name]["supply"]) for name, entry in before.items())
    return {old: new for old, new in pairs if old and new and old not in board.supplies}


def _place_left(before: Content, after: Content | None, hardware: Hardware) -> Place | None:
    """The chip's own, or else its signal's. A chip that keeps its signal is the same chip, whatever its address."""
    if before == after:  # as at most starts, which need not wait for the rest
        return None
    kept = (after["place"], _output(after)) if after else ()

    def is_kept(place: Place) -> bool:
        return any(is_same_place(hardware, place, it) for it in kept)

    output = _output(before)
    return None if is_kept(output) else output if is_kept(before["place"]) else before["place"]


def _output(entry: Content) -> Place:
    """What dims the chip: its PWM signal, or else the chip itself."""
    place: Place = entry["place"]
    with contextlib.suppress(ValueError):  # a later ledd wrote it
        [chip] = Board(**entry["board"]).chips.values()
        return signal_place(chip.pwm_wiring) if chip.pwm_wiring else place
    return place


def _spelled(place: Place) -> str:
    return f"{place[2]} of {place[1]}"


def _entry(board: Board, name: str, place: Place) -> Content:
    """Its `board` is a board file of that one chip. Those keys are public, so every later ledd can read it."""
    chip = board.chips[name]
    alone = {"chips": {name: chip.model_dump(mode="json", exclude_unset=True)}}
    buses = {"buses": {chip.bus_name: {"device": place[1]}}} if chip.bus_name else {}
    supply = next((each for each, settings in board.supplies.items() if name in settings.chips), None)
    return {"place": place, "board": alone | buses, "supply": supply}


def _new_names(old: Mapping[str, Place], new: Mapping[str, Place]) -> dict[str, str]:
    """Only those that change. A bus may have a new name or a new device; failing both, a chip has only moved."""
    if all(new.get(name, [])[::2] == place[::2] for name, place in old.items()):
        return {}  # at most the kernel's numbers differ, and two buses may have swapped them
    names: dict[str, str] = {}
    likenesses: Iterable[Callable[[str, Place], object]] = (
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
    names = {name: f"{name}~" for name in old if name in new} | names
    return {before: after for before, after in names.items() if before != after}


def _renamed(content: Content, names: dict[str, str]) -> Content:
    if not names:
        return dict(content)

    def with_new_chip(row: Content) -> Content:
        return row | {"chip": names.get(row["chip"], row["chip"])}

    result = content | {it: _rekeyed(content[it], names, it) for it in _KEYED_BY_CHIP if it in content}
    if "faults" in result:
        result["faults"] = {key: with_new_chip(fault) for key, fault in result["faults"].items()}
    if "flags" in result:
        result["flags"] = {key: [names.get(chip, chip), *rest] for key, (chip, *rest) in result["flags"].items()}
    if "channels" in result:
        result["channels"] = {
            light: [(names.get(chip, chip), number) for chip, number in own]
            for light, own in result["channels"].items()
        }
    if test := content.get("unit", {}).get("self_test"):
        result["unit"] = content["unit"] | {"self_test": test | {"results": [*map(with_new_chip, test["results"])]}}
    return result


def _rekeyed(entries: Content, names: dict[str, str], section: str) -> Content:
    """A key is a chip's name, or starts with that and a colon. One for its hours has "chips." before it."""

    def new_key(key: str) -> str:
        prefix = "chips." * key.startswith("chips.")
        chip, colon, rest = key.removeprefix(prefix).partition(":")
        is_the_units = section in ("hours", "base") and key == "controller"
        return key if is_the_units else prefix + names.get(chip, chip) + colon + rest

    stayed = {key: value for key, value in entries.items() if new_key(key) == key}
    return stayed | {new_key(key): value for key, value in entries.items() if key not in stayed}
