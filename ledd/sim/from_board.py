"""Puts a board file on the simulator."""

from pathlib import Path

from ledd.host.paths import make_simulation_folder
from ledd.ports.clock import Clock
from ledd.settings.board import Board
from ledd.settings.mp3372 import Mp3372Settings
from ledd.sim import SimulatedBoard, Wiring


def simulate(board: Board, clock: Clock, *, record: bool = False) -> SimulatedBoard:
    simulated = SimulatedBoard(clock, record=record)
    for bus in board.buses.values():
        simulated.add_bus(bus.device, bus.clock_hz)
    for name, chip in board.chips.items():
        pwm = chip.pwm_wiring
        wiring = Wiring(
            bus=board.buses[chip.bus_name].device if chip.bus_name else None,
            address=chip.i2c_address,
            pwm=chip.pwm_output,
            enable=chip.enable_line,
            fault=chip.fault_line,
            strapped_mode=chip.strapped_dimming,
            full_scale_ma=chip.string_current_ma if isinstance(chip, Mp3372Settings) else None,
        )
        if pwm:
            output = simulated.pwm(pwm.chip, pwm.channel)
            output.board_inverts, output.steps = pwm.inverted, pwm.steps
        simulated.add_chip(name, chip.model, wiring)
    return simulated


def without_root(board: Board) -> Board:
    """Moves the socket and the state to the user's own folder, unless the board file places them."""
    if "socket" not in board.control.model_fields_set:
        board = board.changed("control", socket=Path(make_simulation_folder(), "ledd.sock"))
    if "state_dir" not in board.model_fields_set:
        board = board.model_copy(update={"state_dir": Path(make_simulation_folder(), "state")})
    return board
