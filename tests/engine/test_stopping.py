"""What a stop or a reload waits for, gives back and logs."""

import anyio
import pytest
import structlog.testing
from pytest import approx

from tests.support.boards import TWO_BUSES, bus, light, single, sink, supply

OFF = 'engine.on_stop = "off"\n'
WIRED = bus() + bus("other", number=2) + sink("x", more='enable.line = "EN"') + sink("b", on="other")
WIRED += light("x", more="initial = 40") + light("b")


@pytest.mark.parametrize(
    ("how", "hangs", "expected"),
    [
        ("stop", False, ["bus 1", "bus 2", "enable"]),
        ("stop", True, []),
        ("reload", False, ["bus 1", "bus 2"]),
        ("reload", True, ["bus 1"]),
    ],
)
async def test_ports_are_closed_unless_a_hung_thread_or_the_next_board_needs_them(bench, how, hangs, expected):
    await bench.start("engine.fault_poll_ms = 60000\n" + WIRED)
    closed, enable = [], bench.sim.enable_pin(bench.board.chips["x"].enable_line)
    for name, port in {"bus 1": bench.bus(), "bus 2": bench.bus(2), "enable": enable}.items():
        port.close = lambda name=name: closed.append(name)
    bench.bus(2).stall_s = 10 * hangs
    await bench.set("b", 10, wait=False)
    await anyio.sleep(0.01)
    with structlog.testing.capture_logs() as logs:
        await (bench.stop() if how == "stop" else bench.restart(how))
    assert closed == expected
    assert any("bus that does not respond" in line["event"] for line in logs) == hangs
    if how == "stop":
        bench.clock.kill_threads()


async def test_a_stop_outwaits_a_transfer_that_times_out_and_then_switches_off(bench):
    await bench.start(OFF + single(sink, light_more="initial = 40"))
    bench.bus().stall_s = 1
    await anyio.sleep(0.15)
    bench.bus().stall_s = 0
    await bench.stop()
    assert bench.levels() == [approx(0.4), 0]


async def test_a_chip_that_cannot_be_switched_off_is_logged(bench):
    await bench.start(OFF + single(sink, light_more="initial = 40"))
    bench.bus().fail_every = 1
    with structlog.testing.capture_logs() as logs:
        await bench.stop()
    assert ["0x30" in line["detail"] for line in logs if line["event"] == "cannot switch a chip off"] == [True]


async def test_a_chip_that_was_fading_at_a_stop_keeps_no_more_of_its_supply_than_it_draws(bench):
    await bench.start(TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400))
    await bench.set("b", 40, fade_ms=1000, wait=False)
    bench.bus().stall_s = 0.3
    await bench.set("x", 1, wait=False)
    await anyio.sleep(0.01)
    bench.bus().stall_s = 0
    await bench.stop()
    bench.bus(2).fail_every = 1
    await bench.start()
    await bench.set("b", 0, wait=False)
    await bench.set("x", 100, wait=False)
    await anyio.sleep(1.5)
    assert 50 * sum(bench.chip().light + bench.chip("b").light) == approx(400, abs=0.5)
