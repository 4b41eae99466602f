"""Ports that are another daemon's, or that chips share."""

import errno

import anyio
import pytest

from ledd.daemon.shift import StartError
from ledd.ports import InUseError
from tests.support.boards import bus, light, mpq3364, pins, single, sink


@pytest.mark.parametrize("port", ["bus", "pwm", "enable"])
async def test_a_port_that_another_daemon_owns_ends_the_start_before_any_write(bench, port):
    def refuse(*_):
        raise InUseError(errno.EBUSY, "another ledd has it")

    bench.build(single(mpq3364, pins("X"), light_more="initial = 50"))
    enable = bench.sim.enable_pin(bench.board.chips["x"].enable_line)
    {"bus": bench.bus(), "pwm": bench.pwm(), "enable": enable}[port].claim = refuse
    with pytest.raises(StartError, match="another ledd has it"):
        async with bench.running():
            pass
    assert bench.chip().events == []


async def test_re_arming_a_sink_does_not_blink_another_on_its_enable_line(bench):
    wired = 'latch = true\nenable.line = "EN"'
    await bench.start(bus() + sink("a", 0x30, wired) + sink("b", 0x31, wired) + light("x", "a", "b"))
    await bench.set("x", 100)
    bench.chip("a").inject("open", 1)
    await anyio.sleep(0.2)
    bench.chip("a").remove("open", 1)
    await bench.call("Hardware.ClearFaults")
    assert (bench.chip("a").light[0], bench.levels("b")) == (1, [1])
