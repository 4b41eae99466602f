"""What must hold between the tables of a board file."""

import math
import os
from collections.abc import Hashable, Iterable, Iterator

from ledd.host.paths import MAX_SOCKET_PATH_BYTES
from ledd.settings.board import Board, Channel
from ledd.settings.chip import ChipSettings
from ledd.settings.schema import Problem, Table
from ledd.settings.supply_plan import plan_supply
from ledd.text.suggest import suggest


def problems(board: Board, unreadable: frozenset[str]) -> Iterator[Problem]:
    """Yields each broken rule. `unreadable` names the tables, such as "chips.a", that were left out as invalid."""
    yield from _within_tables(board)
    yield from _references(board, unreadable)
    yield from _buses(board)
    yield from _pwm_outputs(board)
    yield from _pins(board)
    yield from _channels(board)
    yield from _pixels(board)
    yield from _uses_of_lights(board)
    yield from _sensors(board)
    yield from _supplies(board)
    if not board.chips and not unreadable:
        yield Problem("chips", "the board has none: add a [chips.NAME] table")
    if len(os.fsencode(board.control.socket)) > MAX_SOCKET_PATH_BYTES:
        yield Problem("control.socket", f"is longer than the {MAX_SOCKET_PATH_BYTES} bytes that Linux allows")


def _within_tables(value: object, key: str = "") -> Iterator[Problem]:
    if isinstance(value, Table):
        yield from (Problem(key + problem.key, problem.text) for problem in value.problems())
    if isinstance(value, Board | Table | dict):
        for name, inner in (value if isinstance(value, dict) else vars(value)).items():
            yield from _within_tables(inner, f"{key}{name}.")


def _references(board: Board, unreadable: frozenset[str]) -> Iterator[Problem]:
    for key, noun, sections, name in _mentions(board):
        tables = [getattr(board, section) for section in sections]
        if not any(name in table for table in tables) and not any(f"{s}.{name}" in unreadable for s in sections):
            yield Problem(key, f'there is no {noun} "{name}"; {suggest(name, (n for t in tables for n in t))}')


def _mentions(board: Board) -> Iterator[tuple[str, str, list[str], str]]:
    """Yields each reference to another table, as (its key, the kind of thing, the sections to look in, the name)."""
    for name, chip in board.chips.items():
        if chip.bus_name is not None:
            yield f"chips.{name}.bus", "bus", ["buses"], chip.bus_name
    for name, light in board.lights.items():
        for channels in light.channels:
            yield f"lights.{name}.channels", "chip", ["chips"], channels.chip
        yield from ((f"lights.{name}.{key}", "sensor", ["sensors"], sensor) for key, sensor, _ in light.sensor_uses)
        if light.led is not None:
            yield f"lights.{name}.led", "LED table", ["leds"], light.led
    for name, supply in board.supplies.items():
        yield from ((f"supplies.{name}.chips", "chip", ["chips"], chip) for chip in supply.chips)
    for name, group in board.groups.items():
        yield from ((f"groups.{name}", "light", ["lights"], light) for light in group)
    for name, scene in board.scenes.items():
        yield from ((f"scenes.{name}.{light}", "light or group", ["lights", "groups"], light) for light in scene)


def _clashes(users: Iterable[tuple[str, Hashable]]) -> Iterator[tuple[str, str]]:
    """Takes (name, resource) pairs, and yields (name, first user's name) for each resource that is used again."""
    first: dict[Hashable, str] = {}
    for name, thing in users:
        if thing in first:
            yield name, first[thing]
        first.setdefault(thing, name)


def _buses(board: Board) -> Iterator[Problem]:
    for name, other in _clashes((name, bus.device) for name, bus in board.buses.items()):
        yield Problem(f"buses.{name}.device", f'is also the device of bus "{other}": put the chips on one bus')
    places = {name: (chip.bus_name, chip.i2c_address) for name, chip in board.chips.items() if chip.i2c_address}
    for name, other in _clashes(places.items()):
        bus_name, address = places[name]
        yield Problem(f"chips.{name}.address", f'"{name}" and "{other}" are both at {address:#04x} on bus "{bus_name}"')
    for name, chip in board.chips.items():
        bus = board.buses.get(chip.bus_name or "")
        if bus and bus.clock_hz > chip.max_clock_hz:
            yield Problem(
                f"buses.{chip.bus_name}.clock_hz",
                f'{bus.clock_hz} is too fast for "{name}": the {chip.model.upper()} takes at most {chip.max_clock_hz}',
            )


def _pwm_outputs(board: Board) -> Iterator[Problem]:
    """Checks the chips that share a PWM output. Chips in cascade may do so, and then show one level."""
    chips = board.chips
    light_of = {channel.chip: light for light in board.lights for channel in board.channels_of(light)}
    for name, other in _clashes((name, chip.pwm_output) for name, chip in chips.items() if chip.pwm_output):
        shared = f'is also the PWM output of "{other}"'
        if chips[name].pwm_wiring != chips[other].pwm_wiring:
            yield Problem(f"chips.{name}.pwm", f"{shared}, so it needs the same frequency_hz, inverted and steps")
        if light_of.get(name) != light_of.get(other):
            yield Problem(f"chips.{name}.pwm", f"{shared}: chips in cascade must be in one light")


