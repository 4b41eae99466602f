"""Which ports the daemon lets go of when it stops or reloads."""

import anyio
import pytest

from tests.support.boards import mpq3364, pins, single


@pytest.mark.parametrize(
    ("how", "hangs", "expected"),
    [
        ("stop", False, {"bus", "pwm", "fault", "enable"}),
        ("reload", False, {"bus", "pwm", "fault"}),
        ("reload", True, {"pwm", "fault"}),
    ],
)
async def test_every_port_is_closed_but_a_bus_that_hangs_and_at_a_reload_the_enable_line(bench, how, hangs, expected):
    await bench.start(single(mpq3364, pins("X"), light_more="initial = 50"))
    chip, closed = bench.board.chips["x"], set()
    lines = {"fault": bench.sim.fault_pin(chip.fault_line), "enable": bench.sim.enable_pin(chip.enable_line)}
    for name, port in {"bus": bench.bus(), "pwm": bench.pwm(), **lines}.items():
        port.close = lambda name=name: closed.add(name)
    bench.bus().stall_s = 1 if hangs else 0
    await anyio.sleep(0.15)
    await bench.restart(how)
    assert closed == expected
