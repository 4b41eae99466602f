"""Derating: how the cap follows its sensor, and what it does to channels that differ."""

import anyio
import pytest
from pytest import approx

from tests.support.boards import bus, light, sink

BOARD = (
    bus()
    + sink("x")
    + light("x", "x:1-2", more='initial = 100\nderate = { sensor = "board", points = [[70, 100], [90, 40]] }')
    + '[sensors.board]\nkind = "temperature"\npath = "/sys/temp"\n'
)


@pytest.mark.parametrize(("frame", "expected"), [([80, 20], [0.4, 0.1]), ([10, 30], [0.1, 0.3])])
async def test_heat_caps_the_brightest_channel_and_the_others_keep_their_proportion(bench, frame, expected):
    await bench.start(BOARD)
    await bench.call("Simulator.SetSensor", sensor="board", value=90)
    await anyio.sleep(4)
    await bench.call("Lights.SetFrame", light="x", values=frame, wait=True)
    assert bench.chip().light[:2] == approx(expected, abs=3e-4)


def reported(keys="", points="[[0, 100], [100, 0]]", timeout_ms=600_000):
    derate = f'initial = 100\nderate = {{ sensor = "t", points = {points}{keys} }}'
    sensor = f'[sensors.t]\nkind = "temperature"\ntimeout_ms = {timeout_ms}\n'
    return "engine.fault_poll_ms = 60000\n" + bus() + sink("x") + light("x", "x:1", more=derate) + sensor


async def cap_after(bench, celsius):
    await bench.call("Hardware.ReportSensor", sensor="t", value=celsius)
    await anyio.sleep(2.1)
    return approx(100 * bench.chip().light[0], abs=0.03)


async def test_the_cap_ignores_noise_but_goes_all_the_way_to_a_point(bench):
    await bench.start(reported())
    assert [await cap_after(bench, celsius) for celsius in (0.4, 0.55, 0.1, 0)] == [99.6, 99.6, 99.9, 100]


@pytest.mark.parametrize(("keys", "expected"), [("", 0.3), (", failed_percent = 60", 0.6)])
async def test_a_failed_sensor_gives_the_failed_percent_or_else_the_lowest_point(bench, keys, expected):
    await bench.start(reported(keys, "[[0, 100], [90, 30]]", timeout_ms=500))
    await anyio.sleep(2.6)
    assert bench.chip().light[0] == approx(expected, abs=3e-4)


async def test_a_wake_starts_at_the_cap_for_the_present_heat(bench):
    await bench.start(reported())
    await cap_after(bench, 20)
    await bench.call("Hardware.Sleep")
    await bench.call("Hardware.ReportSensor", sensor="t", value=70)
    await bench.call("Hardware.Wake")
    assert bench.chip().light[0] == approx(0.3, abs=3e-4)


async def test_derating_that_is_new_in_the_board_file_applies_from_the_restart(bench):
    await bench.start(reported().replace("derate =", "# derate ="))
    await bench.call("Hardware.ReportSensor", sensor="t", value=70)
    await bench.restart("stop", reported())
    assert bench.chip().light[0] == approx(0.3, abs=3e-4)
