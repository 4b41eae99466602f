"""What a supply keeps in hand and has journalled while frames stream, and once they have stopped."""

import json

import anyio
import pytest
from pytest import approx

from tests.support.boards import TWO_BUSES, light, single, sink, supply

BOARD = TWO_BUSES + light("x") + light("b") + supply(["x", "b"], 400)


def journalled_ma(bench, chip="x"):
    lines = (bench.folder / "ledd.sock.journal").read_text().splitlines()
    entries = [json.loads(line) for line in lines if line.startswith('["currents"')]
    return [ma for _, name, ma in entries if name == chip]


async def stream(bench, brightnesses, name="x"):
    for brightness in brightnesses:
        await bench.set(name, brightness, wait=False)
        await anyio.sleep(0.04)


async def test_the_first_request_after_a_start_is_no_stream(bench):
    await bench.start(BOARD)
    await stream(bench, [20])
    assert journalled_ma(bench)[-1] == approx(160)


@pytest.mark.parametrize("frames", [15, 16, 17])
async def test_a_stream_is_journalled_once_with_a_quarter_to_spare_and_exactly_soon_after_its_end(bench, frames):
    await bench.start(BOARD)
    await anyio.sleep(1)
    await stream(bench, [10, *([20, 15] * 8)[: frames - 2], 5])
    assert journalled_ma(bench)[-2:] == approx([80, 200], abs=0.2)
    await anyio.sleep(0.17)
    assert journalled_ma(bench)[-3:] == approx([80, 200, 40], abs=0.2)


async def test_a_wait_ends_a_stream_at_once(bench):
    await bench.start(BOARD)
    await stream(bench, [10, 20])
    await bench.set("x", 5)
    assert journalled_ma(bench)[-1] == approx(40, abs=0.2)


async def test_a_chip_that_dies_in_a_stream_is_journalled_exactly_while_the_stream_goes_on(bench):
    await bench.start(BOARD)
    await stream(bench, [10, 20], "b")
    bench.bus(2).fail_every = 1
    await stream(bench, [0], "b")
    await stream(bench, [10, 20] * 5)
    assert journalled_ma(bench, "b")[-2:] == approx([200, 160])


@pytest.mark.parametrize(("gap_s", "reserve"), [(0.02, 0.1), (0.12, 0)])
async def test_only_a_stream_keeps_a_reserve_which_is_a_tenth_at_most_and_is_given_back(bench, gap_s, reserve):
    await bench.start(single(sink, light_more="initial = 100") + supply(["x"], 8))
    await anyio.sleep(1)
    for values in [[100] + [0] * 15, [0] * 15 + [100]] * 3:
        await bench.call("Lights.SetFrame", light="x", values=values)
        await anyio.sleep(gap_s)
    assert 50 * bench.chip().light[15] == approx(8 * (1 - reserve), abs=0.02)
    await anyio.sleep(0.4)
    assert 50 * bench.chip().light[15] == approx(8, abs=0.02)
