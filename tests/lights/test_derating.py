"""Derating a light whose channels differ."""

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
