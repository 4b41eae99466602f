"""Compiles a board's chips to what their drivers need."""

from collections import Counter

from ledd.chips.harness import SignalWiring, Wiring
from ledd.settings.board import Board


def wire(board: Board) -> dict[str, Wiring]:
    used, enable_users = board.used_channels(), Counter(chip.enable_line for chip in board.chips.values())
    first_of_cascade: dict[object, str] = {}
    signals = {
        chip.pwm_output: SignalWiring(pwm.chip, pwm.channel, pwm.period_ns, pwm.full_code, pwm.inverted)
        for chip in board.chips.values()
        if (pwm := chip.pwm_wiring)
    }
    return {
        name: Wiring(
            chip.compile(used[name]),
            chip.bus_name,
            chip.i2c_address,
            signals.get(chip.pwm_output),
            chip.enable_line,
            chip.fault_line,
            enable_is_shared=chip.enable_line is not None and enable_users[chip.enable_line] > 1,
            cascade=first_of_cascade.setdefault(name if chip.wakes_up_dark else chip.enable_line or name, name),
        )
        for name, chip in board.chips.items()
    }
