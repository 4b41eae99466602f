"""A board's design, as the datasheets compute it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ledd.settings.board import Board, Channel
from ledd.settings.checks.circuits import circuit_of
from ledd.settings.circuit import BoostSettings
from ledd.settings.parts import AnyChip


@dataclass(frozen=True)
class BusDesign:
    clock_hz: int
    frame_clocks: int
    polling_percent: float
    frames_per_s: float | None  # None if no chip is dimmed over this bus


@dataclass(frozen=True)
class Design:
    chips: dict[str, dict[str, str]]
    buses: dict[str, BusDesign]
    warnings: list[str]
    layouts: dict[str, list[list[str]]]  # for each matrix: row by row, the channels of each pixel


def design_of(board: Board) -> Design:
    design, used = Design({}, {}, [], {}), board.used_channels()
    for name, chip in board.chips.items():
        place = {"address": f"{chip.i2c_address:#04x} on {chip.bus_name}"} if chip.i2c_address else {}
        supplied = _with_rail_voltage(board, name)
        circuit = circuit_of(supplied, len(used[name]))
        design.chips[name] = {"model": chip.model.upper(), **place, **dict(circuit.figures())}
        design.warnings.extend(f"chips.{name}: {text}" for text in circuit.warnings())
        if (chip.supply_v and not chip.led_forward_v) or (chip.led_forward_v and not supplied.supply_v):
            design.warnings.append(f"chips.{name}: give both supply_v and led_forward_v to have the circuit checked")
        if chip.pwm_wiring and chip.pwm_wiring.chip.endswith("pwmchipN"):
            design.warnings.append(f"chips.{name}: pwm.chip still has the N from `ledd scan`; look in /sys/class/pwm")
        if not used[name]:
            design.warnings.append(f"chips.{name}: is in no light, so it stays dark")
    for name, bus in board.buses.items():
        chips = {chip_name: chip for chip_name, chip in board.chips.items() if chip.bus_name == name}
        frame_clocks = sum(chip.frame_clocks(used[chip_name]) for chip_name, chip in chips.items())
        polling_hz = sum(chip.poll_clocks for chip in chips.values()) * 1000 / board.engine.fault_poll_ms
        rate = round(max(0, bus.clock_hz - polling_hz) / frame_clocks, 1) if frame_clocks else None
        design.buses[name] = BusDesign(bus.clock_hz, frame_clocks, round(100 * polling_hz / bus.clock_hz, 1), rate)
        if polling_hz > bus.clock_hz / 2:
            design.warnings.append(f"buses.{name}: polling takes over half the bus; raise engine.fault_poll_ms")
    design.warnings.extend(_supply_warnings(board))
    design.warnings.extend(_floor_warnings(board))
    design.layouts.update({name: _wiring(board, name) for name, light in board.lights.items() if light.layout})
    return design


def _with_rail_voltage(board: Board, name: str) -> AnyChip:
    """Without its own supply_v, a chip takes its supply's. Of several, the lowest is the nearest to it."""
    chip = board.chips[name]
    rails_v = [supply.voltage_v for supply in board.supplies.values() if supply.voltage_v and name in supply.chips]
    return chip.model_copy(update={"supply_v": min(rails_v)}) if rails_v and not chip.supply_v else chip


def _wiring(board: Board, light: str) -> list[list[str]]:
    layout, channels, size = board.layout_of(light), board.channels_of(light), board.lights[light].pixel_size
    cells = {place: _spelled(channels[at * size : (at + 1) * size]) for at, place in enumerate(layout.places())}
    return [[cells[row * layout.columns + column] for column in range(layout.columns)] for row in range(layout.rows)]


def _spelled(channels: list[Channel]) -> str:
    """As in a board file: "a:1-3", or "a:16,b:1-2"."""
    runs: list[list[Channel]] = []
    for channel in channels:
        if runs and runs[-1][-1].chip == channel.chip and abs(runs[-1][-1].number - channel.number) == 1:
            runs[-1].append(channel)
        else:
            runs.append([channel])
    return ",".join(f"{run[0].chip}:{run[0].number}" + (f"-{run[-1].number}" if run[1:] else "") for run in runs)


def _supply_warnings(board: Board) -> Iterator[str]:
    for name, supply in board.supplies.items():
        for chip_name, chip in ((each, board.chips[each]) for each in supply.chips):
            if isinstance(chip, BoostSettings) and not supply.voltage_v:
                yield (
                    f'supplies.{name}: without voltage_v, the boost driver "{chip_name}" counts with its output '
                    f"current of {chip.channel_current_ma:.0f} mA, though its input current is higher"
                )
            elif isinstance(chip, BoostSettings) and not chip.output_v:
                yield (
                    f'supplies.{name}: without led_forward_v, "{chip_name}" counts with the most that it could draw, '
                    f"{chip.supply_current_ma(supply.voltage_v):.0f} mA"
                )


def _floor_warnings(board: Board) -> Iterator[str]:
    for name, light in board.lights.items():
        if light.ambient:
            lux, brightness = min(light.ambient.points, key=lambda point: point[1])
            if brightness < light.restore_floor:
                yield (
                    f"lights.{name}: the ambient curve goes down to {brightness:g} at {lux:g} lux, below the "
                    f"restore_floor of {light.restore_floor:g}, which holds only from a boot until the lux changes"
                )