def _enable_conflict(chip: ChipSettings, other: ChipSettings) -> str | None:
    """Why two chips cannot share an enable line."""
    if chip.wakes_up_dark and other.wakes_up_dark:
        return None
    if (chip.model, chip.bus_name) != (other.model, other.bus_name):
        return "a boost driver can share one only with the same part on the same bus, to start in its order"
    if chip.bus_name is None and chip.pwm_output != other.pwm_output:
        return "boost drivers with no bus can share one only if they share their PWM output too"
    return None


def _pins(board: Board) -> Iterator[Problem]:
    chips = board.chips
    pins = {
        f"chips.{name}.{role}": (role, chip, pin)
        for name, chip in chips.items()
        for role, pin in (("enable", chip.enable), ("fault", chip.fault))
        if pin
    }
    for key, other in _clashes((key, (pin.chip, pin.line)) for key, (_, _, pin) in pins.items()):
        (role, chip, pin), (other_role, other_chip, other_pin) = pins[key], pins[other]
        if role != other_role or pin != other_pin:
            yield Problem(key, f"is the same line as {other}, but used in another way")
        elif role == "enable" and (conflict := _enable_conflict(chip, other_chip)):
            yield Problem(key, f"is the same line as {other}; {conflict}")
        elif role == "fault" and not (chip.may_share_fault and other_chip.may_share_fault):
            yield Problem(key, f"is the same line as {other}; only an MPQ3326A, or an MPQ3364 on a bus, can share one")


def _channels(board: Board) -> Iterator[Problem]:
    owners: dict[Channel, str] = {}
    for name in board.lights:
        key = f"lights.{name}.channels"
        missing: dict[str, int] = {}
        taken: dict[tuple[str, str], list[int]] = {}
        for channel in board.channels_of(name):
            if not 1 <= channel.number <= board.chips[channel.chip].channels:
                missing[channel.chip] = channel.number
            elif channel in owners:
                taken.setdefault((owners[channel], channel.chip), []).append(channel.number)
            else:
                owners[channel] = name
        for chip, number in missing.items():
            count = board.chips[chip].channels
            has = f"1 to {count}" if count > 1 else "only 1: a boost driver dims as one channel"
            yield Problem(key, f'"{chip}" has no channel {number}; it has {has}')
        for (owner, chip), numbers in taken.items():
            where = "in this light twice" if owner == name else f'also in light "{owner}"'
            yield Problem(key, f"{chip}:{', '.join(map(str, sorted(set(numbers))))} is {where}")


def _pixels(board: Board) -> Iterator[Problem]:
    for name, light in board.lights.items():
        if "w" in (light.color_order or "") and (led := board.leds.get(light.led or "")) and not led.white:
            yield Problem(f"leds.{light.led}.white", f'is needed, since light "{name}" has a w in its color_order')
        if not all(channels.chip in board.chips for channels in light.channels):
            continue
        count, size, layout = len(board.channels_of(name)), light.pixel_size, light.layout
        if count % size:
            yield Problem(
                f"lights.{name}.color_order", f"needs a multiple of {size} channels, and the light has {count}"
            )
        elif layout and (needed := layout.columns * layout.rows) != count // size:
            shape = f"{layout.columns} columns of {layout.rows} rows are {needed} pixels"
            has = f"{count // size}, of {size} channels each" if size > 1 else f"{count} channels"
            yield Problem(f"lights.{name}.layout", f"{shape}, and the light has {has}")


def _uses_of_lights(board: Board) -> Iterator[Problem]:
    for name, group in board.groups.items():
        if name in board.lights:
            yield Problem(f"groups.{name}", "is also the name of a light")
        for light_name, _ in _clashes((each, each) for each in group):
            yield Problem(f"groups.{name}", f'has "{light_name}" twice')
    for name, scene in board.scenes.items():
        for target, entry in scene.items():
            lights = [board.lights[each] for each in board.groups.get(target, [target]) if each in board.lights]
            if entry.color and lights and not any(light.color_order for light in lights):
                yield Problem(f"scenes.{name}.{target}.color", "needs a light with a color_order")
            if entry.auto is not None and lights and not any(light.ambient for light in lights):
                yield Problem(f"scenes.{name}.{target}.auto", "needs a light with an ambient sensor")


def _sensors(board: Board) -> Iterator[Problem]:
    for name, light in board.lights.items():
        for key, sensor, kind in light.sensor_uses:
            if sensor in board.sensors and board.sensors[sensor].kind != kind:
                yield Problem(f"lights.{name}.{key}", f'must be of kind "{kind}", and "{sensor}" is not')


def _supplies(board: Board) -> Iterator[Problem]:
    fed = [(name, chip) for name, supply in board.supplies.items() for chip in supply.chips]
    first: dict[str, str] = {}
    for name, chip_name in fed:
        if chip_name in first:
            yield Problem(f"supplies.{name}.chips", f'"{chip_name}" is already on supply "{first[chip_name]}"')
        first.setdefault(chip_name, name)
    for name, supply in board.supplies.items() if board.supplies and not any(_channels(board)) else ():
        if not all(each in board.chips and not any(board.chips[each].problems()) for each in supply.chips):
            continue
        plan, key = plan_supply(board, name), f"supplies.{name}.max_current_ma"
        if plan.budget_ma < plan.rounding_ma - 1e-9 and plan.critical_ma:
            needs = f"its critical lights take {plan.critical_ma:.5g} mA, which is set aside at all times"
            yield Problem(key, f"must be at least {math.ceil(plan.critical_ma + plan.rounding_ma - 1e-9)}: {needs}")
        elif plan.budget_ma <= plan.rounding_ma and not plan.critical_ma:
            yield Problem(key, f"must be above {plan.rounding_ma:.3g}, its chips' dimmest light")
